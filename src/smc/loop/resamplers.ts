import { describeValue, KernelError } from "../../core/errors.js";
import { checkOptions, FUNCTION, NAME, type Rule, refuseArguments, required } from "../../core/options.js";
import type { Rng, Stream } from "../../core/stream.js";
import type { Pointer, Workspace } from "../../core/workspace.js";
import { type Description, describe, isDescription } from "../../kernels/description.js";
import { EXTENSION } from "../generated/extension.js";

const TALLIES = {
  multinomial: "tallyMultinomial",
  residual: "tallyResidual",
  stratified: "tallyStratified",
  systematic: "tallySystematic",
  branching: "tallyBranching",
} as const;

export interface ResamplerDefinition {
  readonly name: string;
  /** Indices into `weights`, which sum to 1. Index i must come `count × weights[i]` times on average. */
  ancestors(weights: Float64Array, count: number, rng: Rng): ArrayLike<number>;
}

/** A way to turn weighted particles into equally weighted ones, each having offspring in proportion to its weight. */
export interface Resampler extends Description {
  readonly kind: "resampler";
  readonly scheme: keyof typeof TALLIES | ResamplerDefinition;
}

export const RESAMPLER: Rule<Resampler> = {
  expected: "a resampler, such as stratified() or systematic()",
  allows: (value): value is Resampler => isDescription(value) && "kind" in value && value.kind === "resampler",
};

function builtIn(scheme: keyof typeof TALLIES): Resampler {
  return describe(scheme, [], { kind: "resampler", scheme });
}

/** Independent draws from the weights. It is the noisiest scheme, and the one that most theorems assume. */
export function multinomial(...none: readonly never[]): Resampler {
  refuseArguments("multinomial", none);
  return builtIn("multinomial");
}

/** The whole part of each expected number of copies for sure, and the rest by independent draws. */
export function residual(...none: readonly never[]): Resampler {
  refuseArguments("residual", none);
  return builtIn("residual");
}

/** One independent draw from each of as many equal slices of the weights as there are offspring. The default. */
export function stratified(...none: readonly never[]): Resampler {
  refuseArguments("stratified", none);
  return builtIn("stratified");
}

/** As `stratified`, with one uniform for all slices: each particle gets its expected copies, rounded up or down. */
export function systematic(...none: readonly never[]): Resampler {
  refuseArguments("systematic", none);
  return builtIn("systematic");
}

/** Each particle rounds its expected copies up or down on its own, so the population's size is random. */
export function branching(...none: readonly never[]): Resampler {
  refuseArguments("branching", none);
  return builtIn("branching");
}

/** A resampler of your own. `checkResampler` in `ergodica/proofs` tests it. */
export function defineResampler(definition: ResamplerDefinition): Resampler {
  const where = "defineResampler";
  checkOptions(where, definition, ["name", "ancestors"]);
  const name = required(where, "name", definition.name, NAME);
  required(where, "ancestors", definition.ancestors, FUNCTION);
  return describe(where, [{ name }], { kind: "resampler", scheme: Object.freeze({ ...definition }) });
}

/** One use of a resampler, on `size` weights that sum to 1. */
export interface Draw {
  readonly weights: Pointer;
  readonly size: number;
  readonly count: number;
  /** Receives `size` 32-bit running totals of offspring. */
  readonly tally: Pointer;
  /** Room for `size + count + 1` doubles. */
  readonly scratch: Pointer;
}

function tallyOwn(workspace: Workspace, scheme: ResamplerDefinition, rng: Rng, draw: Draw): void {
  const { weights, size, count, tally } = draw;
  const ancestors = scheme.ancestors(workspace.read(weights, size), count, rng);
  const refuse = (problem: string): never => {
    throw new KernelError(scheme.name, problem, `Return an array of whole numbers from 0 to ${size - 1}`);
  };
  if (!Array.isArray(ancestors) && !ArrayBuffer.isView(ancestors)) refuse(`it returned ${describeValue(ancestors)}`);
  const totals = workspace.i32.subarray(tally >>> 2, (tally >>> 2) + size).fill(0);
  for (let j = 0; j < ancestors.length; j++) {
    const i = ancestors[j];
    if (!(Number.isInteger(i) && i >= 0 && i < size)) refuse(`ancestor ${j} is ${describeValue(i)}`);
    totals[i]++;
  }
  for (let i = 1; i < size; i++) totals[i] += totals[i - 1];
}

/** Fills the tally, and returns the number of offspring. */
export function tallyOffspring(workspace: Workspace, { scheme }: Resampler, stream: Stream, draw: Draw): number {
  const { weights, size, count, tally, scratch } = draw;
  if (typeof scheme === "object") tallyOwn(workspace, scheme, stream.rng, draw);
  else workspace.extended(EXTENSION)[TALLIES[scheme]](tally, weights, size, count, stream.pointer, scratch);
  return workspace.i32[(tally >>> 2) + size - 1];
}
