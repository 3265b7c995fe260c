import { exp, tanh } from "../../../src/core/math.js";
import { defineIntegrator, type HamiltonianSystem, type Integrator, type PhasePoint } from "../../../src/index.js";
import { type CheckedLaw, checkIntegrator } from "../../index.js";
import { kinetic, mix, plus, times } from "../vectors.js";
import { type Specimen, specimen } from "./bug.js";

function integratorSpecimen<const Fault extends string>(
  name: string,
  faults: Readonly<Record<Fault, CheckedLaw>>,
  build: (fault: NoInfer<Fault> | undefined) => Integrator,
): Specimen {
  return specimen(name, faults, (fault, seed) => checkIntegrator(build(fault), { seed }));
}

type Field = Pick<HamiltonianSystem, "gradient" | "velocity">;

function leapfrog({ position, momentum }: PhasePoint, step: number, { gradient, velocity }: Field): PhasePoint {
  const half = plus(momentum, step / 2, gradient(position));
  const next = plus(position, step, velocity(half));
  return { position: next, momentum: plus(half, step / 2, gradient(next)) };
}

const CLAIMS = { reversible: true, keepsVolume: true, symplectic: true } as const;

const plain = integratorSpecimen(
  "leapfrog",
  {
    "the force lacks its minus sign": "order",
    "the drift ignores the metric": "order",
    "the force is preconditioned and the drift is not": "symplecticity",
    "both kicks use the first gradient": "volume",
    "one whole kick comes before the drift": "reversibility",
  },
  (fault) =>
    defineIntegrator({
      name: "leapfrog",
      ...CLAIMS,
      step(from, step, system) {
        const field = { gradient: system.gradient, velocity: system.velocity };
        if (fault === "the force lacks its minus sign") field.gradient = (x) => times(-1, system.gradient(x));
        if (fault === "the drift ignores the metric") field.velocity = (p) => Float64Array.from(p);
        if (fault === "the force is preconditioned and the drift is not") {
          field.gradient = (x) => system.gradient(x).map((g, i) => g * (1 + i));
        }
        if (fault === "both kicks use the first gradient") field.gradient = () => system.gradient(from.position);
        if (fault !== "one whole kick comes before the drift") return leapfrog(from, step, field);
        const momentum = plus(from.momentum, step, system.gradient(from.position));
        return { position: plus(from.position, step, system.velocity(momentum)), momentum };
      },
    }),
);

const triple = integratorSpecimen(
  "Yoshida's scheme",
  { "a square root stands for the cube root": "order" },
  (fault) => {
    const outer = 1 / (2 - (fault === undefined ? 1.2599210498948732 : Math.SQRT2));
    return defineIntegrator({
      name: "yoshida",
      ...CLAIMS,
      order: 4,
      step: (from, step, system) =>
        [outer, 1 - 2 * outer, outer].reduce((at, share) => leapfrog(at, share * step, system), from),
    });
  },
);

const implicit = integratorSpecimen("implicit midpoint", { "it stops after six sweeps": "reversibility" }, (fault) =>
  defineIntegrator({
    name: "midpoint",
    ...CLAIMS,
    step({ position, momentum }, step, system) {
      let [x, p] = [position, momentum];
      for (let sweep = 1; sweep <= 100; sweep++) {
        const q = plus(momentum, step, system.gradient(mix(0.5, position, 0.5, x)));
        const y = plus(position, step, system.velocity(mix(0.5, momentum, 0.5, q)));
        const change = kinetic(plus(y, -1, x)) + kinetic(plus(q, -1, p));
        [x, p] = [y, q];
        if (fault === undefined ? change < 1e-27 : sweep === 6) return { position: x, momentum: p };
      }
      return undefined;
    },
  }),
);

/** Leapfrog between a rescaling of the momentum and its inverse: reversible and of order 2, but it changes volume. */
export function rescaledLeapfrog(reported: (logJacobian: number, dim: number) => number): Integrator<true, false> {
  return defineIntegrator({
    name: "rescaled",
    reversible: true,
    keepsVolume: false,
    step({ position, momentum }, step, system) {
      const logFactor = (x: Float64Array): number => step * step * tanh(x[0]);
      const end = leapfrog({ position, momentum: times(exp(logFactor(position)), momentum) }, step, system);
      const logJacobian = reported(system.dim * (logFactor(position) - logFactor(end.position)), system.dim);
      return { position: end.position, momentum: times(exp(-logFactor(end.position)), end.momentum), logJacobian };
    },
  });
}

// Each of these cancels on a round trip.
const rescaled = integratorSpecimen(
  "a step that changes volume",
  {
    "its two determinants are swapped": "jacobian",
    "its log Jacobian lacks the dimension": "jacobian",
    "its log Jacobian is 0.25% off": "jacobian",
  },
  (fault) =>
    rescaledLeapfrog((right, dim) => {
      if (fault === "its two determinants are swapped") return -right;
      if (fault === "its log Jacobian lacks the dimension") return right / dim;
      return fault === undefined ? right : 1.0025 * right;
    }),
);

export const INTEGRATOR_SPECIMENS: readonly Specimen[] = [plain, triple, implicit, rescaled];
