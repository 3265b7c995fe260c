import { expScalar, log1pScalar, logScalar } from "../math/index";
import { drawNormal } from "./normal";
import { drawUniform } from "./uniform";

export function drawExponential(stream: usize): f64 {
  return -logScalar(drawUniform(stream));
}

/** Marsaglia and Tsang (2000), for a shape of 1 or more. */
function drawByCubedNormal(stream: usize, shape: f64): f64 {
  const d = shape - 1.0 / 3.0;
  const spread = 1 / (3 * sqrt(d));
  while (true) {
    const z = drawNormal(stream);
    const t = spread * z;
    if (t <= -1) continue;
    const u = drawUniform(stream);
    const squeezed = u < 1 - 0.0331 * (z * z) * (z * z);
    // The paper's log ratio, rearranged so that it does not cancel when the shape is huge.
    if (squeezed || logScalar(u) < d * (3 * (log1pScalar(t) - t) + t * t * (1.5 - t))) {
      return d * ((1 + t) * (1 + t) * (1 + t));
    }
  }
}

/** Rate 1. NaN unless the shape is finite and above 0. A tiny shape often gives a draw that rounds to 0. */
export function drawGamma(stream: usize, shape: f64): f64 {
  if (!(shape > 0 && shape < Infinity)) return NaN;
  if (shape >= 1) return drawByCubedNormal(stream, shape);
  return drawByCubedNormal(stream, shape + 1) * expScalar(-drawExponential(stream) / shape);
}
