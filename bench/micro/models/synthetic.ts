// Regressions of any size, on made-up data.
import {
  bernoulliLogit,
  data,
  type Expr,
  halfNormal,
  type Model,
  type ModelBuilder,
  model,
  normal,
  poissonLog,
  studentT,
} from "ergodica";

export interface RegressionData {
  readonly X: readonly (readonly number[])[];
  readonly y: readonly number[];
}

export interface GroupedData extends RegressionData {
  readonly groups: number;
  /** From 0, in no order. */
  readonly group: readonly number[];
}

/** Uniform numbers on (0, 1) from Park and Miller's generator: the same at every run. */
export function uniforms(): () => number {
  let state = 20_231;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** A point near the origin, but with no coordinate at it. */
export function somePoint(dim: number): Float64Array {
  const uniform = uniforms();
  return Float64Array.from({ length: dim }, () => uniform() - 0.5);
}

const OUTCOMES = {
  real: (eta: number, u: number): number => eta + Math.log(u / (1 - u)) / 2,
  count: (eta: number, u: number): number => Math.floor(-Math.log(u) * Math.exp(1 + eta)),
  binary: (eta: number, u: number): number => Number(Math.log(u / (1 - u)) < eta),
};

export function regressionData(outcome: keyof typeof OUTCOMES, rows: number, columns: number): RegressionData {
  const uniform = uniforms();
  const row = (): number[] => Array.from({ length: columns }, () => 2 * uniform() - 1);
  const beta = row().map((value) => value / Math.sqrt(columns));
  const X = Array.from({ length: rows }, row);
  const eta = X.map((values) => values.reduce((sum, value, k) => sum + value * beta[k], 0));
  return { X, y: eta.map((value) => OUTCOMES[outcome](value, uniform())) };
}

export function groupedData(rows: number, columns: number, groups: number): GroupedData {
  const uniform = uniforms();
  const group = Array.from({ length: rows }, () => Math.floor(uniform() * groups));
  return { ...regressionData("binary", rows, columns), groups, group };
}

function predictor(m: ModelBuilder, X: RegressionData["X"]): Expr {
  const alpha = m.param("alpha", normal(0, 5));
  const beta = m.param("beta", normal(0, 5), { shape: [X[0].length] });
  return data(X).matmul(beta).add(alpha);
}

export function poissonRegression({ X, y }: RegressionData): Model {
  return model((m) => {
    m.observe("y", poissonLog(predictor(m, X)), y);
  });
}

export function normalRegression({ X, y }: RegressionData): Model {
  return model((m) => {
    m.observe("y", normal(predictor(m, X), m.param("sigma", halfNormal(1))), y);
  });
}

export function studentRegression({ X, y }: RegressionData): Model {
  return model((m) => {
    m.observe("y", studentT(4, predictor(m, X), m.param("sigma", halfNormal(1))), y);
  });
}

export function groupedLogisticRegression({ X, y, groups, group }: GroupedData): Model {
  return model((m) => {
    const fixed = predictor(m, X);
    const tau = m.param("tau", halfNormal(1));
    const z = m.param("z", normal(0, 1), { shape: [groups] });
    m.observe("y", bernoulliLogit(fixed.add(z.mul(tau).take(group))), y);
  });
}
