import {
  checkOptions,
  FUNCTION,
  NON_NEGATIVE,
  optional,
  POSITIVE,
  type Rule,
  refuseArguments,
  required,
} from "../../core/options.js";
import type { Expr, Operand } from "../../graph/expr.js";
import { type Description, describe, frozenOptions, isDescription } from "../../kernels/description.js";
import { METRIC, METRIC_CHOICE, type Metric, type MetricChoice } from "../../kernels/metrics/metric.js";
import type { MassBlock } from "../blocks/masses.js";

/** What a metric's function may use besides the position. */
export interface MetricContext {
  /** Every parameter's unconstrained coordinates, by name, those held fixed by `onParameters` included. */
  readonly parameters: Readonly<Record<string, Expr>>;
  /** The likelihood's exponent: 1 unless the kernel is tempered. */
  readonly beta: Expr;
}

/** It is traced once, on the vector of the unconstrained coordinates that the kernel moves. */
export type MetricFunction = (x: Expr, context: MetricContext) => Operand;

export type CurvedForm =
  | { readonly form: "softAbs"; readonly sharpness: number }
  | { readonly form: "monge"; readonly strength: number; readonly base: MetricChoice }
  | { readonly form: "fisher" | "hessian" }
  | { readonly form: "matrix" | "pullback"; readonly trace: MetricFunction }
  | { readonly form: "blocks"; readonly blocks: readonly MassBlock[] };

/** A mass matrix that depends on the position. It is a guess at the local precision, where a `Metric` is a covariance. */
export type CurvedMetric = Description & { readonly kind: "curvedMetric" } & CurvedForm;

export const ANY_METRIC: Rule<CurvedMetric | Metric> = {
  expected: "a metric, such as softAbs(), fisherMetric(), mongeMetric() or denseMetric(…)",
  allows: (value): value is CurvedMetric | Metric =>
    METRIC.allows(value) || (isDescription(value) && (value as CurvedMetric).kind === "curvedMetric"),
};

export function curvedMetric(name: string, args: readonly unknown[], form: CurvedForm): CurvedMetric {
  return describe(name, args, { kind: "curvedMetric", ...form });
}

/** A constant metric is a Monge metric of no strength. */
export function formOf(metric: CurvedMetric | Metric): CurvedForm {
  return metric.kind === "metric" ? { form: "monge", strength: 0, base: metric } : metric;
}

/** The constant metric that it builds on, if any. */
export function baseOf(metric: CurvedMetric | Metric): MetricChoice | undefined {
  const form = formOf(metric);
  return form.form === "monge" ? form.base : undefined;
}

export interface SoftAbsOptions {
  /** Above 0. No eigenvalue falls below its reciprocal, so it is about the largest variance expected. Default 1. */
  readonly sharpness?: number;
}

/**
 * The Hessian of minus the log density, with each eigenvalue λ made λ·coth(sharpness·λ) (Betancourt, 2013). It suits any
 * smooth model of up to 2000 coordinates; a step costs an eigenproblem.
 */
export function softAbs(options: SoftAbsOptions = {}): CurvedMetric {
  checkOptions("softAbs", options, ["sharpness"]);
  const sharpness = optional("softAbs", "sharpness", options.sharpness, POSITIVE) ?? 1;
  return curvedMetric("softAbs", [frozenOptions(options)], { form: "softAbs", sharpness });
}

export interface MongeOptions {
  /** The weight of the gradient's outer product: 0 or more. Default 1. */
  readonly strength?: number;
  /** The constant metric whose inverse it is added to, or the form of one to learn. Default "diagonal". */
  readonly base?: MetricChoice;
}

/**
 * A constant mass plus strength·g·gᵀ, for the gradient g (Hartmann, Girolami and Klami, 2022; Williams, Yu, Hartmann and
 * Klami, 2024). No matrix is formed, so a step costs a few gradients in any dimension. With a given `stepSize`, a base
 * that was to be learnt is the unit metric.
 */
export function mongeMetric(options: MongeOptions = {}): CurvedMetric {
  const where = "mongeMetric";
  checkOptions(where, options, ["strength", "base"]);
  const strength = optional(where, "strength", options.strength, NON_NEGATIVE) ?? 1;
  const base = optional(where, "base", options.base, METRIC_CHOICE) ?? "diagonal";
  return curvedMetric(where, [frozenOptions(options)], { form: "monge", strength, base });
}

/**
 * The Fisher information of the model's observed distributions, times β where it is tempered, plus the curvature of its
 * priors. A hierarchical prior adds the information that it carries about its arguments, so funnels are covered. Factors,
 * and families with no formula, add minus their Hessian. Up to 2000 coordinates.
 */
export function fisherMetric(...none: readonly never[]): CurvedMetric {
  refuseArguments("fisherMetric", none);
  return curvedMetric("fisherMetric", [], { form: "fisher" });
}

/**
 * Minus the Hessian of the log density, for a model where that is positive definite everywhere, such as a generalised
 * linear model with its canonical link. There it equals `fisherMetric()`, and is cheaper. Up to 2000 coordinates.
 */
export function hessianMetric(...none: readonly never[]): CurvedMetric {
  refuseArguments("hessianMetric", none);
  return curvedMetric("hessianMetric", [], { form: "hessian" });
}

/** Any symmetric, positive definite matrix that is written with expressions. It runs on the calling thread. */
export function matrixMetric(matrix: MetricFunction): CurvedMetric {
  required("matrixMetric", "the function", matrix, FUNCTION);
  return curvedMetric("matrixMetric", [matrix], { form: "matrix", trace: matrix });
}

/** JᵀJ, for the Jacobian J of a map that makes the target about standard normal. It runs on the calling thread. */
export function pullbackMetric(map: MetricFunction): CurvedMetric {
  required("pullbackMetric", "the function", map, FUNCTION);
  return curvedMetric("pullbackMetric", [map], { form: "pullback", trace: map });
}
