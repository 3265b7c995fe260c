// A run holds a WebAssembly memory from start to end, as do its workers, and a page has only about 125. So runs take turns.
import { coreCount } from "./platform.js";

const LEAST_CAPACITY = 16;

interface Waiter {
  readonly threads: number;
  admit(): void;
}

/** In order of arrival. */
const queue = new Set<Waiter>();
let threadsInUse = 0;
/** Resolves when the last of the runs that were aborted in the queue has ended. */
let lastAborted: Promise<unknown> = Promise.resolve();

function fits(threads: number): boolean {
  return threadsInUse === 0 || threadsInUse + threads <= Math.max(LEAST_CAPACITY, 2 * coreCount());
}

function admitWaiters(): void {
  for (const waiter of queue) {
    if (!fits(waiter.threads)) return;
    queue.delete(waiter);
    threadsInUse += waiter.threads;
    waiter.admit();
  }
}

/** Waits for a promise, or for an abort if that comes first. */
export async function untilAborted(promise: Promise<unknown>, signal: AbortSignal | undefined): Promise<void> {
  if (signal?.aborted) return;
  let stop = (): void => {};
  const aborted = new Promise<void>((resolve) => {
    stop = resolve;
  });
  signal?.addEventListener?.("abort", stop);
  try {
    await Promise.race([promise, aborted]);
  } finally {
    signal?.removeEventListener?.("abort", stop);
  }
}

/** Starts a run on so many threads, the calling one included: at once if there is room, or else when there is. */
export async function inTurn<T>(threads: number, signal: AbortSignal | undefined, run: () => Promise<T>): Promise<T> {
  if (queue.size === 0 && fits(threads)) {
    threadsInUse += threads;
  } else {
    const waiter = { threads, admit: (): void => {} };
    const admitted = new Promise<void>((resolve) => {
      waiter.admit = resolve;
    });
    queue.add(waiter);
    await untilAborted(admitted, signal);
    if (queue.delete(waiter)) {
      admitWaiters();
      // It only has to make an empty fit, so it need not wait for room, but such runs go one at a time.
      const outcome = lastAborted.then(run);
      lastAborted = outcome.then(
        () => {},
        () => {},
      );
      return outcome;
    }
  }
  try {
    return await run();
  } finally {
    threadsInUse -= threads;
    admitWaiters();
  }
}
