// Faults in samplers with a momentum, most of which have been printed in a paper.
import { defineKernel, defineSteps, type Kernel, mhCorrect, type Rng, type VectorTarget } from "../../../src/index.js";
import { accepts, dot, kinetic, metropolis, mix, normals, plus, times } from "../vectors.js";
import { kernelSpecimen, type Specimen } from "./bug.js";

type Phase = readonly [position: Float64Array, momentum: Float64Array];

function leapfrog([x, p]: Phase, step: number, force: (x: Float64Array) => Float64Array, inverseMass = 1): Phase {
  const half = plus(p, step / 2, force(x));
  const y = plus(x, step * inverseMass, half);
  return [y, plus(half, step / 2, force(y))];
}

const INVERSE_MASS = 0.1;

const hamiltonian = kernelSpecimen(
  "HMC",
  {
    "the change in energy has the wrong sign": "invariance",
    "the momentum is drawn with unit mass, and moved with another": "invariance",
    "the trajectory stops at a U-turn seen from its start": "invariance",
  },
  (fault) =>
    defineKernel({
      name: "hmc",
      law: "reversible",
      step(x, rng, target) {
        const isUnit = fault === "the momentum is drawn with unit mass, and moved with another";
        const p = normals(x.length, rng, isUnit ? 1 : 1 / Math.sqrt(INVERSE_MASS));
        const turns = fault === "the trajectory stops at a U-turn seen from its start";
        let end: Phase = [x, p];
        for (let i = 0; i < (turns ? 8 : 3); i++) {
          end = leapfrog(end, 1.5, target.gradient, INVERSE_MASS);
          if (turns && dot(plus(end[0], -1, x), end[1]) < 0) break;
        }
        const fall = target.logDensity(end[0]) - target.logDensity(x) + INVERSE_MASS * (kinetic(p) - kinetic(end[1]));
        const isInverted = fault === "the change in energy has the wrong sign" && fall > -Infinity;
        return accepts(isInverted ? -fall : fall, rng) ? end[0] : x;
      },
    }),
);

/** Quasi-Newton HMC takes its inverse mass from the secant of its last move, which must stop when warm-up does. */
const quasiNewton = kernelSpecimen("quasi-Newton HMC", { "the mass never stops adapting": "invariance" }, (fault) =>
  defineKernel<"invariant", Float64Array, number>({
    name: "qnhmc",
    law: "invariant",
    auxiliary: { draw: () => 1, independent: true },
    transition({ state: x, auxiliary: inverseMass }, rng, target) {
      const p = normals(x.length, rng, 1 / Math.sqrt(inverseMass));
      const [y, q] = leapfrog([x, p], 0.8, target.gradient, inverseMass);
      const state = metropolis(x, y, inverseMass * (kinetic(p) - kinetic(q)), rng, target);
      if (fault === undefined || state === x) return { state, auxiliary: inverseMass };
      const move = plus(y, -1, x);
      const curvature = dot(move, plus(target.gradient(x), -1, target.gradient(y)));
      return { state, auxiliary: curvature > 0 ? dot(move, move) / curvature : inverseMass };
    },
  }),
);

/** A step's length, and the batch gradient as `slope` times the whole one plus `offset`. */
interface Leg {
  readonly step: number;
  readonly slope?: number;
  readonly offset?: number;
}

type LangevinFault =
  | "the momentum is not flipped on rejection"
  | "the ratio is the change in total energy"
  | "the ratio of transition densities is upside down";

const KEPT = Math.sqrt(0.8);

