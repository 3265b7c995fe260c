// An approximate kernel rightly fails invariance. On a standard normal it has a law of its own, to which it is held.
import { exp, log } from "../../src/core/math.js";
import { withWorkspace } from "../../src/core/pool.js";
import {
  baoab,
  drift,
  type Kernel,
  kick,
  model,
  normal,
  obabo,
  positionLeapfrog,
  refresh,
  splitting,
  symplecticEuler,
  trajectory,
  unadjusted,
} from "../../src/index.js";
import { Chain } from "../../src/kernels/chain.js";
import { loadSpace } from "../../src/kernels/load-space.js";

export interface Discretisation {
  kernel(stepSize: number): Kernel<"approximate">;
  /** The stationary variance on a standard normal, from the chain's linear recursion. */
  variance(stepSize: number): number;
  /** The power of the step at which the bias falls: 0 if it stays, and Infinity if there is none. */
  readonly order: number;
}

const STANDARD = model((m) => void m.param("x", normal(0, 1)));
const LAGS = 4000;

/**
 * On a normal target the position is a sum of past noises, so its stationary variance is the sum of the squared responses
 * to one unit of each of a transition's noises. Scripting them gives that to rounding.
 */
export function stationaryVariance(kernel: Kernel): number {
  return withWorkspace((workspace) => {
    const chain = new Chain(workspace, kernel, loadSpace(workspace, STANDARD));
    const position = (): number => (chain.space.read(chain.point) as Float64Array)[0];
    const refuse = (): never => {
      throw new Error(`${kernel} is not linear in normal noise`);
    };
    let untilImpulse = -1;
    chain.stream.script({ normal: () => Number(untilImpulse-- === 0), uniform: refuse, bernoulli: refuse });
    let variance = 0;
    for (let noise = 0; ; noise++) {
      untilImpulse = -1;
      chain.space.write(chain.point, [0], "stationaryVariance");
      chain.start();
      untilImpulse = noise;
      chain.step();
      if (untilImpulse >= 0) return variance;
      for (let lag = 0; lag < LAGS; lag++, chain.step()) variance += position() * position();
    }
  });
}

export function keepsGaussianLaw({ kernel, variance }: Discretisation): boolean {
  return [0.2, 0.5, 0.9].every((step) => Math.abs(stationaryVariance(kernel(step)) - variance(step)) < 1e-10);
}

export function keepsOrderOfBias({ kernel, order }: Discretisation): boolean {
  const [coarse, fine] = [0.2, 0.1].map((step) => Math.abs(stationaryVariance(kernel(step)) - 1));
  return order === Infinity ? coarse + fine < 1e-10 : Math.round(log(coarse / fine) / Math.LN2) === order;
}

const inflated = (step: number): number => 1 / (1 - (step * step) / 4);
const staggered = splitting([refresh(1), kick(1), drift(1)]);

export const DISCRETISATIONS: readonly Discretisation[] = [
  { kernel: (stepSize) => unadjusted(trajectory({ stepSize, steps: 1 })), variance: inflated, order: 2 },
  {
    kernel: (stepSize) => unadjusted(trajectory({ stepSize, steps: 3, persistence: 0.5 })),
    variance: inflated,
    order: 2,
  },
  {
    kernel: (stepSize) => unadjusted(trajectory({ stepSize, steps: 2, integrator: positionLeapfrog() })),
    variance: (step) => 1 / inflated(step),
    order: 2,
  },
  {
    kernel: (stepSize) => unadjusted(trajectory({ stepSize, steps: 1, persistence: 1, integrator: obabo() })),
    variance: inflated,
    order: 2,
  },
  {
    kernel: (stepSize) => unadjusted(trajectory({ stepSize, steps: 1, persistence: 1, integrator: baoab() })),
    variance: () => 1,
    order: Infinity,
  },
  {
    kernel: (stepSize) => unadjusted(trajectory({ stepSize, steps: 1, persistence: 1, integrator: staggered })),
    // With c = exp(−ε), the position is the autoregression x′ = (1 + c − ε²)·x − c·x₋ + ε·√(1 − c²)·ξ.
    variance: (step) => ((1 + exp(-step)) * (1 + exp(-step))) / (2 * (1 + exp(-step)) - step * step),
    order: 1,
  },
  {
    // One step from a fresh momentum has twice the drift that its noise calls for, however short it is.
    kernel: (stepSize) => unadjusted(trajectory({ stepSize, steps: 1, integrator: symplecticEuler() })),
    variance: (step) => 1 / (2 - step * step),
    order: 0,
  },
];
