// Running a user's Markov chain until it reaches a level or stops.
import { describeValue, LimitError, ModelError } from "../../core/errors.js";
import type { Rng } from "../../core/stream.js";
import { copyState } from "../../kernels/custom/copy.js";

/** A Markov chain that can be simulated. No density is needed. */
export interface HittingProblem<State> {
  start(rng: Rng): State;
  /** The next state. It may change `state`, which is your own copy. */
  step(state: State, rng: Rng): State;
  /** How near the state is to the rare set, which is where this reaches the threshold. */
  score(state: State): number;
  /** Whether the chain has failed, such as by coming back to rest. It is not asked of a state in the rare set. */
  stops(state: State): boolean;
}

/** A state on a path. Paths share their beginnings, so none is ever changed. */
export interface Link<State> {
  readonly state: State;
  readonly score: number;
  /** How many steps led to it. */
  readonly steps: number;
  readonly stopped: boolean;
  /** The last state before it that was kept. */
  readonly before: Link<State> | undefined;
  /** Which of the first particles it descends from. */
  readonly founder: number;
}

/** Which states a path keeps besides its last: none, each that set a new highest score, or all. */
export type Keeping = "end" | "records" | "all";

export const WHERE = "hittingProbability";

export class Walker<State> {
  /** How many steps have been simulated. */
  steps: number = 0;
  private readonly problem: HittingProblem<State>;
  private readonly rng: Rng;
  private readonly rules: { readonly threshold: number; readonly maxSteps: number; readonly keeping: Keeping };

  constructor(problem: HittingProblem<State>, rng: Rng, rules: Walker<State>["rules"]) {
    this.problem = problem;
    this.rng = rng;
    this.rules = rules;
  }

  begin(founder: number): Link<State> {
    const state = copyState(this.problem.start(this.rng));
    const score = this.scoreOf(state, "start");
    return { state, score, steps: 0, stopped: this.hasStopped(state, score), before: undefined, founder };
  }

  /** Goes on from a link, which holds the path's highest score if records are kept, until the level or a stop. */
  extend(from: Link<State>, level: number): Link<State> {
    if (from.stopped || from.score >= level) return from;
    const { problem, rng } = this;
    const { maxSteps, keeping } = this.rules;
    const { founder } = from;
    let [kept, state, steps] = [from, copyState(from.state), from.steps];
    for (;;) {
      if (++steps > maxSteps) {
        const problem = `a path took ${maxSteps} steps and neither stopped nor reached a score of ${level}`;
        throw new LimitError(WHERE, problem, "Make stops true for every path in the end, or raise maxSteps");
      }
      state = problem.step(state, rng);
      this.steps++;
      const score = this.scoreOf(state, "step");
      const stopped = this.hasStopped(state, score);
      const before = keeping === "end" ? undefined : kept;
      if (stopped || score >= level) return { state: copyState(state), score, steps, stopped, before, founder };
      if (keeping === "all" || (keeping === "records" && score > kept.score))
        kept = { state: copyState(state), score, steps, stopped, before, founder };
    }
  }

  /**
   * Redraws a path from a uniform point on. The chain's own densities cancel, and the chance of choosing that point does
   * not. It keeps the law of the paths that reach the level.
   */
  regrow(path: Link<State>, level: number): Link<State> {
    if (path.steps === 0) return path;
    const at = this.rng.integer(path.steps);
    let cut = path;
    while (cut.steps > at) cut = cut.before as Link<State>;
    const grown = this.extend(cut, level);
    return !grown.stopped && this.rng.bernoulli(Math.min(1, path.steps / grown.steps)) ? grown : path;
  }

  private scoreOf(state: State, source: string): number {
    if (state === undefined) throw new ModelError(WHERE, `${source} returned undefined`, "Return the state");
    const score = this.problem.score(state);
    if (typeof score === "number" && !Number.isNaN(score)) return score;
    throw new ModelError(WHERE, `score returned ${describeValue(score)}`, "Return a number");
  }

  private hasStopped(state: State, score: number): boolean {
    if (score >= this.rules.threshold) return false;
    const stopped = this.problem.stops(state);
    if (typeof stopped === "boolean") return stopped;
    throw new ModelError(WHERE, `stops returned ${describeValue(stopped)}`, "Return true or false");
  }
}

/** A path's links, from its start. */
export function linksOf<State>(end: Link<State>): Link<State>[] {
  const links = [];
  for (let link: Link<State> | undefined = end; link; link = link.before) links.push(link);
  return links.reverse();
}

/** The highest score from which a path could go on. */
export function peakOf<State>(end: Link<State>): number {
  let peak = -Infinity;
  for (let link: Link<State> | undefined = end; link; link = link.before)
    if (!link.stopped && link.score > peak) peak = link.score;
  return peak;
}
