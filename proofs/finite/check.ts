import { checkOptions, optional, wholeNumber } from "../../src/core/options.js";
import { borrowWorkspace, releaseWorkspace } from "../../src/core/pool.js";
import { checkKernelValue } from "../../src/kernels/combinators/checks.js";
import type { AnyKernel, Kernel } from "../../src/kernels/kernel.js";
import type { Law } from "../../src/kernels/law.js";
import { KERNEL_CAUSES } from "../kernel/causes.js";
import { APPROXIMATE_NOTE, CLAIMS } from "../kernel/check.js";
import { ImpossibleState } from "../kernel/features.js";
import { type Finding, type Report, reportOf, thrown } from "../report.js";
import { checkFiniteTarget, FiniteChain, type FiniteTarget } from "./space.js";

/** The options of `transitionMatrix` and `checkFiniteKernel`. */
export type FiniteOptions<State = Float64Array> = FiniteTarget<State> & {
  /**
   * How many transitions are followed, from 1 to 20. Default 1. A fault in a carried momentum or in hot replicas shows
   * in the position only after 2 or more. The work is exponential in it.
   */
  readonly transitions?: number;
};

/** A kernel's exact law on listed states. */
export interface TransitionMatrix {
  /** `matrix[i][j]` is the chance of going from `states[i]` to `states[j]`. */
  readonly matrix: number[][];
  /** The probability of each state under the distribution that the kernel claims to keep. */
  readonly probabilities: number[];
}

/** Of a probability or a flow: the rounding in sums of up to 2²² products, and in the log densities' differences. */
const RELATIVE_TOLERANCE = 1e-9;

function differ(a: number, b: number): boolean {
  return !(Math.abs(a - b) <= RELATIVE_TOLERANCE * Math.max(a, b) + 1e-15);
}

function checkArguments(where: string, kernel: AnyKernel, options: FiniteOptions<unknown>): number {
  checkKernelValue(where, "kernel", kernel);
  checkOptions(where, options, ["target", "states", "transitions"]);
  checkFiniteTarget(where, options);
  return optional(where, "transitions", options.transitions, wholeNumber(1, 20)) ?? 1;
}

async function withFiniteChain<T>(
  where: string,
  kernel: AnyKernel,
  finite: FiniteTarget<unknown>,
  work: (chain: FiniteChain) => Promise<T>,
): Promise<T> {
  const workspace = borrowWorkspace();
  try {
    return await work(new FiniteChain(where, workspace, kernel, finite));
  } finally {
    releaseWorkspace(workspace);
  }
}

/**
 * Runs a kernel down every branch from every state, to give its transition matrix to rounding. It must draw only with
 * `rng.bernoulli`, `rng.categorical` and `rng.integer`, as all the combinators do.
 */
export function transitionMatrix<State = Float64Array>(
  kernel: Kernel<Law, NoInfer<State>>,
  options: FiniteOptions<State>,
): Promise<TransitionMatrix>;
export async function transitionMatrix(kernel: AnyKernel, options: FiniteOptions<unknown>): Promise<TransitionMatrix> {
  const transitions = checkArguments("transitionMatrix", kernel, options);
  return withFiniteChain("transitionMatrix", kernel, options, async (chain) => ({
    matrix: await chain.matrix(transitions),
    probabilities: [...chain.law()],
  }));
}

type Judge = (chain: FiniteChain, matrix: number[][]) => Pick<Finding, "seen" | "counterexample"> | undefined;

const JUDGES: Readonly<Record<"invariance" | "reversibility" | "movement", Judge>> = {
  invariance(chain, matrix) {
    const before = chain.law();
    const after = before.map((_, to) => before.reduce((sum, weight, from) => sum + weight * matrix[from][to], 0));
    const at = before.findIndex((weight, i) => differ(weight, after[i]));
    if (at < 0) return undefined;
    const seen = `a state's probability goes from ${before[at]} to ${after[at]}`;
    return { seen, counterexample: { state: chain.states[at] } };
  },
  reversibility(chain, matrix) {
    const law = chain.law();
    const flow = (from: number, to: number): number => law[from] * matrix[from][to];
    for (let from = 0; from < law.length; from++) {
      const to = law.findIndex((_, other) => differ(flow(from, other), flow(other, from)));
      if (to < 0) continue;
      const seen = `the flow between two states is ${flow(from, to)} one way and ${flow(to, from)} the other`;
      return { seen, counterexample: { from: chain.states[from], to: chain.states[to] } };
    }
    return undefined;
  },
  movement: (_, matrix) =>
    matrix.some((row, from) => row.some((chance, to) => to !== from && chance > 0))
      ? undefined
      : { seen: "it leaves every state where it is", counterexample: {} },
};

async function findingsOn(
  chain: FiniteChain,
  laws: readonly (keyof typeof JUDGES)[],
  most: number,
): Promise<Finding[]> {
  for (let transitions = 1; transitions <= most; transitions++) {
    const matrix = await chain.matrix(transitions);
    const findings = laws.flatMap((law) => {
      // A move that undoes itself is back at its start after two.
      const found = law === "movement" && transitions > 1 ? undefined : JUDGES[law](chain, matrix);
      if (found === undefined) return [];
      const counterexample = { ...found.counterexample, transitions };
      return [{ law, seen: found.seen, counterexample, causes: KERNEL_CAUSES[law] }];
    });
    if (findings.length > 0) return findings;
  }
  return [];
}

/** As `checkKernel`, but exact: it tests the laws on the kernel's `transitionMatrix`, to about nine digits. */
export function checkFiniteKernel<State = Float64Array>(
  kernel: Kernel<Law, NoInfer<State>>,
  options: FiniteOptions<State>,
): Promise<Report>;
export async function checkFiniteKernel(kernel: AnyKernel, options: FiniteOptions<unknown>): Promise<Report> {
  const where = "checkFiniteKernel";
  const transitions = checkArguments(where, kernel, options);
  const laws = [...CLAIMS[kernel.law], "movement"] as const;
  const causes = KERNEL_CAUSES.validity;
  const findings = await withFiniteChain(where, kernel, options, (chain) => findingsOn(chain, laws, transitions)).catch(
    (error: unknown): Finding[] => [
      error instanceof ImpossibleState
        ? { law: "validity", seen: error.message, counterexample: {}, causes }
        : thrown(error, {}, causes),
    ],
  );
  const notes = kernel.law === "approximate" ? [APPROXIMATE_NOTE] : [];
  const checked = findings[0]?.law === "validity" ? (["validity"] as const) : (["validity", ...laws] as const);
  return reportOf(String(kernel), findings, { checked, notes, cases: options.states.length, seed: undefined });
}
