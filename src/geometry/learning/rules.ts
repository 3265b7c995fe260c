import { BOOLEAN, NON_NEGATIVE, oneOf, POSITIVE, type Rule, refuseArguments, wholeNumber } from "../../core/options.js";
import { type Description, describe, frozenOptions, isDescription } from "../../kernels/description.js";
import { checkAll, type Rules } from "../integrators/options.js";

/** The options of `eigenRule`. */
export interface EigenOptions {
  /** How many leading directions to learn, 0 or more; no more than the dimension are. 0 gives a diagonal. Default 3. */
  readonly rank?: number;
  /** Whether the variances across the directions are "learnt", the default, or left at 1 ("unit"). */
  readonly rest?: "learnt" | "unit";
  /** "scaled", the default, divides each direction's rate by its variance. "plain" is as published, and depends on units. */
  readonly rate?: "scaled" | "plain";
}

/** The options of `haarioRule`. */
export interface HaarioOptions {
  /** The updates for which the unit metric is kept, 0 or more. Default a tenth of warm-up, and at least 20. */
  readonly delay?: number;
  /** What is added to the covariance's diagonal, above 0. Default 1e-10. */
  readonly ridge?: number;
}

/** The options of `fisherRule`. */
export interface FisherOptions {
  /** The updates that are skipped while the chain finds the target, 0 or more. Default a tenth of warm-up. */
  readonly delay?: number;
  /** The diagonal that the sum of outer products starts from, above 0. Default 10. */
  readonly ridge?: number;
}

/** The options of `bfgsRule`. */
export interface BfgsOptions {
  /** Keeps only this many pairs, from 1 to 200, so that the cost is linear in the dimension. Left out, a whole matrix. */
  readonly memory?: number;
  /** Whether the metric is the square of the inverse Hessian, which lengthens the widest steps most. Default false. */
  readonly squared?: boolean;
}

export type RuleForm =
  | ({ readonly form: "eigen" } & EigenOptions)
  | { readonly form: "covariance" }
  | ({ readonly form: "haario" } & HaarioOptions)
  | ({ readonly form: "fisher" } & FisherOptions)
  | ({ readonly form: "bfgs" } & BfgsOptions);

/** A way to learn a constant metric, for `adaptMetric`. */
export type MetricRule = Description & { readonly kind: "metricRule" } & RuleForm;

export const METRIC_RULE: Rule<MetricRule> = {
  expected: "a rule from eigenRule, covarianceRule, haarioRule, fisherRule or bfgsRule",
  allows: (value): value is MetricRule => isDescription(value) && (value as MetricRule).kind === "metricRule",
};

export const EIGEN_RULES: Rules = {
  rank: wholeNumber(0),
  rest: oneOf(["learnt", "unit"]),
  rate: oneOf(["scaled", "plain"]),
};
export const RIDGE_RULES: Rules = { delay: NON_NEGATIVE, ridge: POSITIVE };
export const BFGS_RULES: Rules = { memory: wholeNumber(1, 200), squared: BOOLEAN };

function ruleOf(form: RuleForm["form"], options: object, rules: Rules): MetricRule {
  const name = `${form}Rule`;
  checkAll(name, options, rules);
  return describe(name, [frozenOptions(options)], { kind: "metricRule", form, ...frozenOptions(options) });
}

/**
 * Learns the target's leading directions by Oja's rule, and a variance along each of them and each remaining axis, as a
 * `householderMetric` (Hird and Livingstone). A move costs dimension × rank.
 */
export function eigenRule(options: EigenOptions = {}): MetricRule {
  return ruleOf("eigen", options, EIGEN_RULES);
}

/** Learns the whole covariance, forgetting old draws at the rate t^−0.7 as `eigenRule` does. Up to 2000 coordinates. */
export function covarianceRule(...none: readonly never[]): MetricRule {
  refuseArguments("covarianceRule", none);
  return ruleOf("covariance", {}, {});
}

/** Learns the covariance of all the draws so far (Haario, Saksman and Tamminen, 2001). Up to 2000 coordinates. */
export function haarioRule(options: HaarioOptions = {}): MetricRule {
  return ruleOf("haario", options, RIDGE_RULES);
}

/** Learns the inverse of the Fisher matrix from each proposal's change of gradient (Titsias, 2023). Up to 2000 coordinates. */
export function fisherRule(options: FisherOptions = {}): MetricRule {
  return ruleOf("fisher", options, RIDGE_RULES);
}

/** Learns the inverse Hessian by BFGS from the steps of accepted moves. Without `memory`, up to 2000 coordinates. */
export function bfgsRule(options: BfgsOptions = {}): MetricRule {
  return ruleOf("bfgs", options, BFGS_RULES);
}
