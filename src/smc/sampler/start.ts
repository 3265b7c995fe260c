import { describeValue, OptionError } from "../../core/errors.js";
import { checkOptions, numberRule, optional } from "../../core/options.js";
import { readReference } from "../../kernels/basic/reference.js";
import type { AnyTarget } from "../../kernels/load-space.js";
import type { Metric } from "../../kernels/metrics/metric.js";
import { isStateDensity } from "../../kernels/state-density.js";
import { multiNormal, multiStudentT } from "../../model/distributions/multivariate.js";
import { normal, studentT } from "../../model/distributions/real.js";
import { isModel, type Model, model } from "../../model/model.js";
import { targetLayout } from "../../model/target.js";

/** A normal or Student t law on the unconstrained scale. The results of `laplace` and `expectationPropagation` are such. */
export interface EllipticalStart {
  /** Default 0. */
  readonly mean?: ArrayLike<number>;
  /** The covariance, or the t's scale matrix. Default the identity. Under a diagonal one, the coordinates are independent. */
  readonly metric?: Metric;
  /** Above 0. Default ∞, the normal. */
  readonly degreesOfFreedom?: number;
}

/** An elliptical law, or a model whose prior is the law. That model's parameters must be declared as the target's are. */
export type StartLaw = EllipticalStart | Model;

const WHERE = "smc: start";

function covarianceOf(metric: Metric & { readonly form: "dense" | "lowRank" }): readonly (readonly number[])[] {
  if (metric.form === "dense") return metric.covariance;
  const { variances, directions, eigenvalues } = metric;
  const stretch = (i: number, j: number): number =>
    directions.reduce((sum, along, k) => sum + (eigenvalues[k] - 1) * (along[i] * along[j]), Number(i === j));
  return variances.map((a, i) => variances.map((b, j) => Math.sqrt(a * b) * stretch(i, j)));
}

function ellipticalModel(start: EllipticalStart, dim: number): Model {
  if (typeof start !== "object" || start === null || ("kind" in start && !("metric" in start))) {
    const mend = "Give laplace(target), { mean, metric }, or a model whose prior is the law";
    throw new OptionError("smc", `start is ${describeValue(start)}`, mend);
  }
  if (!("kind" in start)) checkOptions(WHERE, start, ["mean", "metric", "degreesOfFreedom"]);
  const { mean = new Float64Array(dim), metric } = readReference(WHERE, start);
  const positive = numberRule("a number above 0", (x) => x > 0);
  const nu = optional(WHERE, "degreesOfFreedom", start.degreesOfFreedom, positive) ?? Infinity;
  const form = metric ?? { form: "unit" };
  const size = form.form === "unit" ? dim : (form.form === "dense" ? form.covariance : form.variances).length;
  if (mean.length !== dim || size !== dim) {
    const problem = `its mean has ${mean.length} coordinates and its metric ${size}, and the target has ${dim}`;
    throw new OptionError(WHERE, problem, "Give one for each unconstrained coordinate");
  }
  const centre = Float64Array.from(mean);
  return model((m) => {
    if (form.form === "dense" || form.form === "lowRank") {
      const scale = covarianceOf(form);
      m.param("x", nu === Infinity ? multiNormal(centre, scale) : multiStudentT(nu, centre, scale));
    } else {
      const scale = form.form === "unit" ? 1 : form.variances.map(Math.sqrt);
      m.param("x", nu === Infinity ? normal(centre, scale) : studentT(nu, centre, scale), { shape: [dim] });
    }
  });
}

/** The start law as a model whose prior it is. */
export function startModel(start: StartLaw, target: AnyTarget): Model {
  if (isStateDensity(target)) {
    throw new OptionError(WHERE, "a target from densityOver begins at its own drawPrior", "Leave start out");
  }
  const discreteIn = (each: Model | typeof target): string =>
    targetLayout(each)
      .parameters.flatMap(({ discrete, offset, size }) => (discrete === undefined ? [] : [`${offset}+${size}`]))
      .join();
  const { dim } = targetLayout(target);
  const law = isModel(start) ? start : ellipticalModel(start, dim);
  const layout = targetLayout(law);
  if (!layout.properPrior) throw new OptionError(WHERE, "its own prior is improper", "Give it proper priors alone");
  if (layout.dim !== dim || discreteIn(law) !== discreteIn(target)) {
    const problem = `its ${layout.dim} coordinates are not of the same number and kinds as the target's ${dim}`;
    throw new OptionError(WHERE, problem, "Give a model that declares the same parameters in the same order");
  }
  return law;
}
