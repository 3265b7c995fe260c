// Moves built on a normal distribution N(mean, Σ). Each divides it out of the target, so none needs it to be the prior.
import { vectorAxpy, vectorDot, vectorScale } from "../../linalg/vector";
import { cosScalar, log1pScalar, sinScalar } from "../../math/index";
import { drawExponential, drawGamma } from "../../random/gamma";
import { fillNormal } from "../../random/normal";
import { drawUniform } from "../../random/uniform";
import { addColoured, colour, Metric, whiten } from "../dynamics/metric";
import { copyPoint, KNOWS_NOTHING, Point, vectorBytes } from "../point";
import { ensureValue, evaluateValue, Target } from "../target";
import { MOST_SHRINKS } from "./slice";

@unmanaged
class Reference {
  metric: Metric;
  stream: usize;
  mean: usize;
  /** x − mean, and the same whitened. */
  offset: usize;
  z: usize;
  /** A standard normal draw, and the same coloured. */
  noise: usize;
  coloured: usize;
}

export function referenceBytes(): i32 {
  return <i32>offsetof<Reference>();
}

/** `scratch` is four zeroed vectors. */
export function initReference(reference: Reference, metric: Metric, stream: usize, mean: usize, dim: i32, scratch: usize): void {
  const size = vectorBytes(dim);
  reference.metric = metric;
  reference.stream = stream;
  reference.mean = mean;
  reference.offset = scratch;
  reference.z = scratch + size;
  reference.noise = scratch + 2 * size;
  reference.coloured = scratch + 3 * size;
}

/** Fills `offset`, `z` and `noise` for a move from the point, and gives |z|². */
function prepare(reference: Reference, point: Point): f64 {
  const dim = reference.metric.dim;
  vectorAxpy(reference.offset, -1, reference.mean, point.x, dim);
  whiten(reference.metric, reference.z, reference.offset);
  fillNormal(reference.stream, reference.noise, dim);
  return vectorDot(reference.z, reference.z, dim);
}

/** An ellipse through the current point: mean + offset·cos θ + coloured·sin θ. */
function placeOnEllipse(reference: Reference, to: Point, from: Point, cosine: f64, sine: f64): void {
  const dim = reference.metric.dim;
  vectorAxpy(to.x, cosine - 1, reference.offset, from.x, dim);
  vectorAxpy(to.x, sine, reference.coloured, to.x, dim);
  to.knows = KNOWS_NOTHING;
}

/** By how much the reference's log density falls along the ellipse, from |noise|² − |z|² and noise·z. */
@inline
function fallOnEllipse(excess: f64, cross: f64, cosine: f64, sine: f64): f64 {
  return sine * (0.5 * sine * excess + cosine * cross);
}

/** The preconditioned Crank–Nicolson proposal (Cotter et al., 2013), for a step up to 1. Gives the Hastings term. */
export function pcnStep(reference: Reference, to: Point, from: Point, step: f64): f64 {
  const noise = reference.noise, dim = reference.metric.dim;
  const squared = prepare(reference, from);
  const cosine = sqrt((1 - step) * (1 + step));
  colour(reference.metric, reference.coloured, noise);
  placeOnEllipse(reference, to, from, cosine, step);
  return fallOnEllipse(vectorDot(noise, noise, dim) - squared, vectorDot(noise, reference.z, dim), cosine, step);
}

/** One transition of Murray, Adams and MacKay (2010). Gives whether it found a point to move to. */
export function ellipticalSlice(reference: Reference, target: Target, point: Point, trial: Point): bool {
  const noise = reference.noise, stream = reference.stream, dim = target.dim;
  const logDensity = ensureValue(target, point);
  const squared = prepare(reference, point);
  const excess = vectorDot(noise, noise, dim) - squared, cross = vectorDot(noise, reference.z, dim);
  colour(reference.metric, reference.coloured, noise);
  const depth = drawExponential(stream);
  let angle = 2 * Math.PI * drawUniform(stream);
  let lower = angle - 2 * Math.PI, upper = angle;
  for (let shrinks = 0; shrinks < MOST_SHRINKS; shrinks++) {
    const cosine = cosScalar(angle), sine = sinScalar(angle);
    placeOnEllipse(reference, trial, point, cosine, sine);
    evaluateValue(target, trial);
    if (trial.logDensity - logDensity + fallOnEllipse(excess, cross, cosine, sine) >= -depth) {
      copyPoint(point, trial, dim);
      return true;
    }
    if (angle < 0) lower = angle;
    else upper = angle;
    angle = lower + drawUniform(stream) * (upper - lower);
  }
  return false;
}

/** Draws `to` from the reference, or from the Student t of its shape when `degrees` is finite. Gives the Hastings term. */
export function independentDraw(reference: Reference, to: Point, from: Point, degrees: f64): f64 {
  const noise = reference.noise, dim = reference.metric.dim;
  const before = prepare(reference, from);
  if (degrees < Infinity) vectorScale(noise, sqrt((0.5 * degrees) / drawGamma(reference.stream, 0.5 * degrees)), noise, dim);
  const after = vectorDot(noise, noise, dim);
  if (!(after < Infinity)) return -Infinity;
  addColoured(reference.metric, to.x, reference.mean, 1, noise, reference.coloured);
  to.knows = KNOWS_NOTHING;
  if (degrees == Infinity) return 0.5 * (after - before);
  return 0.5 * (degrees + dim) * (log1pScalar(after / degrees) - log1pScalar(before / degrees));
}
