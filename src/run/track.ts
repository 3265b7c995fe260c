import { LimitError } from "../core/errors.js";
import type { Key } from "../core/key.js";
import type { SavedChain } from "../kernels/chain.js";
import type { Salvage, Task, TaskResult } from "./advance.js";
import { STAT_NAMES } from "./stats.js";

/** How long each chain of a run is. */
export interface Plan {
  readonly warmup: number;
  readonly draws: number;
  readonly thin: number;
}

const MOST_VALUES = 2 ** 30;
const TASK_MILLISECONDS = 40;
const TASK_GROWTH = 8;
// A chain with large tables gets longer tasks, so that copying them stays a small share of the work.
const WORK_PER_COPY = 20;
// Bounds what a task holds besides the fit itself.
const TASK_VALUES = 2 ** 21;
const DIVERGENT = STAT_NAMES.indexOf("divergent");

/** Refuses a run whose draws could not be kept, before anything is allocated for them. */
export function checkDrawsFit(chains: number, draws: number, width: number): void {
  const values = chains * draws * (width + STAT_NAMES.length);
  if (values <= MOST_VALUES) return;
  const size = ((8 * values) / 2 ** 30).toPrecision(3);
  const problem = `${chains} chains of ${draws} draws of ${width} values would take ${size} GiB, and the limit is 8 GiB`;
  throw new LimitError("sample", problem, "Keep fewer draws, with thin if need be, or report fewer variables");
}

/** One chain of a run: where it has got to, and its draws so far. Progress counts warm-up transitions, then draws. */
export class Track {
  readonly values: Float64Array;
  readonly stats: Float64Array;
  readonly states: unknown[] = [];
  saved: SavedChain;
  done: number = 0;
  /** What `done` will be when the task now running ends. */
  promised: number = 0;
  divergences: number = 0;
  /** How far the next task should go. */
  stride: number = 1;
  /** Of its latest task. */
  millisecondsEach: number = 0;
  private readonly key: Key;
  private readonly plan: Plan;
  private readonly width: number;

  /** `capacity` is how many draws its tables hold. */
  constructor(key: Key, saved: SavedChain, plan: Plan, width: number, capacity: number = plan.draws) {
    this.key = key;
    this.saved = saved;
    this.plan = plan;
    this.width = width;
    this.values = new Float64Array(capacity * width);
    this.stats = new Float64Array(capacity * STAT_NAMES.length);
  }

  get draws(): number {
    return Math.max(0, this.done - this.plan.warmup);
  }

  get busy(): boolean {
    return this.promised > this.done;
  }

  nextTask(limit: number): Task {
    const { warmup, thin } = this.plan;
    const mostDraws = Math.ceil(TASK_VALUES / (this.width + STAT_NAMES.length));
    // The stride was measured on single transitions, and a thinned draw takes several.
    const lastOfPhase =
      thin > 1 && this.done <= warmup ? Math.max(warmup, this.done + 1) : Math.max(this.done, warmup) + mostDraws;
    this.promised = Math.min(limit, this.done + this.stride, lastOfPhase);
    const draws = Math.max(0, this.promised - warmup) - this.draws;
    return { key: this.key, saved: this.saved, warmup: this.promised - this.done - draws, draws, thin };
  }

  record({ saved, values, stats, states, milliseconds, copyMilliseconds }: TaskResult): void {
    this.keep(values, stats);
    for (const state of states) this.states.push(state);
    for (let i = DIVERGENT; i < stats.length; i += STAT_NAMES.length) this.divergences += stats[i];
    this.millisecondsEach = Math.max(0, milliseconds - copyMilliseconds) / (this.promised - this.done);
    const budget = Math.max(TASK_MILLISECONDS, WORK_PER_COPY * copyMilliseconds);
    const affordable = Math.floor(budget / this.millisecondsEach);
    this.stride = Math.max(1, Math.min(affordable, this.stride * TASK_GROWTH));
    this.saved = saved;
    this.done = this.promised;
  }

  /** Takes the draws of a task that failed. The chain cannot go on from them. */
  salvage({ values, stats, states }: Salvage): void {
    this.keep(values, stats);
    for (const state of states) this.states.push(state);
    this.done = Math.max(this.done, this.plan.warmup) + stats.length / STAT_NAMES.length;
  }

  protected keep(values: Float64Array, stats: Float64Array): void {
    this.values.set(values, this.draws * this.width);
    this.stats.set(stats, this.draws * STAT_NAMES.length);
  }
}
