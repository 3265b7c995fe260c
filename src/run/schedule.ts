import { SALVAGED, type Task, type TaskResult } from "./advance.js";
import type { Plan, Track } from "./track.js";

/** Somewhere that runs one task at a time: this thread, or a worker. */
export interface Lane {
  run(task: Task): TaskResult | Promise<TaskResult>;
}

/** How far a run has come. */
export interface Progress {
  /** From 0 to 1, counting warm-up transitions and draws alike. */
  readonly fraction: number;
  /** "sampling" once every chain has ended its warm-up. */
  readonly phase: "warmup" | "sampling";
  /** The draws kept so far, over all chains. */
  readonly draws: number;
  readonly divergences: number;
}

/** Hands out the stretches of a run's chains to whichever lanes ask, the least advanced chain first. */
export class Schedule {
  private readonly tracks: readonly Track[];
  private readonly plan: Plan;
  private readonly signal: AbortSignal | undefined;
  private readonly onProgress: ((progress: Progress) => void) | undefined;
  private limit: number;
  private waiting: (() => void)[] = [];
  private failure: { readonly error: unknown } | undefined;

  constructor(tracks: readonly Track[], plan: Plan, signal?: AbortSignal, onProgress?: (progress: Progress) => void) {
    this.tracks = tracks;
    this.plan = plan;
    this.signal = signal;
    this.onProgress = onProgress;
    this.limit = plan.warmup + plan.draws;
  }

  /** At the pace of the latest tasks, on one lane. */
  get millisecondsLeft(): number {
    return this.tracks.reduce((sum, track) => sum + Math.max(0, this.limit - track.done) * track.millisecondsEach, 0);
  }

  /**
   * Runs tasks on a lane until there are no more, or `between` says to retire. It never rejects: the first error stops
   * every lane, and `finish` throws it.
   */
  async work(lane: Lane, between?: () => Promise<"retire" | "continue">): Promise<void> {
    let track: Track | undefined;
    try {
      while (!this.isOver()) {
        track = this.nextTrack();
        if (track === undefined) {
          await this.change();
          continue;
        }
        track.record(await lane.run(track.nextTask(this.limit)));
        this.onProgress?.(this.progress());
        this.wake();
        if (!this.isOver() && (await between?.()) === "retire") return;
      }
    } catch (error) {
      const salvage = SALVAGED.get(error as object);
      if (salvage !== undefined && SALVAGED.delete(error as object)) track?.salvage(salvage);
      this.fail(error);
    }
  }

  fail(error: unknown): void {
    this.failure ??= { error };
    this.wake();
  }

  /** Resolves when every chain has reached the end, or the same draw after an abort. */
  async finish(): Promise<void> {
    while (!this.isOver()) await this.change();
    this.wake();
    if (this.failure !== undefined) throw this.failure.error;
  }

  private isOver(): boolean {
    if (this.signal?.aborted) {
      // The others catch up with the foremost chain, so that no draw has to be dropped to make them equal.
      const foremost = this.tracks.reduce((most, track) => Math.max(most, track.promised), 0);
      this.limit = foremost > this.plan.warmup ? foremost : 0;
    }
    return this.failure !== undefined || this.tracks.every((track) => track.done >= this.limit);
  }

  private nextTrack(): Track | undefined {
    let next: Track | undefined;
    let hindmost = this.tracks[0];
    for (const track of this.tracks) {
      if (track.done < hindmost.done) hindmost = track;
      if (!track.busy && track.done < (next?.done ?? this.limit)) next = track;
    }
    // Catching up after an abort must be quick, so then no chain may get far ahead.
    const tooFarAhead = this.signal !== undefined && next !== undefined && next.done > hindmost.done + 2 * next.stride;
    return tooFarAhead ? undefined : next;
  }

  private progress(): Progress {
    const sum = (field: "done" | "draws" | "divergences"): number =>
      this.tracks.reduce((total, track) => total + track[field], 0);
    const { warmup, draws } = this.plan;
    return Object.freeze({
      fraction: sum("done") / (this.tracks.length * (warmup + draws)),
      phase: this.tracks.some((track) => track.done < warmup) ? "warmup" : "sampling",
      draws: sum("draws"),
      divergences: sum("divergences"),
    });
  }

  private change(): Promise<void> {
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  private wake(): void {
    const waiting = this.waiting;
    this.waiting = [];
    for (const resolve of waiting) resolve();
  }
}
