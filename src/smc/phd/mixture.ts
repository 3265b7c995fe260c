// Keeping a Gaussian mixture small (Vo and Ma, 2006).
import { dot, solve } from "../../core/linalg.js";

/** One term of an intensity. Its covariance is laid out row by row. */
export interface Component {
  readonly weight: number;
  readonly mean: Float64Array;
  readonly covariance: Float64Array;
}

export interface Reduction {
  readonly pruneBelow: number;
  readonly mergeWithin: number;
  readonly maxComponents: number;
}

export function massOf(components: readonly Component[]): number {
  return components.reduce((sum, { weight }) => sum + weight, 0);
}

/** The one Gaussian with the same mass, mean and covariance. */
function merged(group: readonly Component[]): Component {
  const [weight, size] = [massOf(group), group[0].mean.length];
  const average = (value: (each: Component) => number): number =>
    group.reduce((sum, each) => sum + each.weight * value(each), 0) / weight;
  const mean = group[0].mean.map((_, i) => average((each) => each.mean[i]));
  const covariance = group[0].covariance.map((_, at) => {
    const [i, j] = [Math.floor(at / size), at % size];
    return average((each) => each.covariance[at] + (each.mean[i] - mean[i]) * (each.mean[j] - mean[j]));
  });
  return { weight, mean, covariance };
}

/** Whether a point lies within a squared distance of a component, in that component's own standard deviations. */
function isNear({ mean, covariance }: Component, point: Float64Array, within: number): boolean {
  const size = mean.length;
  // The distance is at least that along any one axis, which settles most pairs.
  if (mean.some((value, i) => (value - point[i]) * (value - point[i]) > within * covariance[i * (size + 1)]))
    return false;
  const gap = mean.map((value, i) => value - point[i]);
  const scaled = solve(covariance, gap, size);
  return scaled !== undefined && dot(gap, scaled) <= within;
}

const heaviestFirst = (a: Component, b: Component): number => b.weight - a.weight;

export function reduced(
  components: readonly Component[],
  { pruneBelow, mergeWithin, maxComponents }: Reduction,
): Component[] {
  let left = components.filter(({ weight }) => weight > pruneBelow).sort(heaviestFirst);
  if (mergeWithin === 0) return left.slice(0, maxComponents);
  const kept: Component[] = [];
  while (left.length > 0) {
    const [heaviest] = left;
    const group = new Set(left.filter((each) => each === heaviest || isNear(each, heaviest.mean, mergeWithin)));
    kept.push(merged([...group]));
    left = left.filter((each) => !group.has(each));
  }
  return kept.sort(heaviestFirst).slice(0, maxComponents);
}
