import { KernelError, OptionError } from "../../core/errors.js";
import { BOOLEAN, NON_NEGATIVE, numberRule, OPEN_UNIT, oneOf, POSITIVE, wholeNumber } from "../../core/options.js";
import { METRIC, type Metric } from "../../kernels/metrics/metric.js";
import { checkGradientOptions, GRADIENT_READERS, type GradientOptions, requireKinds } from "../estimators/options.js";
import { numbers, readOptions } from "../options.js";

type Stateless = "unbiased" | "biased";

/** The batches of a block must be as likely backwards as forwards, so a fixed order needs a `direction`. */
type BatchPlan =
  | (GradientOptions<"independent" | "reshuffled", Stateless> & { readonly direction?: "forward" })
  | (GradientOptions<"independent" | "reshuffled" | "fixed", Stateless> & {
      /** "either" runs a block's batches and schedule backwards half the time; "palindrome" mirrors its first half's batches. */
      readonly direction: "either" | "palindrome";
    });

/** The options of `amagold`. `ggmc` adds `batches`. */
export type BlockOptions<Persistent extends boolean = boolean> = BatchPlan & {
  /** The time step: above 0. Left out, it is tuned in warm-up. */
  readonly stepSize?: number;
  /** Steps before each test: 1 or more. Default 10, or the length of `schedule`. */
  readonly steps?: number;
  /** The rate at which the momentum decays: 0 or more. Default 0.5. */
  readonly friction?: number;
  /** The inverse mass. Default the identity. */
  readonly metric?: Metric;
  /** Keep the momentum from block to block, flipped on rejection. The law is then "invariant". Default false. */
  readonly persistent?: Persistent;
  /** What a tuned step aims for: above 0 and below 1. Default 0.85. */
  readonly targetAcceptance?: number;
  /** A factor of `stepSize` for each step of a block. It reads the same backwards, unless `direction` is "either". */
  readonly schedule?: ArrayLike<number>;
};

export type GgmcOptions<Persistent extends boolean = boolean> = BlockOptions<Persistent> & {
  /** One batch for each "position" (the default), or one for both kicks of each "step", at twice the cost. */
  readonly batches?: "position" | "step";
};

export type StochasticTrajectoryOptions<Persistent extends boolean = boolean> = GgmcOptions<Persistent> & {
  /** "obabo" (the default) is the step of `ggmc`, and "aboba" that of `amagold`. */
  readonly scheme?: "obabo" | "aboba";
};

const FRICTION = numberRule("a number, 0 or more", (x) => x >= 0);

/** `scheme` is given by a preset, whose options may not name one. */
export function readBlockOptions(
  where: string,
  given: StochasticTrajectoryOptions,
  scheme?: "obabo" | "aboba",
): StochasticTrajectoryOptions {
  const takesBatches = (scheme ?? given?.scheme) !== "aboba";
  const options = readOptions(where, given, {
    stepSize: POSITIVE,
    steps: wholeNumber(1, 1e6),
    ...GRADIENT_READERS,
    friction: takesBatches ? FRICTION : NON_NEGATIVE,
    metric: METRIC,
    persistent: BOOLEAN,
    targetAcceptance: OPEN_UNIT,
    schedule: numbers(POSITIVE),
    direction: oneOf(["forward", "either", "palindrome"]),
    ...(takesBatches && { batches: oneOf(["position", "step"]) }),
    ...(scheme === undefined && { scheme: oneOf(["obabo", "aboba"]) }),
  });
  const { direction = "forward", design, source, steps } = options;
  checkGradientOptions(where, options);
  if (source !== undefined) {
    throw new KernelError(
      where,
      "the test needs the density of all the rows, and the model holds one chunk",
      "Use sgld or sghmc with a source",
    );
  }
  if (design?.order === "fixed" && direction === "forward") {
    throw new KernelError(
      where,
      `${design} never runs backwards, so no test can correct it`,
      'Pass direction: "either", or use uniformBatches()',
    );
  }
  requireKinds(where, options, "a corrected block", ["independent", "reshuffled", "fixed"], ["unbiased", "biased"]);
  const schedule = Array.from(options.schedule ?? []);
  if (schedule.length > 0 && schedule.length !== (steps ?? schedule.length)) {
    throw new OptionError(
      where,
      `schedule has ${schedule.length} entries for ${steps} steps`,
      "Give one for each step, or leave steps out",
    );
  }
  const odd = schedule.findIndex((size, i) => Math.abs(size - schedule[schedule.length - 1 - i]) > 1e-12 * size);
  if (odd >= 0 && direction !== "either") {
    const problem = `schedule is not symmetric (entry ${odd} is ${schedule[odd]} and its mirror is ${schedule.at(-1 - odd)}), so a block cannot be retraced`;
    throw new KernelError(where, problem, 'Make it read the same backwards, or pass direction: "either"');
  }
  return options;
}