/** OBABO steps under one test, as in Garriga-Alonso and Fortuin (2021). */
function guidedLangevin(legs: (rng: Rng) => readonly Leg[], fault?: LangevinFault): Kernel {
  const refresh = (p: Float64Array, rng: Rng): Float64Array =>
    mix(KEPT, p, Math.sqrt(1 - KEPT * KEPT), normals(p.length, rng));
  const force = (target: VectorTarget, { slope = 1, offset = 0 }: Leg, x: Float64Array): Float64Array =>
    slope === 1 ? target.gradient(x) : target.gradient(x).map((g) => slope * g + offset);
  return mhCorrect(
    defineSteps<Float64Array, Float64Array, true>({
      steps: 1,
      momentum: {
        draw: (x, rng) => normals(x.length, rng),
        logDensity: (p) => -kinetic(p),
        flip: (p) => (fault === "the momentum is not flipped on rejection" ? p : times(-1, p)),
        persistent: true,
      },
      step(x, p, rng, target) {
        let [state, momentum, kicked] = [x, p, 0];
        for (const leg of legs(rng)) {
          const before = refresh(momentum, rng);
          const [y, after] = leapfrog([state, before], leg.step, (at) => force(target, leg, at));
          kicked += kinetic(after) - kinetic(before);
          [state, momentum] = [y, refresh(after, rng)];
        }
        const whole = kinetic(momentum) - kinetic(p);
        if (fault === "the ratio is the change in total energy") return { state, momentum, logRatio: 0 };
        const sign = fault === "the ratio of transition densities is upside down" ? 1 : -1;
        return { state, momentum, logRatio: whole + sign * kicked };
      },
    }),
  );
}

function inEitherOrder(legs: readonly Leg[], fixed: boolean): (rng: Rng) => readonly Leg[] {
  const reversed = legs.toReversed();
  return (rng) => (fixed || rng.bernoulli(0.5) ? legs : reversed);
}

const guided = kernelSpecimen(
  "GGMC",
  {
    "the momentum is not flipped on rejection": "invariance",
    "the ratio is the change in total energy": "invariance",
    "the ratio of transition densities is upside down": "invariance",
  },
  (fault) => guidedLangevin(() => [{ step: 1.2 }], fault),
);

const batches = kernelSpecimen("GGMC on two batches", { "they come in a fixed order": "invariance" }, (fault) => {
  const legs = [
    { step: 0.8, slope: 0.4, offset: -1 },
    { step: 0.8, slope: 1.6, offset: 1 },
  ];
  return guidedLangevin(inEitherOrder(legs, fault !== undefined));
});

const schedule = kernelSpecimen("GGMC on a schedule", { "the schedule is not symmetric": "invariance" }, (fault) =>
  guidedLangevin(inEitherOrder([{ step: 1.4 }, { step: 0.3 }], fault !== undefined)),
);

const STEP = 1.5;
const DAMPING = STEP * 0.05;

/** Zhang, Cooper and De Sa (2020), with one step in a block and gradient noise of unit variance. */
const amortized = kernelSpecimen(
  "AMAGOLD",
  {
    "the kinetic energy is counted twice": "invariance",
    "a rejection keeps the momentum's direction": "invariance",
    "the ratio uses another gradient than the one that moved it": "invariance",
  },
  (fault) =>
    defineKernel<"invariant", Float64Array, Float64Array>({
      name: "amagold",
      law: "invariant",
      auxiliary: { draw: (x, rng) => normals(x.length, rng), independent: true },
      transition({ state: x, auxiliary: p }, rng, target) {
        const middle = plus(x, STEP / 2, p);
        const exact = target.gradient(middle);
        const noisy = plus(exact, 1, normals(x.length, rng));
        const pushed = plus(mix(1 - DAMPING, p, STEP, noisy), Math.sqrt(4 * DAMPING), normals(x.length, rng));
        const q = times(1 / (1 + DAMPING), pushed);
        const counted = fault === "the ratio uses another gradient than the one that moved it" ? exact : noisy;
        const extra = fault === "the kinetic energy is counted twice" ? kinetic(p) - kinetic(q) : 0;
        const work = (-STEP / 2) * dot(counted, plus(p, 1, q));
        const state = metropolis(x, plus(middle, STEP / 2, q), work + extra, rng, target);
        if (state !== x) return { state, auxiliary: q };
        return { state, auxiliary: fault === "a rejection keeps the momentum's direction" ? p : times(-1, p) };
      },
    }),
);

export const MOMENTUM_SPECIMENS: readonly Specimen[] = [hamiltonian, quasiNewton, guided, batches, schedule, amortized];
