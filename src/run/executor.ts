import type { Job } from "./messages.js";
import { coreCount, yieldToEventLoop } from "./platform.js";
import type { Lane, Schedule } from "./schedule.js";
import type { Settings } from "./settings.js";
import { untilAborted } from "./turns.js";
import { busyWorkers, WorkerLane } from "./worker-lane.js";

const YIELD_MILLISECONDS = 30;
// A run's pace cannot be judged before V8 has optimised it, and a worker takes about 100 ms to be of use.
const JUDGE_AFTER_MILLISECONDS = 100;
const WORTH_MOVING_MILLISECONDS = 400;

/** When any run last let the event loop turn. It is shared, or many short runs in a row would never yield. */
let yielded = 0;

/** Where the chains of one run are advanced. Chains move freely between places, as they are the same bits in all. */
export class Executor {
  private readonly makeJob: (() => Job) | undefined;
  private readonly chains: number;
  private readonly asked: number | undefined;
  private readonly signal: AbortSignal | undefined;
  private readonly workers: WorkerLane[] = [];
  /** Each resolves when its worker has loaded the job. */
  private openings: readonly Promise<WorkerLane>[] = [];

  /** `makeJob` is absent when the run cannot travel. With no number of `workers`, they are used once they would pay. */
  constructor({ inits, workers, signal }: Settings, makeJob: (() => Job) | undefined) {
    this.chains = inits.length;
    this.signal = signal;
    this.asked = workers;
    this.makeJob = workers === 0 || signal?.aborted ? undefined : makeJob;
    // Started at once, so that they load while this thread compiles the model and finds the starts.
    if (workers !== undefined) this.hire(workers);
  }

  async run(schedule: Schedule, local: Lane): Promise<void> {
    if (this.openings.length === 0) {
      await this.runLocally(schedule, local);
    } else {
      for (const opening of this.openings) {
        opening.then(
          (worker) => schedule.work(worker),
          (error) => schedule.fail(error),
        );
      }
      // Until a worker has loaded, nothing else would notice an abort.
      await untilAborted(Promise.race(this.openings), this.signal);
    }
    await schedule.finish();
  }

  release(): void {
    for (const worker of this.workers.splice(0)) worker.release();
  }

  private hire(count: number): void {
    const job = this.makeJob?.();
    if (job === undefined) return;
    this.openings = Array.from({ length: Math.min(count, this.chains) }, async () => {
      const worker = WorkerLane.acquire();
      this.workers.push(worker);
      await worker.open(job);
      return worker;
    });
    // A run can fail for another reason before anyone listens to these.
    for (const opening of this.openings) opening.catch(() => {});
  }

  private runLocally(schedule: Schedule, local: Lane): Promise<void> {
    const began = performance.now();
    let resumed = began;
    let mayHire = this.asked === undefined && this.makeJob !== undefined && this.chains > 1;
    let relieved = false;
    const relieve = (worker: WorkerLane): Promise<void> => {
      relieved = true;
      return schedule.work(worker);
    };
    return schedule.work(local, async () => {
      if (performance.now() - yielded < YIELD_MILLISECONDS) return "continue";
      if (
        mayHire &&
        resumed - began > JUDGE_AFTER_MILLISECONDS &&
        schedule.millisecondsLeft > WORTH_MOVING_MILLISECONDS
      ) {
        // Other runs may have the cores for now.
        const freeCores = coreCount() - busyWorkers();
        mayHire = freeCores < 2;
        if (!mayHire) this.hire(freeCores);
        // Nobody asked for these workers, so if they cannot start, this thread just carries on.
        for (const opening of this.openings) opening.then(relieve, () => {});
      }
      await yieldToEventLoop();
      yielded = resumed = performance.now();
      return relieved ? "retire" : "continue";
    });
  }
}
