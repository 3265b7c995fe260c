// The ways to fill a population's increments. Each opens places, so belongs in a scope.
import type { Cloud } from "./cloud.js";
import type { WeightedMove } from "./moves/weighted.js";
import type { Place } from "./place.js";

export function drawStart(cloud: Cloud, place: Place): void {
  cloud.scoped(() => {
    const { space } = cloud.open(place);
    const point = space.createPoint();
    for (let i = 0; i < cloud.population.size; i++) {
      space.drawPrior(point);
      cloud.save(i, space, point);
    }
  });
}

export function writeLogLikelihoods(cloud: Cloud, place: Place): void {
  const { space } = cloud.open(place);
  // A draw that underflowed out of its own prior's support is a failure.
  cloud.measure(space, cloud.population.increments, (point) =>
    Number.isFinite(space.logPrior(point)) ? space.logLikelihood(point) : NaN,
  );
}

/** The log ratio of the two densities where each particle stands. */
export function writeDifferences(cloud: Cloud, from: Place, to: Place): void {
  const { workspace, population } = cloud;
  const [{ space: old }, { space }] = [cloud.open(from), cloud.open(to)];
  const olds = workspace.allocate(population.size);
  cloud.measure(old, olds, (point) => old.logDensity(point));
  cloud.forget();
  cloud.measure(space, population.increments, (point, i) => {
    const value = space.logDensity(point);
    // The density gives −∞ for NaN too, which must be counted.
    const isFailure = value === -Infinity && !(space.logPrior(point) + space.logLikelihood(point) < Infinity);
    return isFailure ? NaN : value - workspace.f64[(olds >>> 3) + i];
  });
}

/** Enough to notice, 99 times in 100, a region that holds a twentieth of the mass. */
const PROBES = 100;

/** Whether a sample of the particles has one where the place's density is 0. It changes none of them. */
export function liesOutside(cloud: Cloud, place: Place): boolean {
  const { space } = cloud.open(place);
  const point = space.createPoint();
  const { size } = cloud.population;
  for (let i = 0; i < size; i += Math.ceil(size / PROBES)) {
    if (!cloud.isAlive(i)) continue;
    cloud.load(i, space, point);
    space.write(point, space.read(point), "smc");
    if (space.logDensity(point) === -Infinity) return true;
  }
  return false;
}

export function writeMoveWeights(
  cloud: Cloud,
  from: Place,
  to: Place,
  move: WeightedMove<unknown>,
  stage: number,
): void {
  const [{ space: old }, { space }] = [cloud.open(from), cloud.open(to)];
  const bridge = Object.freeze({ stage, from: old.userTarget().logDensity, to: space.userTarget().logDensity });
  cloud.measure(space, cloud.population.increments, (point) => {
    const { state, logWeight } = move.move(space.read(point), cloud.stream.rng, bridge);
    space.write(point, state, move.name);
    return logWeight;
  });
}
