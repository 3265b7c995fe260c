// The shape of a weighted cloud of real vectors.
import { cholesky } from "../../../core/linalg.js";
import type { Pointer } from "../../../core/workspace.js";
import { diagonalMetric, type Metric, metricOf } from "../../../kernels/metrics/metric.js";
import { EXTENSION } from "../../generated/extension.js";
import type { Cloud, Range } from "../cloud.js";

const LARGEST_DENSE = 200;
/** The effective particles that a dense metric needs for each coordinate. */
const DENSE_NEED = 3;

export function weightsIn({ workspace, population }: Cloud, { first, count }: Range): Float64Array {
  return workspace.view(population.weights + 8 * first, count);
}

export function essOf(cloud: Cloud, range: Range): number {
  const { core } = cloud.workspace;
  const weights = cloud.population.weights + 8 * range.first;
  const total = core.vectorSum(weights, range.count);
  return total > 1e-100 ? (total * total) / core.vectorDot(weights, weights, range.count) : 0;
}

/** Several times as quick as `Array.from`, which goes through an iterator. */
function frozenCopy(values: Float64Array): readonly number[] {
  const copy: number[] = [];
  for (let i = 0; i < values.length; i++) copy.push(values[i]);
  return Object.freeze(copy);
}

/** Means and standard deviations, in memory that it allocates. */
export class Shape {
  readonly means: Pointer;
  readonly spreads: Pointer;
  private readonly cloud: Cloud;
  private readonly range: Range;

  constructor(cloud: Cloud, range: Range = cloud.all) {
    const { workspace, dim, stride, population } = cloud;
    const { first, count } = range;
    this.cloud = cloud;
    this.range = range;
    this.means = workspace.allocate(dim);
    this.spreads = workspace.allocate(dim);
    workspace
      .extended(EXTENSION)
      .columnMoments(
        this.means,
        this.spreads,
        cloud.position(first),
        stride,
        population.weights + 8 * first,
        count,
        dim,
      );
  }

  /** A row for each particle, centred, divided by the spreads and multiplied by the root of its weight. */
  standardised(): Pointer {
    const { cloud, means, spreads } = this;
    const { workspace, dim, stride, population } = cloud;
    const { first, count } = this.range;
    const out = workspace.allocate(count * dim + 1);
    workspace
      .extended(EXTENSION)
      .standardise(out, cloud.position(first), stride, population.weights + 8 * first, means, spreads, count, dim);
    return out;
  }

  diagonal(): Metric {
    const spreads = this.cloud.workspace.read(this.spreads, this.cloud.dim);
    return diagonalMetric(spreads.map((spread) => Math.max(spread * spread, 1e-300)));
  }

  /** The covariance: dense if the particles are enough to estimate it, and diagonal if not. */
  metric(): Metric {
    const { cloud, range } = this;
    const { workspace, dim } = cloud;
    if (dim === 1 || dim > LARGEST_DENSE || essOf(cloud, range) < DENSE_NEED * dim) return this.diagonal();
    const [rows, product] = [this.standardised(), workspace.allocate(dim * dim)];
    workspace.core.matMul(product, rows, rows, dim, range.count, dim, 1, 0);
    const total = workspace.core.vectorSum(cloud.population.weights + 8 * range.first, range.count);
    const [spreads, flat] = [workspace.read(this.spreads, dim), workspace.read(product, dim * dim)];
    for (let i = 0, at = 0; i < dim; i++) {
      for (let j = 0; j < dim; j++, at++) flat[at] = (flat[at] / total) * (spreads[i] * spreads[j]);
    }
    const factor = cholesky(flat, dim);
    // A pivot that is all rounding means that the particles lie in a subspace, which moves must be able to leave.
    if (factor === undefined || spreads.some((spread, i) => factor[i * (dim + 1)] < 1e-6 * spread))
      return this.diagonal();
    const covariance = Array.from(spreads, (_, i) => frozenCopy(flat.subarray(i * dim, (i + 1) * dim)));
    return metricOf({
      form: "dense",
      covariance: Object.freeze(covariance),
      factor: frozenCopy(factor),
    });
  }

  /** The unit vector along which the standardised particles spread most, by power iteration. */
  leadingDirection(): Pointer {
    const { workspace, dim } = this.cloud;
    const { core } = workspace;
    const { count } = this.range;
    const [rows, scores, direction] = [this.standardised(), workspace.allocate(count), workspace.allocate(dim)];
    core.fillNormal(this.cloud.stream.pointer, direction, dim);
    for (let round = 0; round < 8; round++) {
      core.matVec(scores, rows, direction, count, dim, dim);
      core.matTVec(direction, rows, scores, count, dim, dim);
      const length = Math.sqrt(core.vectorDot(direction, direction, dim));
      core.vectorScale(direction, length > 0 ? 1 / length : 0, direction, dim);
    }
    return direction;
  }
}
