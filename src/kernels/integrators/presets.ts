import { refuseArguments } from "../../core/options.js";
import { frozenOptions, preset } from "../description.js";
import type { Integrator } from "./integrator.js";
import { checkFriction, drift, type FrictionOptions, kick, refresh, splitting } from "./splitting.js";

/** Kick, drift, kick (velocity Verlet): second order, one gradient a step. The default everywhere. */
export function leapfrog(...none: readonly never[]): Integrator<true, false> {
  refuseArguments("leapfrog", none);
  return preset("leapfrog", [], splitting([kick(0.5), drift(1), kick(0.5)]));
}

/** Drift, kick, drift: second order, one gradient a step. NUTS also needs the density at the end of each. */
export function positionLeapfrog(...none: readonly never[]): Integrator<true, false> {
  refuseArguments("positionLeapfrog", none);
  return preset("positionLeapfrog", [], splitting([drift(0.5), kick(1), drift(0.5)]));
}

/** The two-stage scheme of least energy error on Gaussians (Blanes, Casas and Sanz-Serna, 2014): two gradients a step. */
export function twoStage(...none: readonly never[]): Integrator<true, false> {
  refuseArguments("twoStage", none);
  const b = 0.211781;
  return preset("twoStage", [], splitting([kick(b), drift(0.5), kick(1 - 2 * b), drift(0.5), kick(b)]));
}

/** The three-stage scheme of the same authors: second order, three gradients a step. It pays in high dimensions. */
export function threeStage(...none: readonly never[]): Integrator<true, false> {
  refuseArguments("threeStage", none);
  const b = 0.11888010966548;
  const a = 0.29619504261126;
  const flows = [kick(b), drift(a), kick(0.5 - b), drift(1 - 2 * a), kick(0.5 - b), drift(a), kick(b)] as const;
  return preset("threeStage", [], splitting(flows));
}

/** Three leapfrog steps, the middle one backwards (Yoshida, 1990): fourth order, three gradients a step. */
export function fourthOrder(...none: readonly never[]): Integrator<true, false> {
  refuseArguments("fourthOrder", none);
  const cubeRootOfTwo = 1.2599210498948732;
  const a = 1 / (2 - cubeRootOfTwo);
  const inner = kick((1 - a) / 2);
  return preset(
    "fourthOrder",
    [],
    splitting([kick(a / 2), drift(a), inner, drift(1 - 2 * a), inner, drift(a), kick(a / 2)]),
  );
}

/** Langevin dynamics as a leapfrog step between two half refreshments. */
export function obabo(options: FrictionOptions = {}): Integrator<true, true> {
  const friction = checkFriction("obabo", options);
  const flows = [refresh(0.5), kick(0.5), drift(1), kick(0.5), refresh(0.5)] as const;
  return preset("obabo", [frozenOptions(options)], splitting(flows, { friction }));
}

/** Langevin dynamics with the refreshment in mid-drift. Even unadjusted, its positions are exact on a Gaussian. */
export function baoab(options: FrictionOptions = {}): Integrator<true, true> {
  const friction = checkFriction("baoab", options);
  const flows = [kick(0.5), drift(0.5), refresh(1), drift(0.5), kick(0.5)] as const;
  return preset("baoab", [frozenOptions(options)], splitting(flows, { friction }));
}

/** Kick, then drift: first order. Flipping the momentum does not undo it, so it can only be run `unadjusted`. */
export function symplecticEuler(...none: readonly never[]): Integrator<false, false> {
  refuseArguments("symplecticEuler", none);
  return preset("symplecticEuler", [], splitting([kick(1), drift(1)]));
}
