import { describeValue, KernelError, OptionError } from "../../core/errors.js";
import { checkOptions, numberRule, optional } from "../../core/options.js";
import { mhCorrect } from "../combinators/correction.js";
import type { Context, Proposer } from "../context.js";
import { frozenOptions, preset } from "../description.js";
import type { Kernel, Proposal } from "../kernel.js";
import { type ProposalPart, proposal } from "../part.js";
import { continuousSpace } from "../vector-space.js";
import { type GaussianReference, loadReference, readReference } from "./reference.js";

/** The options of `independence` and `independentDraw`. */
export interface IndependenceOptions {
  /**
   * Draws from a Student t with this many degrees of freedom, above 0, and the metric as its scale matrix. The default,
   * Infinity, is the normal; a chain sticks wherever the target's tails are the heavier, which 4 or so guards against.
   */
  readonly degreesOfFreedom?: number;
}

type Source = GaussianReference | "prior";

interface Definition extends IndependenceOptions {
  readonly source: Source;
}

const DEGREES = numberRule("a number above 0, or Infinity", (x) => x > 0);

function readSource(where: string, source: unknown): Source {
  if (source === "prior") return source;
  if (typeof source !== "object" || source === null || Array.isArray(source)) {
    const mend = 'Give { mean, metric }, the result of laplace, or "prior"';
    throw new OptionError(where, `the distribution to draw from is ${describeValue(source)}`, mend);
  }
  if (!("kind" in source && source.kind === "laplace")) checkOptions(where, source, ["mean", "metric"]);
  return readReference(where, source);
}

function describeDraw(where: string, given: unknown, options: IndependenceOptions): Proposal<"reversible", unknown> {
  const source = readSource(where, given);
  checkOptions(where, options, source === "prior" ? [] : ["degreesOfFreedom"]);
  const degreesOfFreedom = optional(where, "degreesOfFreedom", options.degreesOfFreedom, DEGREES);
  const draw: Proposal<"reversible", unknown> = proposal(INDEPENDENT_DRAW, { source, degreesOfFreedom }, "reversible");
  return preset("independentDraw", [source, frozenOptions({ degreesOfFreedom })], draw);
}

function proposeFromPrior({ space, place }: Context): Proposer["propose"] {
  if (!space.properPrior) {
    const mend = "Give every parameter a proper prior, and keep this kernel outside onParameters and preconditioned";
    throw new KernelError(place, "there is no prior here that can be drawn from", mend);
  }
  return (from, to) => {
    space.drawPrior(to);
    return space.logDensity(to) === -Infinity ? -Infinity : space.logPrior(from) - space.logPrior(to);
  };
}

function proposeFromReference(source: GaussianReference, degrees: number, context: Context): Proposer["propose"] {
  const { core } = context.chain.workspace;
  const reference = loadReference(source, context, continuousSpace(context));
  return (from, to) => core.independentDraw(reference, to, from, degrees);
}

function bindIndependentDraw({ source, degreesOfFreedom }: Definition, context: Context): Proposer {
  context.space.requireValue();
  return {
    start: () => {},
    propose:
      source === "prior"
        ? proposeFromPrior(context)
        : proposeFromReference(source, degreesOfFreedom ?? Infinity, context),
    settle: () => {},
    tuned: () => describeDraw("independentDraw", source, frozenOptions({ degreesOfFreedom })),
  };
}

export const INDEPENDENT_DRAW: ProposalPart<Definition> = {
  entry: "ergodica",
  name: "independentDraw",
  bind: bindIndependentDraw,
};

/** The proposal that ignores the current state. Its arguments are those of `independence`. */
export function independentDraw(source: GaussianReference, options?: IndependenceOptions): Proposal<"reversible">;
export function independentDraw<State = Float64Array>(source: "prior"): Proposal<"reversible", State>;
export function independentDraw(source: Source, options: IndependenceOptions = {}): Proposal<"reversible", unknown> {
  return describeDraw("independentDraw", source, options);
}

/**
 * Independence Metropolis–Hastings: `mhCorrect(independentDraw(source, options))`. The source is `{ mean, metric }` on the
 * unconstrained scale, the result of `laplace`, or "prior", which must be proper and moves discrete parameters too.
 */
export function independence(source: GaussianReference, options?: IndependenceOptions): Kernel<"reversible">;
export function independence<State = Float64Array>(source: "prior"): Kernel<"reversible", State>;
export function independence(source: Source, options: IndependenceOptions = {}): Kernel<"reversible", unknown> {
  const draw = describeDraw("independence", source, options);
  return preset("independence", draw.call.args, mhCorrect(draw));
}
