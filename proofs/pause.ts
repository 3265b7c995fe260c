import { yieldToEventLoop } from "../src/run/platform.js";

const STRETCH_MILLISECONDS = 40;

let lastPause = 0;

/** Yields to the event loop if it is a while since a check last did. The clock affects no result. */
export async function pause(): Promise<void> {
  if (performance.now() - lastPause < STRETCH_MILLISECONDS) return;
  await yieldToEventLoop();
  lastPause = performance.now();
}
