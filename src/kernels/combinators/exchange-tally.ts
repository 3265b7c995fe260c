import { exp, log } from "../../core/math.js";
import type { Cell } from "../context.js";

const NOWHERE_YET = 0;
const LEFT_HOTTEST = 1;
const REACHED_COLD = 2;

interface Counts {
  sweeps: number;
  roundTrips: number;
  /** For each pair of neighbours. */
  readonly swapChances: number[];
  /** For each pair, the log of the summed importance weights from its hot rung to its cold one. */
  readonly logWeights: number[];
  /** For the state now on each rung, how far it has come on a round trip. */
  readonly journeys: number[];
}

function logAddExp(a: number, b: number): number {
  const high = Math.max(a, b);
  return high === -Infinity ? high : high + log(1 + exp(Math.min(a, b) - high));
}

function copyOf(counts: Counts): Counts {
  const { swapChances, logWeights, journeys } = counts;
  return { ...counts, swapChances: [...swapChances], logWeights: [...logWeights], journeys: [...journeys] };
}

/** What a replica exchange has seen since it was last cleared. */
export class ExchangeTally implements Cell {
  private readonly rungs: number;
  private counts: Counts;

  constructor(rungs: number) {
    this.rungs = rungs;
    this.counts = this.empty();
  }

  get sweeps(): number {
    return this.counts.sweeps;
  }

  get roundTrips(): number {
    return this.counts.roundTrips;
  }

  clear(): void {
    this.counts = this.empty();
  }

  notePair(pair: number, swapChance: number): void {
    this.counts.swapChances[pair] += swapChance;
  }

  /** A stepping stone: the hot state's likelihood to the power of the gap in β. */
  noteWeight(pair: number, logWeight: number): void {
    if (logWeight > -Infinity) this.counts.logWeights[pair] = logAddExp(this.counts.logWeights[pair], logWeight);
  }

  noteSwap(pair: number): void {
    const { journeys } = this.counts;
    const cold = journeys[pair];
    journeys[pair] = journeys[pair + 1];
    journeys[pair + 1] = cold;
  }

  endSweep(): void {
    const { journeys } = this.counts;
    this.counts.sweeps++;
    if (journeys[0] === LEFT_HOTTEST) journeys[0] = REACHED_COLD;
    if (journeys[this.rungs - 1] === REACHED_COLD) this.counts.roundTrips++;
    journeys[this.rungs - 1] = LEFT_HOTTEST;
  }

  swapRates(): number[] {
    return this.counts.swapChances.map((sum) => sum / this.counts.sweeps);
  }

  /** Xie, Lewis, Fan, Kuo and Chen (2011): the log of the cold rung's normalising constant over the hottest's. */
  logEvidence(): number {
    return this.counts.logWeights.reduce((sum, logWeight) => sum + logWeight - log(this.counts.sweeps), 0);
  }

  save(): unknown {
    return copyOf(this.counts);
  }

  load(saved: unknown): void {
    this.counts = copyOf(saved as Counts);
  }

  private empty(): Counts {
    return {
      sweeps: 0,
      roundTrips: 0,
      swapChances: Array(this.rungs - 1).fill(0),
      logWeights: Array(this.rungs - 1).fill(-Infinity),
      journeys: Array(this.rungs).fill(NOWHERE_YET),
    };
  }
}
