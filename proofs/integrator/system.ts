// The Hamiltonian system, worked out apart from the code under test.
import { match } from "ts-pattern";
import type { Metric } from "../../src/kernels/metrics/metric.js";
import { type CompiledTarget, compile } from "../../src/model/compile.js";
import type { Target } from "../../src/model/target.js";

export type Vector = readonly number[];

export function dot(a: Vector, b: Vector): number {
  return a.reduce((sum, entry, i) => sum + entry * b[i], 0);
}

/** a + factor·b. */
export function along(a: Vector, factor: number, b: Vector): number[] {
  return a.map((entry, i) => entry + factor * b[i]);
}

export function largest(values: Vector): number {
  return values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
}

function velocityOf(metric: Metric, momentum: Vector): Vector {
  return match(metric)
    .with({ form: "unit" }, () => momentum)
    .with({ form: "diagonal" }, ({ variances }) => momentum.map((p, i) => p * variances[i]))
    .with({ form: "dense" }, ({ covariance }) => covariance.map((row) => dot(row, momentum)))
    .with({ form: "lowRank" }, ({ variances, directions, eigenvalues }) => {
      const scaled = (values: Vector): Vector => values.map((value, i) => value * Math.sqrt(variances[i]));
      const r = scaled(momentum);
      return scaled(directions.reduce((sum, u, j) => along(sum, (eigenvalues[j] - 1) * dot(u, r), u), r));
    })
    .with({ form: "householder" }, ({ variances, mirrors }) => {
      const mirrored = (z: Vector, u: Vector): Vector => along(z, -2 * dot(u, z), u);
      const turned = mirrors.reduceRight(mirrored, momentum);
      return mirrors.reduce(
        mirrored,
        turned.map((p, i) => p * variances[i]),
      );
    })
    .exhaustive();
}

/** The midpoint rule with these numbers of substeps, extrapolated, is of order 12. */
const SUBSTEPS = [2, 4, 6, 8, 10, 12];

/** Differences cost many energies, so a field that comes from them is followed to order 6 only. */
const FEWER_SUBSTEPS = [2, 4, 6];
const SPACING = 1 / 1024;

/** The energy is quadratic in the momentum, where one central difference is exact. */
function differencedField(energy: (place: Vector) => number, place: Vector): Vector {
  const dim = place.length / 2;
  const slope = (j: number, h: number): number =>
    (energy(place.with(j, place[j] + h)) - energy(place.with(j, place[j] - h))) / (2 * h);
  return place.map((_, j) =>
    j < dim ? slope(dim + j, 1) : (slope(j - dim, 2 * SPACING) - 4 * slope(j - dim, SPACING)) / 3,
  );
}

/** A place in phase space is the position followed by the momentum. */
export class System {
  private readonly target: CompiledTarget;
  private readonly metric: Metric;
  private readonly curvedEnergy: ((place: Vector) => number) | undefined;

  /** Where the metric depends on the position, the energy is given, and the flow comes from its differences alone. */
  constructor(target: Target, metric: Metric, curvedEnergy?: (place: Vector) => number) {
    this.curvedEnergy = curvedEnergy;
    this.target = compile(target);
    this.metric = metric;
  }

  energy(place: Vector): number {
    if (this.curvedEnergy) return this.curvedEnergy(place);
    const [x, p] = [place.slice(0, this.target.dim), place.slice(this.target.dim)];
    return dot(p, velocityOf(this.metric, p)) / 2 - this.target.logDensity(x);
  }

  /** Where the exact flow leads in a short time, by Gragg's extrapolated midpoint rule. */
  flow(place: Vector, time: number): Vector {
    let row: Vector[] = [];
    for (const [k, count] of (this.curvedEnergy ? FEWER_SUBSTEPS : SUBSTEPS).entries()) {
      const next = [this.midpoint(place, time / count, count)];
      for (const [j, coarser] of row.entries()) {
        const ratio = count / SUBSTEPS[k - j - 1];
        next.push(along(next[j], 1 / (ratio * ratio - 1), along(next[j], -1, coarser)));
      }
      row = next;
    }
    return row[row.length - 1];
  }

  private midpoint(place: Vector, step: number, count: number): Vector {
    let [previous, current] = [place, along(place, step, this.field(place))];
    for (let i = 1; i < count; i++) [previous, current] = [current, along(previous, 2 * step, this.field(current))];
    return current;
  }

  private field(place: Vector): Vector {
    if (this.curvedEnergy) return differencedField(this.curvedEnergy, place);
    const { dim } = this.target;
    return [...velocityOf(this.metric, place.slice(dim)), ...this.target.gradient(place.slice(0, dim))];
  }
}
