import { describeValue, OptionError } from "../../src/core/errors.js";
import { exp } from "../../src/core/math.js";
import type { Workspace } from "../../src/core/workspace.js";
import { Chain } from "../../src/kernels/chain.js";
import type { AnyKernel } from "../../src/kernels/kernel.js";
import { type AnyTarget, checkTarget, loadSpace } from "../../src/kernels/load-space.js";
import type { StateDensity } from "../../src/kernels/state-density.js";
import type { NamedValues } from "../../src/model/loaded.js";
import type { Target } from "../../src/model/target.js";
import { ImpossibleState } from "../kernel/features.js";
import { keptLogDensity, placeGiven } from "../kernel/rig.js";
import { pause } from "../pause.js";
import { SetupError, show } from "../report.js";
import { branches } from "./branches.js";

/** A target with a list of all its states, from 1 to 2000. States of density 0 may be listed or left out. */
export type FiniteTarget<State = Float64Array> =
  | { readonly target: StateDensity<State>; readonly states: readonly State[] }
  | { readonly target: Target; readonly states: readonly (ArrayLike<number> | NamedValues)[] };

const MOST_STATES = 2000;
const BRANCHES_BETWEEN_PAUSES = 4096;

export function checkFiniteTarget(where: string, { target, states }: FiniteTarget<unknown>): AnyTarget {
  if (Array.isArray(states) && states.length > 0 && states.length <= MOST_STATES) return checkTarget(where, target);
  throw new OptionError(where, `states is ${describeValue(states)}`, `List from 1 to ${MOST_STATES} states`);
}

/** Text that is the same for equal states, whatever the order of their keys or the type of their arrays. */
function identityOf(state: unknown): string {
  if (typeof state !== "object" || state === null) return show(state);
  if (Array.isArray(state) || ArrayBuffer.isView(state)) return `[${Array.from(state as unknown[], identityOf)}]`;
  const parts = state instanceof Set || state instanceof Map ? [...state] : Object.entries(state);
  return `{${parts.map(identityOf).sort()}}`;
}

/** A kernel bound to a target whose states are listed. */
export class FiniteChain {
  readonly chain: Chain;
  readonly states: readonly unknown[];
  private readonly where: string;
  private readonly indices = new Map<string, number>();
  private readonly terms: { readonly prior: number; readonly likelihood: number }[] = [];
  private readonly laws = new Map<number, readonly number[]>();

  constructor(where: string, workspace: Workspace, kernel: AnyKernel, { target, states }: FiniteTarget<unknown>) {
    const exactDraw = (beta: number): unknown => this.states[chain.stream.rng.categorical(this.law(beta))];
    const chain: Chain = new Chain(workspace, kernel, loadSpace(workspace, target), { exactDraw });
    const { space, point } = chain;
    this.chain = chain;
    this.where = where;
    this.states = Array.from(states as readonly unknown[], (given, i) => {
      placeGiven(chain, point, () => given, where, `states[${i}]`);
      const state = space.read(point);
      if (this.indices.has(identityOf(state))) {
        throw new SetupError(where, `${show(state)} is listed twice`, "List each state once");
      }
      this.indices.set(identityOf(state), i);
      this.terms.push({ prior: space.logPrior(point), likelihood: space.logLikelihood(point) });
      return state;
    });
  }

  /** The probability of each state under prior × likelihood^beta; by default the law that the kernel claims to keep. */
  law(beta: number = this.chain.kernel.beta ?? 1): readonly number[] {
    const known = this.laws.get(beta);
    if (known !== undefined) return known;
    const { core } = this.chain.workspace;
    const logs = this.terms.map(({ prior, likelihood }) => core.temperedLogDensity(prior, likelihood, beta));
    const highest = Math.max(...logs);
    if (highest === -Infinity) throw new SetupError(this.where, "every state has density 0", "List all the states");
    const weights = logs.map((each) => exp(each - highest));
    const total = weights.reduce((a, b) => a + b);
    this.laws.set(
      beta,
      weights.map((weight) => weight / total),
    );
    return this.law(beta);
  }

  /** Whatever the kernel carries starts in equilibrium and is summed over. A state of density 0 stays where it is. */
  async matrix(transitions: number): Promise<number[][]> {
    const rows: number[][] = [];
    for (const [from, weight] of this.law().entries()) {
      const row = this.states.map((_, to) => Number(weight === 0 && to === from));
      let count = 0;
      const outcomes = weight === 0 ? [] : branches(this.where, this.chain.stream, () => this.run(from, transitions));
      for (const [to, probability] of outcomes) {
        row[to] += probability;
        if (count++ % BRANCHES_BETWEEN_PAUSES === 0) await pause();
      }
      rows.push(row);
    }
    return rows;
  }

  private run(from: number, transitions: number): number {
    const { chain } = this;
    chain.space.write(chain.point, this.states[from], this.where);
    chain.start();
    for (let i = 0; i < transitions; i++) chain.step();
    const state = chain.space.read(chain.point);
    const move = (): string => `from ${show(this.states[from])} to ${show(state)}`;
    if (chain.kernel.law !== "approximate" && !(keptLogDensity(chain) > -Infinity)) {
      throw new ImpossibleState(`it moved ${move()}, where the density is 0`);
    }
    const to = this.indices.get(identityOf(state));
    if (to !== undefined) return to;
    throw new SetupError(this.where, `the kernel moved ${move()}, which is not listed`, "List all the states");
  }
}
