// The slips that each method invites, in kernels small enough to read. All but the last move one coordinate.
import { exp, expm1, log, tanh } from "../../../src/core/math.js";
import { defineKernel, type Rng, type VectorTarget } from "../../../src/index.js";
import { type CheckedLaw, checkKernel } from "../../index.js";
import { type Specimen, specimen } from "../bugs/bug.js";

interface Line {
  logDensity(x: number): number;
  slope(x: number): number;
}

/** One move, from x to what it returns. */
type Move<Fault> = (fault: Fault | undefined, x: number, rng: Rng, target: Line) => number;

/** Smooth targets about 1 wide suit the fixed steps below. */
const FAMILIES = ["correlated", "skewed", "heavy-tailed", "two-mode"] as const;
/** These faults are gross, and plain functions are slow. */
const EFFORT = 0.3;

function onLine<const Fault extends string>(
  name: string,
  faults: readonly Fault[],
  move: Move<NoInfer<Fault>>,
): Specimen {
  const laws = Object.fromEntries(faults.map((fault) => [fault, "invariance"])) as Record<Fault, CheckedLaw>;
  return specimen(name, laws, (fault, seed) => {
    const step = (x: Float64Array, rng: Rng, target: VectorTarget): Float64Array => {
      const line = {
        logDensity: (y: number) => target.logDensity(Float64Array.of(y)),
        slope: (y: number) => target.gradient(Float64Array.of(y))[0],
      };
      return Float64Array.of(move(fault as Fault | undefined, x[0], rng, line));
    };
    return checkKernel(defineKernel({ name, law: "invariant", step }), {
      seed,
      dim: 1,
      families: FAMILIES,
      effort: EFFORT,
    });
  });
}

function decide(rng: Rng, logRatio: number, from: number, to: number): number {
  return log(rng.uniform()) < logRatio ? to : from;
}

/** A metric, and the slope of its logarithm. */
const metric = (x: number): number => exp(tanh(x));
const logMetricSlope = (x: number): number => 1 - tanh(x) * tanh(x);

const lagrangian = onLine(
  "Lagrangian Monte Carlo",
  ["the first kick's determinants are upside down", "it divides by the Jacobian"],
  (fault, x, rng, target) => {
    function kick(at: number, v: number): readonly [velocity: number, logJacobian: number] {
      const turn = 0.25 * logMetricSlope(at);
      const next = (v + (0.5 * (target.slope(at) - 0.5 * logMetricSlope(at))) / metric(at)) / (1 + turn * v);
      return [next, log(Math.abs((1 - turn * next) / (1 + turn * v)))];
    }
    const level = (at: number, v: number): number =>
      target.logDensity(at) + 0.5 * (log(metric(at)) - metric(at) * v * v);
    const v = rng.normal() / Math.sqrt(metric(x));
    const [half, first] = kick(x, v);
    const [last, second] = kick(x + half, half);
    const logJacobian =
      (fault === undefined ? first : -first) + (fault === "it divides by the Jacobian" ? -second : second);
    return decide(rng, level(x + half, last) - level(x, v) + logJacobian, x, x + half);
  },
);

/** One leapfrog step with an inverse mass: where it ends, and its log acceptance ratio. */
function leap(x: number, inverseMass: number, rng: Rng, target: Line): readonly [number, number] {
  const [step, r] = [Math.sqrt(inverseMass), rng.normal()];
  const half = r + 0.5 * step * target.slope(x);
  const y = x + step * half;
  const last = half + 0.5 * step * target.slope(y);
  return [y, target.logDensity(y) - target.logDensity(x) + 0.5 * (r * r - last * last)];
}

const selection = onLine("the choice within a tree", ["the halves are weighted twice"], (fault, x, rng, target) => {
  const [y, logWeight] = leap(x, 2, rng, target);
  const [weight, share] = [exp(logWeight), Math.min(1, exp(logWeight))];
  return decide(rng, log(fault === undefined ? share : (share * weight) / (1 - share + share * weight)), x, y);
});

type Gaussian = readonly [mean: number, variance: number];

