import { OptionError } from "../../core/errors.js";
import { checkOptions, OPEN_UNIT, optional, POSITIVE, type Rule } from "../../core/options.js";
import { METRIC_CHOICE, type MetricChoice } from "../metrics/metric.js";

/** What the kernels that tune a step and a metric have in common. */
export interface TuningOptions {
  /**
   * The inverse mass matrix to keep, or the form of one to learn in warm-up. The default is "auto", or "unit" when the
   * step is given.
   */
  readonly metric?: MetricChoice;
  /** The mean acceptance rate that the step is tuned to, above 0 and below 1. It cannot be given with the step. */
  readonly targetAcceptance?: number;
}

/** Checks the tuning options, the step (called `stepName`) and the `others`, each by its rule. */
export function checkTuned(
  where: string,
  options: TuningOptions,
  stepName: string,
  others: Readonly<Record<string, Rule<unknown>>> = {},
): void {
  const rules = { [stepName]: POSITIVE, ...others, metric: METRIC_CHOICE, targetAcceptance: OPEN_UNIT };
  checkOptions(where, options, Object.keys(rules));
  const values = options as Readonly<Record<string, unknown>>;
  if ((values.metric as { readonly kind?: unknown } | null | undefined)?.kind === "curvedMetric") {
    const mend = "Give a constant metric, or give this one to lagrangianNuts, lagrangianHmc or positionMala";
    throw new OptionError(where, `metric is ${values.metric}, which depends on the position`, mend);
  }
  for (const [name, rule] of Object.entries<Rule<unknown>>(rules)) optional(where, name, values[name], rule);
  if (values[stepName] === undefined || options.targetAcceptance === undefined) return;
  const problem = `${stepName} is given, so it is not tuned and targetAcceptance would do nothing`;
  throw new OptionError(where, problem, "Leave one of them out");
}
