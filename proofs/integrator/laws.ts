import { logDeterminant } from "../../src/core/linalg.js";
import { log } from "../../src/core/math.js";
import type { Integrator } from "../../src/kernels/integrators/integrator.js";
import { brief, type CheckedLaw } from "../report.js";
import { type Jacobians, type Orbit, placeOf } from "./orbit.js";
import { along, dot, largest, type Vector } from "./system.js";

/** What was seen to be wrong; or that nothing was; or that the case can show nothing, as an unstable run cannot. */
export type Verdict = { readonly seen: string } | "holds" | "moot";

export interface IntegratorLaw {
  readonly law: CheckedLaw;
  claimedBy(integrator: Integrator): boolean;
  /** `tolerance` is the relative error allowed in one well-conditioned step. */
  judge(orbit: Orbit, integrator: Integrator, tolerance: number): Verdict;
  readonly causes: readonly string[];
}

/** Finite differences magnify a step's error by about the reciprocal of their spacing. */
const DIFFERENCE_GAIN = 1000;
/** The finer differences' error is about a fifteenth of their disagreement with the coarser. */
const DISAGREEMENT_GAIN = 10;
const TINY_STEP = 1e-4;
const HALVINGS = 9;
const SLOPES = 3;
/** Orders are whole numbers, so a measured one must be nearer to the next below before it fails. */
const ORDER_SLACK = 0.6;

function distance(a: Vector, b: Vector): number {
  return largest(along(a, -1, b));
}

function flipped(place: Vector): Vector {
  return place.map((value, i) => (2 * i < place.length ? value : -value));
}

function judgeValidity(orbit: Orbit, _: Integrator, tolerance: number): Verdict {
  const { position, momentum, stepSize } = orbit.settings;
  if (!orbit.run(position, momentum, TINY_STEP * stepSize, 1).success) {
    return { seen: `a step of only ${brief(TINY_STEP * stepSize)} failed or gave NaN` };
  }
  const [first, second] = [orbit.from(), orbit.from()];
  if (!first.success && !second.success) return "holds";
  const gap = distance(placeOf(first), placeOf(second));
  // A solver that starts from its last answer is repeatable only to its tolerance.
  if (gap <= DIFFERENCE_GAIN * tolerance * (1 + largest(placeOf(first))) || !orbit.jacobians()) return "holds";
  return { seen: `two runs from the same start ended ${brief(gap)} apart` };
}

function judgeReversibility(orbit: Orbit, { noisy }: Integrator, tolerance: number): Verdict {
  const { stepSize, steps } = orbit.settings;
  const [end, jacobians] = [orbit.from(), orbit.jacobians()];
  if (!end.success || jacobians === undefined) return "moot";
  const allowed = tolerance * steps * jacobians.stretch * (1 + largest([...orbit.start, ...placeOf(end)]));
  const mirrored = orbit.from([...flipped(placeOf(end)), ...end.reverseNoise]);
  const returns = [
    { how: "flipping the momentum and stepping on", back: mirrored, wanted: flipped(orbit.start) },
    ...(noisy
      ? []
      : [
          { how: "stepping by −ε", back: orbit.run(end.position, end.momentum, -stepSize, steps), wanted: orbit.start },
        ]),
  ];
  // An implicit solver may converge one way and not the other; that step is refused, and is no counterexample.
  if (returns.every(({ back }) => !back.success)) return "moot";
  for (const { how, back, wanted } of returns) {
    if (!back.success) return { seen: `${how} failed, where the other way back did not` };
    const miss = distance(placeOf(back), wanted);
    if (!(miss <= allowed)) return { seen: `${how} missed the start by ${brief(miss)}` };
  }
  return "holds";
}

/** A number that should be 0, from the finer differences, if it is further from 0 than their error allows. */
function excess(jacobians: Jacobians, tolerance: number, measure: (matrix: readonly Vector[]) => Vector): boolean {
  const [fine, coarse] = [measure(jacobians.fine), measure(jacobians.coarse)];
  const floor = DIFFERENCE_GAIN * tolerance * jacobians.stretch * jacobians.stretch;
  const disagreement = distance(fine, coarse);
  return !(largest(fine) <= floor + DISAGREEMENT_GAIN * (Number.isNaN(disagreement) ? 0 : disagreement));
}