function gaussianMove(
  x: number,
  rng: Rng,
  target: Line,
  law: (at: number) => Gaussian,
  back: (at: number) => Gaussian,
  scaled: boolean,
): number {
  const score = (at: number, [mean, variance]: Gaussian): number =>
    -0.5 * (((at - mean) * (at - mean)) / variance + (scaled ? log(variance) : 0));
  const [mean, variance] = law(x);
  const y = mean + Math.sqrt(variance) * rng.normal();
  return decide(rng, target.logDensity(y) - target.logDensity(x) + score(x, back(y)) - score(y, law(x)), x, y);
}

const position = onLine(
  "position-dependent MALA",
  ["the way back uses the start's metric"],
  (fault, x, rng, target) => {
    const law = (at: number, g: number = metric(at)): Gaussian => [
      at + (0.5 * (target.slope(at) - logMetricSlope(at))) / g,
      1 / g,
    ];
    return gaussianMove(x, rng, target, law, (at) => (fault === undefined ? law(at) : law(at, metric(x))), true);
  },
);

const moments = onLine(
  "Gaussian-approximation MALA",
  ["the covariances' determinants are dropped"],
  (fault, x, rng, target) => {
    function law(at: number): Gaussian {
      const rate = Math.min(-0.01, (target.slope(at + 0.01) - target.slope(at - 0.01)) / 0.04);
      return [at + (0.5 * target.slope(at) * expm1(2 * rate)) / rate, expm1(4 * rate) / (2 * rate)];
    }
    return gaussianMove(x, rng, target, law, law, fault === undefined);
  },
);

/** Two moves, the second with an inverse mass that the first may have taught. */
function twoMoves(x: number, rng: Rng, target: Line, learn: (from: number, to: number) => number): number {
  const [proposed, logRatio] = leap(x, 1, rng, target);
  const middle = decide(rng, logRatio, x, proposed);
  const [next, nextRatio] = leap(middle, learn(x, middle), rng, target);
  return decide(rng, nextRatio, middle, next);
}

const secant = onLine("quasi-Newton HMC", ["BFGS goes on after warm-up"], (fault, x, rng, target) =>
  twoMoves(x, rng, target, (from, to) => {
    const inverseHessian = (to - from) / (target.slope(from) - target.slope(to));
    return fault !== undefined && inverseHessian > 0 ? inverseHessian * inverseHessian : 1;
  }),
);

const spread = onLine("eigen-adaptation", ["the variance is learnt after warm-up"], (fault, x, rng, target) =>
  twoMoves(x, rng, target, (_, to) => (fault === undefined ? 1 : 0.6 + 0.4 * to * to)),
);

const transposed = specimen(
  "preconditioned MALA",
  { "the factor stands for its transpose": "invariance" },
  (fault, seed) => {
    const colour = ([a, b]: Float64Array): Float64Array => Float64Array.of(a, 0.9 * a + 0.6 * b);
    const colourTransposed = ([a, b]: Float64Array): Float64Array => Float64Array.of(a + 0.9 * b, 0.6 * b);
    function step(x: Float64Array, rng: Rng, target: VectorTarget): Float64Array {
      const [noise, before] = [x.map(() => rng.normal()), colourTransposed(target.gradient(x))];
      const half = noise.map((z, i) => z + 0.5 * before[i]);
      const y = colour(half).map((shift, i) => x[i] + shift);
      const after = (fault === undefined ? colourTransposed : colour)(target.gradient(y));
      const gain = noise.reduce(
        (sum, z, i) => sum + z * z - (half[i] + 0.5 * after[i]) * (half[i] + 0.5 * after[i]),
        0,
      );
      return log(rng.uniform()) < target.logDensity(y) - target.logDensity(x) + 0.5 * gain ? y : x;
    }
    return checkKernel(defineKernel({ name: "preconditioned MALA", law: "invariant", step }), {
      seed,
      dim: 2,
      families: FAMILIES,
      effort: EFFORT,
    });
  },
);

export const SPECIMENS: readonly Specimen[] = [lagrangian, selection, position, moments, secant, spread, transposed];
