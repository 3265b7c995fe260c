import type { Arbitrary } from "fast-check";
import { OptionError } from "../src/core/errors.js";
import { pow } from "../src/core/math.js";
import { checkOptions, oneOf, type Rule, required } from "../src/core/options.js";
import { denseMetric, diagonalMetric, lowRankMetric, type Metric, unitMetric } from "../src/kernels/metrics/metric.js";
import { fc, hundredths } from "./fast-check.js";
import { FAMILIES, type Family } from "./targets/families.js";
import { DIMENSION, type TargetSettings, type TestTarget, testTarget } from "./targets/test-target.js";

/** Which test targets to draw. */
export interface TargetChoices {
  /** A dimension, or a list to draw from, each from 1 to 200. Default 1 to 4. */
  readonly dim?: number | readonly number[];
  /** Default: all six. */
  readonly families?: readonly Family[];
}

export const DEFAULT_DIMENSIONS: readonly number[] = Object.freeze([1, 2, 3, 4]);

function listOf<T>(where: string, name: string, given: unknown, rule: Rule<T>): readonly T[] | undefined {
  if (given === undefined) return undefined;
  if (!Array.isArray(given)) return [required(where, name, given, rule)];
  if (given.length === 0) throw new OptionError(where, `${name} is an empty list`, "Give one or more, or leave it out");
  return Array.from(given, (each, i) => required(where, `${name}[${i}]`, each, rule));
}

/** The choices as lists, each undefined where it was left out. */
export function checkChoices(
  where: string,
  { dim, families }: TargetChoices,
): { readonly dim?: readonly number[]; readonly families?: readonly Family[] } {
  return { dim: listOf(where, "dim", dim, DIMENSION), families: listOf(where, "families", families, oneOf(FAMILIES)) };
}

/** The settings of test targets, for `testTarget`. They shrink to a centred target of scale 1 in the fewest dimensions. */
export function targetSettings(choices: TargetChoices = {}): Arbitrary<Required<TargetSettings>> {
  checkOptions("targetSettings", choices, ["dim", "families"]);
  const { dim = DEFAULT_DIMENSIONS, families = FAMILIES } = checkChoices("targetSettings", choices);
  return fc.record(
    {
      family: fc.constantFrom(...families),
      dim: fc.constantFrom(...dim.toSorted((a, b) => a - b)),
      scale: fc.integer({ min: -2, max: 2 }).map((halves) => Number(pow(2, halves / 2).toPrecision(2))),
      location: fc.integer({ min: -2, max: 2 }).map((halves) => halves / 2),
      shape: fc.integer({ min: 0, max: 4 }).map((quarters) => quarters / 4),
    },
    { noNullPrototype: true },
  );
}

/** Test targets, each a model with exact draws. */
export function testTargets(choices: TargetChoices = {}): Arbitrary<TestTarget> {
  return targetSettings(choices).map(testTarget);
}

/** Positions or momenta with `dim` entries from −2 to 2. */
export function points(dim: number): Arbitrary<number[]> {
  const length = required("points", "dim", dim, DIMENSION);
  return fc.array(hundredths(-2, 2), { minLength: length, maxLength: length });
}

function withRankOne(variances: readonly number[], direction: readonly number[]): Metric {
  const entry = (i: number, j: number): number => (i === j ? variances[i] : 0) + (direction[i] * direction[j]) / 4;
  return denseMetric(variances.map((_, i) => variances.map((_, j) => entry(i, j))));
}

function stretched(variances: readonly number[], direction: readonly number[]): Metric {
  const length = Math.sqrt(direction.reduce((sum, entry) => sum + entry * entry, 0));
  if (length === 0) return diagonalMetric(variances);
  return lowRankMetric({ variances, directions: [direction.map((entry) => entry / length)], eigenvalues: [2.5] });
}

/** Unit, diagonal, dense and low-rank metrics in `dim` dimensions. They shrink to the unit metric. */
export function metrics(dim: number): Arbitrary<Metric> {
  const variances = points(dim).map((entries) => entries.map((entry) => Number(pow(2, entry / 2).toPrecision(2))));
  const forms = [(): Metric => unitMetric(), diagonalMetric, withRankOne, stretched] as const;
  return fc.tuple(fc.nat(forms.length - 1), variances, points(dim)).map(([form, ...parts]) => {
    const build: (variances: readonly number[], direction: readonly number[]) => Metric = forms[form];
    return build(...parts);
  });
}
