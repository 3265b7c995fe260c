import type { ExactLaw, Integrator, Kernel } from "../../src/index.js";
import type { Description } from "../../src/kernels/description.js";
import type { Part } from "../../src/kernels/part.js";
import { type CheckedLaw, type CheckKernelOptions, checkIntegrator, checkKernel, type Report } from "../index.js";
import type { Specimen } from "./bugs/bug.js";

/** The verdict on each law that was tested, and the words of any failures. */
export interface Outcome {
  readonly laws: Readonly<Record<string, boolean>>;
  readonly messages: readonly string[];
}

export interface Proof {
  /** Its table, such as "kernels" or "integrators". */
  readonly section: string;
  /** Every description inside it counts as proved. */
  readonly subject: Description | string;
  /** Exports that it proves but that are no descriptions. */
  readonly covers?: readonly string[];
  /** `effort` is 1 for the full proof. */
  prove(seed: number, effort: number): Promise<Outcome>;
}

/** One entry of the package, with its proofs. test/proofs/register.test.ts fails if anything in it has none. */
export interface Family {
  readonly entry: string;
  readonly exports: Readonly<Record<string, unknown>>;
  readonly parts: readonly Part<object, unknown>[];
  /** Exports that are no kernel, integrator, combinator, estimator or resampler, nor build a part of one. */
  readonly notSamplers: readonly string[];
  readonly proofs: readonly Proof[];
  readonly specimens: readonly Specimen[];
}

/** `spared` is a law that the subject does not claim, though the check asks it of everything. */
export function outcomeOf({ checked, failures }: Report, spared?: CheckedLaw): Outcome {
  const counted = failures.filter(({ law }) => law !== spared);
  const verdicts = checked
    .filter((law) => law !== spared)
    .map((law) => [law, !counted.some((each) => each.law === law)]);
  const laws = Object.fromEntries([...verdicts, ...counted.map(({ law }) => [law, false])]);
  return { laws, messages: counted.map(({ message }) => message) };
}

export function kernelProof<State>(
  subject: Kernel<ExactLaw, State>,
  options: CheckKernelOptions<State> = {},
  spared?: CheckedLaw,
): Proof {
  return {
    section: "kernels",
    subject,
    prove: async (seed, effort) => outcomeOf(await checkKernel(subject, { ...options, seed, effort }), spared),
  };
}

export function integratorProof(subject: Integrator): Proof {
  const runs = (effort: number): number => Math.max(20, Math.round(200 * effort));
  return {
    section: "integrators",
    subject,
    prove: async (seed, effort) => outcomeOf(await checkIntegrator(subject, { seed, runs: runs(effort) })),
  };
}
