// Models of an estimate's variance, for gradients and for log likelihoods.
import { OptionError } from "../../core/errors.js";
import { oneOf, POSITIVE, wholeNumber } from "../../core/options.js";
import type { Pointer } from "../../core/workspace.js";
import { type Description, isDescription } from "../../kernels/description.js";
import { Carried, type Machine } from "../machine.js";
import { factor, readOptions } from "../options.js";
import {
  allocateSquare,
  type Covariance,
  Deviations,
  readCovariance,
  type Square,
  scaleSquare,
  storeSquare,
  writeSquare,
} from "./square.js";

/** A variance that you know: a constant, or a function that gives a number or a diagonal at a position. */
export type KnownVariance = Covariance | ((x: Float64Array) => number | ArrayLike<number>);

export interface RunningVarianceOptions {
  /** Estimates drawn at each step for their sample variance: 2 or more. Default 10. */
  readonly repeats?: number;
  /** Default "diagonal". */
  readonly form?: "diagonal" | "dense";
}

export interface KernelRidgeOptions {
  /** Estimates drawn at each training point for their sample variance: 2 or more. Default 10. */
  readonly repeats?: number;
  /** Training points, from 2 to 2000. Default 100. */
  readonly points?: number;
  /** Steps from one training point to the next, so that they cover the target. Default 1. */
  readonly every?: number;
  /** Of the Gaussian kernel. Default half the median distance between training points. */
  readonly bandwidth?: number;
  /** Added to the kernel matrix's diagonal: above 0. Default 1. */
  readonly ridge?: number;
}

/** A variance that is learnt from repeated estimates. */
export type LearntVariance = Description & { readonly kind: "variance" } & (
    | { readonly name: "runningVariance"; readonly options: RunningVarianceOptions }
    | { readonly name: "kernelRidgeVariance"; readonly options: KernelRidgeOptions }
  );

/** A gradient's covariance, from the rows of its own batch. */
export type EmpiricalFisher = Description & {
  readonly kind: "variance";
  readonly name: "empiricalFisher";
  readonly options: Pick<RunningVarianceOptions, "form">;
};

/** The covariance of the untempered likelihood's gradient estimate, in the coordinates that the kernel moves. */
export type Noise = KnownVariance | LearntVariance | EmpiricalFisher;

const FORM = oneOf(["diagonal", "dense"]);

/** The mean over all steps so far of the sample variance at each. It cannot follow noise that depends on the position. */
export function runningVariance(given: RunningVarianceOptions = {}): LearntVariance {
  const options = readOptions("runningVariance", given, { repeats: wholeNumber(2), form: FORM });
  return factor({ kind: "variance", name: "runningVariance", options });
}

/** Regresses sample variances on the position over the chain's first states, and is then frozen (Li, Lin, Zhang and Zhou, 2023). */
export function kernelRidgeVariance(given: KernelRidgeOptions = {}): LearntVariance {
  const readers = {
    repeats: wholeNumber(2),
    points: wholeNumber(2, 2000),
    every: wholeNumber(1),
    bandwidth: POSITIVE,
    ridge: POSITIVE,
  };
  return factor({
    kind: "variance",
    name: "kernelRidgeVariance",
    options: readOptions("kernelRidgeVariance", given, readers),
  });
}

/** The sample covariance of the batch's own gradients, scaled to the design. `form` is "diagonal" (the default) or "dense". */
export function empiricalFisher(given: Pick<RunningVarianceOptions, "form"> = {}): EmpiricalFisher {
  return factor({
    kind: "variance",
    name: "empiricalFisher",
    options: readOptions("empiricalFisher", given, { form: FORM }),
  });
}

export function isLearnt(value: unknown): value is LearntVariance | EmpiricalFisher {
  return isDescription(value) && "kind" in value && value.kind === "variance";
}

export function readKnown(where: string, name: string, value: unknown): KnownVariance {
  return typeof value === "function" ? (value as KnownVariance) : readCovariance(where, name, value);
}

export function readNoise(where: string, name: string, value: unknown): Noise {
  return isLearnt(value) ? value : readKnown(where, name, value);
}

export function readVariance(where: string, name: string, value: unknown): KnownVariance | LearntVariance {
  if (!isLearnt(value)) return readKnown(where, name, value);
  if (value.name !== "empiricalFisher") return value;
  throw new OptionError(
    where,
    `${name} is ${value}, which is for gradients`,
    "Use runningVariance() or kernelRidgeVariance()",
  );
}

export interface Variance extends Square {
  /** Absent for a constant. Sets the square to the variance at x. */
  moveTo?(x: Pointer): void;
  /** Called once a step, with the chain's own position. */
  learn?(x: Pointer): void;
}

/** Estimates of `width` numbers at positions of `dim`. */
export interface Estimates {
  readonly dim: number;
  readonly width: number;
  draw(x: Pointer, out: Pointer): void;
}

