import type { Key } from "../../core/key.js";
import { borrowWorkspace, releaseWorkspace } from "../../core/pool.js";
import type { Workspace } from "../../core/workspace.js";
import { yieldToEventLoop } from "../../run/platform.js";
import { inTurn } from "../../run/turns.js";
import type { Loop, Stage } from "./loop.js";

/** How long the calling thread is held at a time, in milliseconds. */
const STRETCH = 40;

/** A whole run of the loop, in pieces. */
export function* running(loop: Loop, key: Key, onStage?: (stage: Stage) => void): Generator<void, void> {
  yield* loop.starting(key);
  while (!loop.done) {
    const stage = yield* loop.stepping();
    onStage?.(stage);
    yield;
  }
}

/**
 * Runs work in a workspace of its own, giving the event loop a turn now and then. An abort rejects with the signal's
 * reason, as the particles of an unfinished run belong to another distribution than the one asked for.
 */
export function drive<T>(
  signal: AbortSignal | undefined,
  work: (workspace: Workspace) => Iterator<unknown, T>,
): Promise<T> {
  return inTurn(1, signal, async () => {
    if (signal?.aborted) throw signal.reason;
    const workspace = borrowWorkspace();
    try {
      const pieces = work(workspace);
      for (let paused = performance.now(); ; ) {
        const next = pieces.next();
        if (next.done) return next.value;
        if (performance.now() - paused > STRETCH) {
          await yieldToEventLoop();
          paused = performance.now();
        }
        if (signal?.aborted) throw signal.reason;
      }
    } finally {
      releaseWorkspace(workspace);
    }
  });
}
