import type { Key } from "../core/key.js";
import type { Chain, SavedChain } from "../kernels/chain.js";
import { type Reporter, rowWidth } from "./reporter.js";
import { STAT_NAMES, writeStats } from "./stats.js";

/** A stretch of one chain. Its result depends on nothing else, so it does not matter who runs it or how a chain is cut up. */
export interface Task {
  readonly key: Key;
  readonly saved: SavedChain;
  /** Transitions of warm-up to make first. */
  readonly warmup: number;
  readonly draws: number;
  readonly thin: number;
}

export interface TaskResult {
  readonly saved: SavedChain;
  /** A row of reported values for each draw. */
  readonly values: Float64Array;
  /** A row of statistics for each draw. */
  readonly stats: Float64Array;
  readonly states: readonly unknown[];
  readonly milliseconds: number;
}

function transitions(chain: Chain, key: Key, count: number): void {
  chain.record.clear();
  for (let i = 0; i < count; i++) {
    // Child 0 of the chain's key chose its start.
    chain.stream.seekChild(key, chain.iteration + 1);
    chain.step();
  }
}

export function advance(chain: Chain, reporter: Reporter, { key, saved, warmup, draws, thin }: Task): TaskResult {
  const began = performance.now();
  const width = rowWidth(reporter.variables);
  const values = new Float64Array(draws * width);
  const stats = new Float64Array(draws * STAT_NAMES.length);
  const states: unknown[] = [];
  chain.load(saved);
  transitions(chain, key, warmup);
  for (let draw = 0; draw < draws; draw++) {
    const failures = chain.failures;
    transitions(chain, key, thin);
    reporter.write(values, draw * width);
    writeStats(stats, draw * STAT_NAMES.length, chain, chain.failures - failures);
    if (reporter.keepsStates) states.push(chain.space.read(chain.point));
  }
  return { saved: chain.save(), values, stats, states, milliseconds: performance.now() - began };
}