export function bindKnown(
  machine: Machine,
  name: string,
  known: KnownVariance,
  dim: number,
  width: number = dim,
): Variance {
  if (typeof known !== "function") return storeSquare(machine, name, known, width);
  const square = allocateSquare(machine, width, false);
  const what = `what ${name} returned`;
  return {
    ...square,
    moveTo(x) {
      const at = machine.workspace.read(x, dim);
      // A chain that has blown up gets the error that says so.
      const value = at.every(Number.isFinite) ? readCovariance(machine.place, what, known(at)) : 0;
      writeSquare(machine, what, square, value, width);
    },
  };
}

/** A function that adds a multiple of the sample variance at x to a square. */
function sampler(
  machine: Machine,
  { width, draw }: Estimates,
  repeats: number = 10,
): (to: Square, factor: number, x: Pointer) => void {
  const [deviations, drawn] = [new Deviations(machine, width), machine.workspace.allocate(width)];
  return (to, factor, x) => {
    deviations.restart();
    for (let i = 0; i < repeats; i++) {
      draw(x, drawn);
      deviations.add(to, factor / (repeats - 1), drawn);
    }
  };
}

function bindRunning(machine: Machine, estimates: Estimates, { repeats, form }: RunningVarianceOptions): Variance {
  const { width } = estimates;
  const square = { dense: form === "dense", pointer: machine.carried(form === "dense" ? width * width : width) };
  const [addSample, count] = [sampler(machine, estimates, repeats), new Carried(machine)];
  return {
    ...square,
    moveTo() {},
    learn(x) {
      const share = 1 / ++count.value;
      scaleSquare(machine, square, 1 - share, width);
      addSample(square, share, x);
    },
  };
}

function bindKernelRidge(machine: Machine, estimates: Estimates, options: KernelRidgeOptions): Variance {
  const { workspace, core, passes, carried } = machine;
  const { dim, width } = estimates;
  const { points = 100, every = 1, ridge = 1 } = options;
  const square = allocateSquare(machine, width, false);
  const addSample = sampler(machine, estimates, options.repeats);
  // `values` holds the sample variances, and after the fit the coefficients.
  const [places, values, mean] = [carried(points * dim), carried(points * width), carried(width)];
  const [steps, exponent] = [new Carried(machine), new Carried(machine)];
  const [gram, similarities] = [workspace.allocate(points * points), workspace.allocate(points)];
  const isFitted = (): boolean => steps.value === points * every;
  const sampleAt = (x: Pointer): void => {
    scaleSquare(machine, square, 0, width);
    addSample(square, 1, x);
  };
  const fit = (): void => {
    for (let i = 0; i < points; i++) {
      passes.squaredDistances(gram + 8 * i * points, places, places + 8 * i * dim, points, dim);
      core.vectorAxpy(values + 8 * i * width, -1, mean, values + 8 * i * width, width);
    }
    const median = workspace.read(gram, points * points).sort()[(points * (points + 1)) >> 1];
    const bandwidth = options.bandwidth ?? (Math.sqrt(median) / 2 || 1);
    exponent.value = -0.5 / (bandwidth * bandwidth);
    core.vectorScale(gram, exponent.value, gram, points * points);
    core.expPass(gram, gram, points * points);
    for (let i = 0; i < points; i++) workspace.f64[(gram >>> 3) + i * (points + 1)] += ridge;
    core.cholesky(gram, gram, points);
    for (const transposed of [0, 1]) core.solveLower(values, gram, points, width, transposed);
  };
  return {
    ...square,
    learn(x) {
      if (isFitted() || ++steps.value % every !== 0) return;
      const point = steps.value / every - 1;
      sampleAt(x);
      workspace.copy(places + 8 * point * dim, x, dim);
      workspace.copy(values + 8 * point * width, square.pointer, width);
      core.vectorAxpy(mean, 1 / points, square.pointer, mean, width);
      if (isFitted()) fit();
    },
    moveTo(x) {
      if (!isFitted()) {
        sampleAt(x);
        return;
      }
      passes.squaredDistances(similarities, places, x, points, dim);
      core.vectorScale(similarities, exponent.value, similarities, points);
      core.expPass(similarities, similarities, points);
      core.vectorCopy(square.pointer, mean, width);
      core.matTVecAdd(square.pointer, values, similarities, points, width, width);
      for (let at = square.pointer >>> 3, end = at + width; at < end; at++)
        workspace.f64[at] = Math.max(0, workspace.f64[at]);
    },
  };
}

export function bindVariance(
  machine: Machine,
  name: string,
  variance: KnownVariance | LearntVariance,
  estimates: Estimates,
): Variance {
  if (!isLearnt(variance)) return bindKnown(machine, name, variance, estimates.dim, estimates.width);
  return variance.name === "runningVariance"
    ? bindRunning(machine, estimates, variance.options)
    : bindKernelRidge(machine, estimates, variance.options);
}
