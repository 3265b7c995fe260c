import { PlatformError } from "../core/errors.js";
import type { Task, TaskResult } from "./advance.js";
import { type Job, type Reply, type Request, unpackError } from "./messages.js";
import { startThread, type Thread } from "./platform.js";
import type { Lane } from "./schedule.js";

// Starting a worker takes tens of milliseconds, so those that can rest are kept a while for the next run.
const REST_MILLISECONDS = 10_000;
const resting = new Set<WorkerLane>();

/** A worker that runs one job's tasks, one at a time. */
export class WorkerLane implements Lane {
  private readonly thread: Thread;
  /** Replies come in the order asked. One for an earlier run may still be on its way. */
  private readonly pending: { resolve(reply: Reply): void; reject(error: unknown): void }[] = [];
  private running: boolean = false;
  private death: PlatformError | undefined;
  private expiry: ReturnType<typeof setTimeout> | undefined;

  private constructor() {
    this.thread = startThread({
      onMessage: (message) => this.settle(message as Reply),
      onDeath: (reason) => this.end(reason),
    });
  }

  static acquire(): WorkerLane {
    const [lane] = resting;
    if (lane === undefined) return new WorkerLane();
    resting.delete(lane);
    clearTimeout(lane.expiry);
    lane.thread.wake();
    return lane;
  }

  async open(job: Job): Promise<void> {
    await this.ask({ kind: "open", job });
  }

  async run(task: Task): Promise<TaskResult> {
    this.running = true;
    const { result } = await this.ask({ kind: "run", task });
    this.running = false;
    return result as TaskResult;
  }

  /** Gives the worker back. One whose task has not ended well is stopped. */
  release(): void {
    if (this.death !== undefined || this.running || !this.thread.rest()) {
      this.end("its run ended");
      return;
    }
    this.thread.post({ kind: "close" } satisfies Request);
    resting.add(this);
    this.expiry = setTimeout(() => this.end("it was idle"), REST_MILLISECONDS);
    (this.expiry as { unref?(): void }).unref?.();
  }

  private ask(request: Request): Promise<Reply> {
    return new Promise((resolve, reject) => {
      if (this.death !== undefined) throw this.death;
      this.thread.post(request);
      this.pending.push({ resolve, reject });
    });
  }

  private settle(reply: Reply): void {
    const pending = this.pending.shift();
    if (reply.error === undefined) pending?.resolve(reply);
    else pending?.reject(unpackError(reply.error));
  }

  private end(reason: string): void {
    if (this.death !== undefined) return;
    this.death = new PlatformError(
      "sample",
      `a worker died: ${reason}`,
      "Run again, or pass workers: 0 to stay on this thread",
    );
    resting.delete(this);
    this.thread.terminate();
    for (const { reject } of this.pending.splice(0)) reject(this.death);
  }
}
