import { exp, log1p } from "../../src/core/math.js";

/** Beyond this a larger stake earns less, even on a statistic that is always 1. */
const LARGEST_STAKE = 0.5;

/**
 * Tests that each of several statistics, all within [−1, 1], has mean 0, with no appeal to a limit theorem.
 *
 * For such a D and a stake 0 ≤ λ < 1, E exp(λD − ψ(λ)D²) ≤ 1, where ψ(λ) = −log(1 − λ) − λ (Fan, Grama and Liu, 2015).
 * The product of these over the samples is a supermartingale if each stake depends on earlier samples alone. By Ville's
 * inequality its reciprocal is a p-value, however few the samples, however rarely D is not 0, and whenever one stops.
 */
export class Evidence {
  readonly count: number;
  /** The sum of each statistic over the finished blocks. */
  readonly sums: Float64Array;
  samples: number = 0;
  private readonly planned: number;
  private readonly aim: number;
  private readonly squares: Float64Array;
  private readonly blockSums: Float64Array;
  private readonly blockSquares: Float64Array;
  private readonly gains: Float64Array;
  private readonly costs: Float64Array;

  /** The stakes are the best for a mean that would be `aim` standard errors from 0 after `planned` samples. */
  constructor(count: number, planned: number, aim: number) {
    this.count = count;
    this.planned = planned;
    this.aim = aim;
    this.sums = new Float64Array(count);
    this.squares = new Float64Array(count);
    this.blockSums = new Float64Array(count);
    this.blockSquares = new Float64Array(count);
    this.gains = new Float64Array(count);
    this.costs = new Float64Array(count);
  }

  add(statistic: number, value: number): void {
    this.blockSums[statistic] += value;
    this.blockSquares[statistic] += value * value;
  }

  /** Counts the samples added since the last call, at stakes that they did not affect. */
  endBlock(samples: number): void {
    for (let i = 0; i < this.count; i++) {
      const expectedSquares = (this.planned * (this.squares[i] + 1)) / (this.samples + 1);
      const stake = Math.min(LARGEST_STAKE, this.aim / Math.sqrt(expectedSquares));
      this.gains[i] += stake * this.blockSums[i];
      this.costs[i] -= (log1p(-stake) + stake) * this.blockSquares[i];
      this.sums[i] += this.blockSums[i];
      this.squares[i] += this.blockSquares[i];
    }
    this.blockSums.fill(0);
    this.blockSquares.fill(0);
    this.samples += samples;
  }

  /** Two-sided: half is staked on each sign. */
  pValue(statistic: number): number {
    return Math.min(1, 2 * exp(-this.logEvidence(statistic)));
  }

  /** The statistic that is least like one of mean 0. */
  strongest(): number {
    let best = 0;
    for (let i = 1; i < this.count; i++) if (this.logEvidence(i) > this.logEvidence(best)) best = i;
    return best;
  }

  /** How many standard errors the mean is from 0. */
  score(statistic: number): number {
    return this.sums[statistic] / Math.sqrt(this.squares[statistic]);
  }

  private logEvidence(statistic: number): number {
    return Math.abs(this.gains[statistic]) - this.costs[statistic];
  }
}
