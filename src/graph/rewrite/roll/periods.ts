// Finds the stretches of a trace that repeat, in time linear in its length.

/** `count` repeats of the `period` tokens from `start`. */
export interface Run {
  readonly start: number;
  readonly period: number;
  readonly count: number;
}

export const MAX_PERIOD = 2048;
const MIN_REPEATS = 16;

/** How many later places of a token are tried as the start of the next repeat. */
const MAX_GUESSES = 16;

/** Runs that do not overlap, from left to right. Tokens are small whole numbers. */
export function findRuns(tokens: Int32Array): Run[] {
  const next = new Int32Array(tokens.length);
  const lastSeen = new Int32Array(tokens.length).fill(tokens.length);
  for (let i = tokens.length - 1; i >= 0; i--) {
    next[i] = lastSeen[tokens[i]];
    lastSeen[tokens[i]] = i;
  }
  // Where a period has failed, it fails for every earlier start too.
  const failsUntil = new Int32Array(MAX_PERIOD + 1).fill(-1);
  const runFrom = (start: number): Run | undefined => {
    for (
      let [again, guesses] = [next[start], 0];
      again < tokens.length && guesses < MAX_GUESSES;
      again = next[again], guesses++
    ) {
      const period = again - start;
      if (period > MAX_PERIOD) break;
      if (start <= failsUntil[period]) continue;
      let end = again;
      while (end < tokens.length && tokens[end] === tokens[end - period]) end++;
      const count = Math.floor((end - start) / period);
      if (count >= MIN_REPEATS) return { start, period, count };
      failsUntil[period] = end - period;
    }
    return undefined;
  };
  const runs: Run[] = [];
  for (let start = 0; start < tokens.length; ) {
    const run = runFrom(start);
    if (run) runs.push(run);
    start += run ? run.period * run.count : 1;
  }
  return runs;
}
