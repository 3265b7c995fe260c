// Particle marginal Metropolis–Hastings (Andrieu, Doucet and Holenstein, 2010).
import { describeValue, OptionError } from "../../../core/errors.js";
import { type Key, randomKey, splitKey } from "../../../core/key.js";
import { checkOptions, NAME, required } from "../../../core/options.js";
import { resident } from "../../../core/pool.js";
import * as build from "../../../graph/build.js";
import type { Values } from "../../../graph/data.js";
import { Expr, lift, type Operand } from "../../../graph/expr.js";
import type { HostFunction } from "../../../graph/node.js";
import { mhCorrect } from "../../../kernels/combinators/correction.js";
import { frozenOptions, preset } from "../../../kernels/description.js";
import { checkTuned } from "../../../kernels/dynamics/options.js";
import { gaussianStep, type RandomWalkOptions } from "../../../kernels/dynamics/random-walk.js";
import type { Kernel } from "../../../kernels/kernel.js";
import type { ModelBuilder } from "../../../model/builder.js";
import { normal } from "../../../model/distributions/real.js";
import type { Observed } from "../../../model/observation.js";
import { pack } from "../state.js";
import { seriesFeed } from "./frames.js";
import { checkParameterShape, type StateSpaceModel, tracedOf } from "./model.js";
import { FilterRun } from "./run.js";
import { type FilterMethod, filterSettings, METHOD_OPTIONS } from "./settings.js";

export interface ObserveByFilterOptions<Parameter extends string = string> extends FilterMethod {
  /** Expressions in place of the state-space model's own values. */
  readonly parameters?: Readonly<Partial<Record<Parameter, Operand>>>;
  /** Covariates, one entry for each observation. */
  readonly inputs?: Values;
}

const WHERE = "observeByFilter";
/** Noise in the estimate caps the acceptance rate, and about this is best (Sherlock, Thiery, Roberts and Rosenthal, 2015). */
const NOISY_ACCEPTANCE = 0.1;

const bits = new DataView(new ArrayBuffer(8));

/** Any two numbers, however close, have unrelated keys. */
function keyOf(noise: number): Key {
  bits.setFloat64(0, noise);
  return splitKey(randomKey(bits.getUint32(0)), bits.getUint32(4));
}

/**
 * Adds a particle filter's estimate of a series' likelihood to a model. The filter's random numbers are named by one more
 * parameter, `name_noise`, which is standard normal. The estimate is unbiased, so the other parameters have their exact
 * posterior however few the particles. The model has no gradient and runs on the calling thread: use `particleMarginal`.
 */
export function observeByFilter<Parameter extends string>(
  m: ModelBuilder,
  name: string,
  model: StateSpaceModel<string, Parameter>,
  series: Observed,
  options: ObserveByFilterOptions<NoInfer<Parameter>> = {},
): void {
  if (typeof m?.param !== "function")
    throw new OptionError(WHERE, `m is ${describeValue(m)}`, "Call it inside model((m) => …), and pass that m");
  required(WHERE, "name", name, NAME);
  const traced = tracedOf(WHERE, model);
  checkOptions(WHERE, options, [...METHOD_OPTIONS, "parameters", "inputs"]);
  const settings = filterSettings(WHERE, traced, options);
  const feed = seriesFeed(WHERE, traced, series, options.inputs);
  const given: Readonly<Record<string, Operand | undefined>> = options.parameters ?? {};
  checkOptions(`${WHERE}: parameters`, given, model.parameterNames);
  const parameters = traced.parameters.variables.map(({ name: own, shape, offset, size }) => {
    const operand = Object.hasOwn(given, own) ? given[own] : undefined;
    if (operand === undefined) return lift(traced.defaults.slice(offset, offset + size));
    const value = lift(operand, WHERE, `parameters.${own}`);
    checkParameterShape(WHERE, own, value.shape, shape);
    return value;
  });
  const loaded = resident((workspace) => new FilterRun(workspace, traced, settings));
  const host: HostFunction = {
    name: WHERE,
    run([values, [noise]], out) {
      out[0] = loaded((run, workspace) => {
        run.feed = feed;
        workspace.write(run.parameters, values);
        return run.loop.run(keyOf(noise));
      });
    },
  };
  const noise = m.param(`${name}_noise`, normal(0, 1));
  m.factor(new Expr(build.host(host, [pack(parameters).node, noise.node], [])));
}

/**
 * The kernel for a model that uses `observeByFilter`: `mhCorrect(gaussianStep(options))`, so each proposal runs one fresh
 * filter and the present point keeps its estimate. The default target acceptance is 0.1.
 */
export function particleMarginal(options: RandomWalkOptions = {}): Kernel<"reversible"> {
  checkTuned("particleMarginal", options, "scale");
  const tuned = options.scale === undefined ? { targetAcceptance: options.targetAcceptance ?? NOISY_ACCEPTANCE } : {};
  return preset("particleMarginal", [frozenOptions(options)], mhCorrect(gaussianStep({ ...options, ...tuned })));
}
