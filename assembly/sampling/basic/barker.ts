// The proposal of Livingstone and Zanella (2022), in the coordinates that a metric whitens.
import { bytes, vectorMultiply, vectorScale, vectorSum } from "../../linalg/vector";
import { logisticPass, softplusPass } from "../../math/index";
import { fillNormal } from "../../random/normal";
import { drawBernoulli } from "../../random/uniform";
import { addColoured, colourTransposed, Metric } from "../dynamics/metric";
import { Point, vectorBytes } from "../point";
import { ensureGradient, evaluateGradient, Target } from "../target";

/** −Σ log logistic(sign·jumpᵢ·slopeᵢ): minus the log chance of the signs of sign·jump. It spoils `slope`. */
function surprise(slope: usize, jump: usize, sign: f64, dim: i32): f64 {
  vectorMultiply(slope, slope, jump, dim);
  vectorScale(slope, -sign, slope, dim);
  softplusPass(slope, slope, dim);
  return vectorSum(slope, dim);
}

/** Fills and evaluates `to`, and gives the Hastings term. `scratch` is three vectors. */
export function barkerStep(
  target: Target, metric: Metric, stream: usize, to: Point, from: Point, step: f64, scratch: usize,
): f64 {
  const dim = target.dim;
  const jump = scratch, slope = jump + vectorBytes(dim), spare = slope + vectorBytes(dim);
  ensureGradient(target, from);
  colourTransposed(metric, slope, target.gradientOf(from));
  fillNormal(stream, jump, dim);
  vectorScale(jump, step, jump, dim);
  vectorMultiply(spare, jump, slope, dim);
  logisticPass(spare, spare, dim);
  for (let i: usize = 0; i < bytes(dim); i += 8) {
    if (!drawBernoulli(stream, load<f64>(spare + i))) store<f64>(jump + i, -load<f64>(jump + i));
  }
  const forwards = surprise(slope, jump, 1, dim);
  addColoured(metric, to.x, from.x, 1, jump, spare);
  evaluateGradient(target, to);
  if (to.logDensity == -Infinity) return -Infinity;
  colourTransposed(metric, slope, target.gradientOf(to));
  return forwards - surprise(slope, jump, -1, dim);
}
