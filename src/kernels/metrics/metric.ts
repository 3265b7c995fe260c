import { describeValue, OptionError } from "../../core/errors.js";
import { cholesky, dot } from "../../core/linalg.js";
import { checkOptions, FINITE, oneOf, POSITIVE, type Rule, refuseArguments, required } from "../../core/options.js";
import { type Description, describe, isDescription } from "../description.js";

type Row = readonly number[];

/** The forms that a metric takes, with what defines each. */
export type MetricForm =
  | { readonly form: "unit" }
  | { readonly form: "diagonal"; readonly variances: Row }
  | {
      readonly form: "dense";
      readonly covariance: readonly Row[];
      /** The lower Cholesky factor of the covariance, row after row. */
      readonly factor: Row;
    }
  | {
      readonly form: "lowRank";
      readonly variances: Row;
      readonly directions: readonly Row[];
      readonly eigenvalues: Row;
    }
  | {
      readonly form: "householder";
      /** Along each of the directions, and then along the axes that complete them. */
      readonly variances: Row;
      readonly directions: readonly Row[];
      /** The unit normals of the mirrors that take the first axes to the directions; zeros where none is needed. */
      readonly mirrors: readonly Row[];
    };

/** An inverse mass matrix: a guess at the target's covariance on the unconstrained scale, by which moves are shaped. */
export type Metric = Description & { readonly kind: "metric" } & MetricForm;

/** A metric, or the form of one to learn in warm-up. "auto" picks among the other three; "unit" learns nothing. */
export type MetricChoice = Metric | "auto" | "diagonal" | "dense" | "lowRank" | "unit";

export const METRIC: Rule<Metric> = {
  expected: "a metric from diagonalMetric, denseMetric, lowRankMetric or unitMetric",
  allows: (value): value is Metric => isDescription(value) && (value as Metric).kind === "metric",
};

const FORM_NAME = oneOf(["auto", "diagonal", "dense", "lowRank", "unit"]);

export const METRIC_CHOICE: Rule<MetricChoice> = {
  expected: `${FORM_NAME.expected}, or ${METRIC.expected}`,
  allows: (value): value is MetricChoice => FORM_NAME.allows(value) || METRIC.allows(value),
};

/** How far from symmetric or orthonormal a matrix may be: enough for one that was computed, or printed to 9 digits. */
const TOLERANCE = 1e-8;

function listOf(where: string, name: string, value: unknown, what: string): ArrayLike<unknown> {
  if (Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value)) return value as ArrayLike<unknown>;
  throw new OptionError(where, `${name} is ${describeValue(value)}`, `Give an array of ${what}`);
}

export function readRow(where: string, name: string, value: unknown, rule: Rule<number>, length?: number): Row {
  const list = listOf(where, name, value, "numbers");
  if (length === undefined ? list.length === 0 : list.length !== length) {
    throw new OptionError(where, `${name} has length ${list.length}`, `Give ${length ?? "one or more"} numbers`);
  }
  return Object.freeze(Array.from(list, (x, i) => (rule.allows(x) ? x : required(where, `${name}[${i}]`, x, rule))));
}

export function readRows(where: string, name: string, value: unknown, length?: number): readonly Row[] {
  const rows = listOf(where, name, value, "rows");
  return Object.freeze(
    Array.from(rows, (row, i) => readRow(where, `${name}[${i}]`, row, FINITE, length ?? rows.length)),
  );
}

/** Describes a metric whose form is known to be sound and frozen. */
export function metricOf(form: MetricForm): Metric {
  const fields = { kind: "metric", ...form } as const;
  if (form.form === "unit") return describe("unitMetric", [], fields);
  if (form.form === "diagonal") return describe("diagonalMetric", [form.variances], fields);
  if (form.form === "dense") return describe("denseMetric", [form.covariance], fields);
  const { variances, directions } = form;
  if (form.form === "householder") {
    return describe("householderMetric", [Object.freeze({ variances, directions })], fields);
  }
  const { eigenvalues } = form;
  return describe("lowRankMetric", [Object.freeze({ variances, directions, eigenvalues })], fields);
}

/** The identity, in any dimension. */
export function unitMetric(...none: readonly never[]): Metric {
  refuseArguments("unitMetric", none);
  return metricOf({ form: "unit" });
}

/** A diagonal inverse mass matrix: one finite variance above 0 for each unconstrained coordinate. */
export function diagonalMetric(variances: ArrayLike<number>): Metric {
  return metricOf({ form: "diagonal", variances: readRow("diagonalMetric", "variances", variances, POSITIVE) });
}

export function checkSymmetric(where: string, name: string, matrix: readonly Row[]): void {
  matrix.forEach((row, i) => {
    for (let j = 0; j < i; j++) {
      const scale = Math.sqrt(Math.abs(row[i])) * Math.sqrt(Math.abs(matrix[j][j]));
      if (Math.abs(row[j] - matrix[j][i]) <= TOLERANCE * scale) continue;
      const problem = `${name}[${i}][${j}] is ${row[j]} and ${name}[${j}][${i}] is ${matrix[j][i]}`;
      throw new OptionError(where, problem, "Give a symmetric matrix");
    }
  });
}

/** A full inverse mass matrix, as an array of rows: symmetric and positive definite. A step costs dim² operations. */
export function denseMetric(covariance: readonly ArrayLike<number>[]): Metric {
  const rows = readRows("denseMetric", "covariance", covariance);
  if (rows.length === 0) throw new OptionError("denseMetric", "covariance has no rows", "Give a square matrix");
  checkSymmetric("denseMetric", "covariance", rows);
  const factor = cholesky(rows.flat(), rows.length);
  if (factor === undefined) {
    const mend = "Give a covariance matrix of full rank; adding a little to its diagonal may do";
    throw new OptionError("denseMetric", "covariance is not positive definite", mend);
  }
  return metricOf({ form: "dense", covariance: rows, factor: Object.freeze(Array.from(factor)) });
}

/** The parts of D·(I + Σⱼ (λⱼ − 1)·uⱼ·uⱼᵀ)·D. */
export interface LowRankOptions {
  /** The diagonal of D²: a finite number above 0 for each unconstrained coordinate. */
  readonly variances: ArrayLike<number>;
  /** The uⱼ: orthonormal rows, each as long as `variances`. */
  readonly directions: readonly ArrayLike<number>[];
  /** The λⱼ, finite and above 0: the variance along each direction once the coordinates are divided by D. */
  readonly eigenvalues: ArrayLike<number>;
}

export function checkOrthonormal(where: string, rows: readonly Row[], name = "directions"): void {
  rows.forEach((row, i) => {
    for (let j = 0; j <= i; j++) {
      const product = dot(row, rows[j]);
      if (Math.abs(product - Number(i === j)) <= TOLERANCE) continue;
      const problem = `the dot product of ${name}[${i}] and ${name}[${j}] is ${product}`;
      throw new OptionError(where, problem, "Give directions of length 1, at right angles to each other");
    }
  });
}

/** A diagonal inverse mass matrix, stretched or squeezed along a few directions. A step costs dim × rank operations. */
export function lowRankMetric(options: LowRankOptions): Metric {
  const where = "lowRankMetric";
  checkOptions(where, options, ["variances", "directions", "eigenvalues"]);
  const variances = readRow(where, "variances", options.variances, POSITIVE);
  const directions = readRows(where, "directions", options.directions, variances.length);
  const eigenvalues = readRow(where, "eigenvalues", options.eigenvalues, POSITIVE, directions.length);
  checkOrthonormal(where, directions);
  return metricOf({ form: "lowRank", variances, directions, eigenvalues });
}
