import { OptionError } from "../../../core/errors.js";
import { checkOptions, POSITIVE, type Rule, required, wholeNumber } from "../../../core/options.js";
import { checkList } from "../../../kernels/combinators/checks.js";
import type { Context } from "../../../kernels/context.js";
import { memoryless } from "../../../kernels/custom/proposal.js";
import { Dynamics } from "../../../kernels/integrators/load.js";
import { leapfrog } from "../../../kernels/integrators/presets.js";
import type { Proposal } from "../../../kernels/kernel.js";
import { loadMetric } from "../../../kernels/metrics/load.js";
import { METRIC, type Metric, unitMetric } from "../../../kernels/metrics/metric.js";
import { type ProposalPart, proposal } from "../../../kernels/part.js";
import type { Point } from "../../../kernels/space.js";
import { continuousSpace } from "../../../kernels/vector-space.js";

export interface PooledStepOptions {
  /** Each above 0. */
  readonly stepSizes: readonly number[];
  /** The leapfrog steps that go with each step size, 1 or more. Left out, the move is a random walk. */
  readonly steps?: readonly number[];
  /** Default the identity. */
  readonly metric?: Metric;
}

/** Fills `to` by the pool's entry of that index, and gives the log acceptance ratio less the change in log density. */
export type PoolEntry = (entry: number, from: Point, to: Point) => number;

export function bindPool({ stepSizes, steps, metric = unitMetric() }: PooledStepOptions, context: Context): PoolEntry {
  const { workspace, stream } = context.chain;
  const { core } = workspace;
  const space = continuousSpace(context);
  const shape = loadMetric(context, metric, space.dim);
  const [noise, scratch] = [workspace.allocate(space.dim), workspace.allocate(space.dim)];
  if (steps === undefined) {
    space.requireValue();
    return (entry, from, to) => {
      core.gaussianStep(shape, stream.pointer, to, from, stepSizes[entry], noise, scratch);
      return 0;
    };
  }
  const { pointer, path } = new Dynamics(context.place, space, shape, leapfrog());
  return (entry, from, to) => {
    core.refreshMomentum(pointer, noise, 0);
    return core.integrate(path, from, noise, to, scratch, stepSizes[entry], steps[entry]);
  };
}

export const POOLED_STEP: ProposalPart<PooledStepOptions> = {
  entry: "ergodica/smc",
  name: "pooledStep",
  bind(options, context) {
    const propose = bindPool(options, context);
    const { rng } = context.chain.stream;
    return memoryless(proposal(POOLED_STEP, options, "reversible"), (from, to) =>
      propose(rng.integer(options.stepSizes.length), from, to),
    );
  },
};

/** The proposal that the population tuners make: a trajectory or random step whose settings are drawn from a list. */
export function pooledStep(options: PooledStepOptions): Proposal<"reversible"> {
  const where = "pooledStep";
  checkOptions(where, options, ["stepSizes", "steps", "metric"]);
  const listOf = (name: string, list: unknown, rule: Rule<number>): readonly number[] =>
    Object.freeze(
      checkList(where, name, list, `{ ${name}: [1] }`).map((x, i) => required(where, `${name}[${i}]`, x, rule)),
    );
  const stepSizes = listOf("stepSizes", options.stepSizes, POSITIVE);
  const steps = options.steps === undefined ? undefined : listOf("steps", options.steps, wholeNumber(1, 2 ** 30));
  if (steps !== undefined && steps.length !== stepSizes.length) {
    throw new OptionError(where, `there are ${steps.length} steps and ${stepSizes.length} stepSizes`, "Give pairs");
  }
  const metric = required(where, "metric", options.metric ?? unitMetric(), METRIC);
  return proposal(POOLED_STEP, { stepSizes, steps, metric }, "reversible");
}