/** With noise, this is of the map that also takes the noise to that of the way back. */
function judgeJacobian(orbit: Orbit, _: Integrator, tolerance: number): Verdict {
  const [end, jacobians] = [orbit.from(), orbit.jacobians()];
  if (!end.success || jacobians === undefined) return "moot";
  const logJacobian = (matrix: readonly Vector[]): number => logDeterminant(matrix.flat(), matrix.length);
  if (excess(jacobians, tolerance, (matrix) => [logJacobian(matrix) - end.logJacobian])) {
    const measured = logJacobian(jacobians.fine).toPrecision(7);
    return { seen: `its log Jacobian is ${measured} by finite differences, and it claims ${end.logJacobian}` };
  }
  const [noise, reverseNoise] = [orbit.settings.noise ?? [], [...end.reverseNoise]];
  const before = orbit.system.energy(orbit.start) + dot(noise, noise) / 2;
  const after = orbit.system.energy(placeOf(end)) + dot(reverseNoise, reverseNoise) / 2;
  const owed = before - after + end.logJacobian;
  if (Math.abs(owed - end.logAcceptance) <= tolerance * (1 + Math.abs(before) + Math.abs(after))) return "holds";
  return { seen: `its log acceptance ratio is ${end.logAcceptance}, where the energies and Jacobian give ${owed}` };
}

function judgeSymplecticity(orbit: Orbit, _: Integrator, tolerance: number): Verdict {
  const jacobians = orbit.jacobians();
  if (jacobians === undefined) return "moot";
  const { dim } = orbit;
  const area = (u: Vector, v: Vector): number =>
    dot(u.slice(0, dim), v.slice(dim)) - dot(v.slice(0, dim), u.slice(dim));
  const changes = (matrix: readonly Vector[]): Vector =>
    matrix.flatMap((u, i) => matrix.slice(i).map((v, ahead) => area(u, v) - Number(ahead === dim)));
  if (!excess(jacobians, tolerance, changes)) return "holds";
  return { seen: `it changes the symplectic form by ${brief(largest(changes(jacobians.fine)))}` };
}

/** The error of one step, in the energy and against the exact flow, falls as ε^(order + 1). */
function judgeOrder(orbit: Orbit, { order }: Integrator, tolerance: number): Verdict {
  const { system, start, settings } = orbit;
  const run = orbit.frictionless();
  const energy = system.energy(start);
  const floor = tolerance * (1 + largest([...start, energy]));
  const errors: number[] = [];
  for (let i = 0, step = 2 * settings.stepSize; i <= HALVINGS; i++, step /= 2) {
    const end = run(settings.position, settings.momentum, step, 1);
    const place = placeOf(end);
    const error = Math.max(distance(place, system.flow(start, step)), Math.abs(system.energy(place) - energy));
    if (end.success && error <= floor) break;
    errors.push(end.success && Number.isFinite(error) ? error : Number.NaN);
  }
  const last = errors.slice(-SLOPES - 1);
  if (last.some(Number.isNaN)) return "moot";
  const orders = last.slice(1).map((error, i) => log(last[i] / error) / Math.LN2 - 1);
  // Where two terms of the error cancel, two slopes in a row can be low, but not three.
  if (orders.length < SLOPES || orders.some((seen) => seen > order - ORDER_SLACK)) return "holds";
  return { seen: `as the step is halved its error falls at order ${orders[SLOPES - 1].toFixed(1)}, not ${order}` };
}

export const VALIDITY_CAUSES: readonly string[] = [
  "it remembers a gradient or a position from an earlier call, or draws numbers of its own",
  "it divides by a momentum or a gradient that can be 0",
  "it was written for one dimension or model: pass dim or targets",
];

export const INTEGRATOR_LAWS: readonly IntegratorLaw[] = [
  { law: "validity", claimedBy: () => true, judge: judgeValidity, causes: VALIDITY_CAUSES },
  {
    law: "reversibility",
    claimedBy: ({ reversible }) => reversible,
    judge: judgeReversibility,
    causes: [
      "its parts do not read the same backwards, or the last kick uses the first one's gradient",
      "an implicit equation is given a fixed number of sweeps, or solved less closely than the option tolerance",
      "the step's length depends on the state, or its sign is lost",
    ],
  },
  {
    law: "volume",
    claimedBy: ({ keepsVolume }) => keepsVolume,
    judge: judgeJacobian,
    causes: [
      "a kick depends on the momentum or a drift on the position, so it must report a logJacobian",
      "position and momentum are both updated from their old values",
    ],
  },
  {
    law: "jacobian",
    claimedBy: ({ keepsVolume }) => !keepsVolume,
    judge: judgeJacobian,
    causes: [
      "the log Jacobian has the wrong sign, or lacks a factor of the dimension",
      "a determinant is taken at the old point in place of the new: that cancels on a round trip",
    ],
  },
  {
    law: "symplecticity",
    claimedBy: ({ symplectic }) => symplectic,
    judge: judgeSymplecticity,
    causes: ["a kick's force is not a gradient, as when a matrix multiplies it or it is clipped"],
  },
  {
    law: "order",
    claimedBy: () => true,
    judge: judgeOrder,
    causes: [
      "a coefficient is mistyped or rounded, or the shares of a step do not sum to 1",
      "the drift uses the momentum in place of system.velocity(momentum), or the gradient has the wrong sign",
    ],
  },
];
