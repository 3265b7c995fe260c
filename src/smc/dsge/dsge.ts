import { ModelError } from "../../core/errors.js";
import { FUNCTION, required } from "../../core/options.js";
import * as build from "../../graph/build.js";
import { pullback } from "../../graph/derive/index.js";
import { Expr, lift, type Operand } from "../../graph/expr.js";
import { knownValues } from "../../graph/known.js";
import type { HostFunction } from "../../graph/node.js";
import { applyGraph } from "../../graph/traverse.js";
import type { Distribution } from "../../model/distribution.js";
import { seriesDistribution } from "../filter/linear/kalman.js";
import { geometricSum, onlyIf } from "../filter/linear/recursion.js";
import { lengthOf, logIncrements } from "../filter/linear/series.js";
import { readCovariance, type System } from "../filter/linear/system.js";
import { graphOf, isFixed, valuesOf } from "../filter/routines.js";
import { type DsgeEquations, linearise, lineariseEquations } from "./equations.js";
import { likelihoodFor } from "./machine.js";
import { stateForm, tracedSolution } from "./reduction.js";
import { type Indeterminacy, solveMatrices } from "./solve.js";

export interface DsgeDefinition<Variable extends string = string, Shock extends string = string>
  extends DsgeEquations<Variable, Shock> {
  /** The mean of each series that is observed, in the order of the data's columns. It is linearised too. */
  observed(now: Readonly<Record<Variable | Shock, Expr>>): readonly Operand[];
  /** Of the errors of measurement: a matrix, a vector of variances or one variance. Default 0. */
  readonly observationCovariance?: Operand;
}

const WHERE = "dsge";

const FAULTS: Readonly<Record<Indeterminacy, string>> = {
  indeterminate: "the model is indeterminate: it has many stable solutions",
  explosive: "the model is explosive: it has no stable solution",
  singular: "the model has a unit root, or its equations do not fix every variable",
};

/** The filter starts from the stationary law, so such a shock would give every series a density of 0. */
function refuseUnitRoots(names: readonly string[], { shocks }: DsgeEquations): void {
  for (const name of names) {
    const rate = knownValues(lift(shocks[name].persistence ?? 0).node)?.[0] ?? 0;
    if (Math.abs(rate) < 1) continue;
    const problem = `shocks.${name}.persistence is ${rate}, so the series have no stationary law`;
    throw new ModelError(WHERE, problem, "Write the model in growth rates, or give a persistence between −1 and 1");
  }
}

/** Takes the arguments of `likelihoodFor` that come before the series. */
function systemOf(parts: readonly Expr[]): System {
  const [
    lead,
    current,
    lag,
    shocks,
    persistence,
    shockCovariance,
    observation,
    observationCovariance,
    observationOffset,
  ] = parts;
  const { lagged, impact } = tracedSolution({ lead, current, lag, shocks, persistence });
  const [transition, transitionCovariance] = stateForm(lagged, impact, persistence, shockCovariance);
  const mean = lift(0).broadcastTo([transition.length]);
  return {
    where: WHERE,
    parts: {
      transition,
      transitionCovariance,
      transitionOffset: mean,
      observation,
      observationCovariance,
      observationOffset,
    },
    varying: [],
    mean,
    covariance: geometricSum(transition, transitionCovariance, transition.transpose()),
    stationary: true,
    eventShape: [observation.length],
  };
}

/** Its value comes from loops that stop once they converge. Its derivatives come from the same rounds, run in full. */
function increments(parts: readonly Expr[], series: Expr, present: Expr = lift(1).broadcastTo(series.shape)): Expr {
  const [[n, m], [k]] = [parts[3].shape, parts[6].shape];
  const length = lengthOf(WHERE, [k], series.shape);
  const host: HostFunction = {
    name: WHERE,
    run: likelihoodFor(n, m, k, length),
    pullback(args, _, cotangent) {
      const shapes = args.map(({ shape }) => shape);
      const { inputs, outputs } = graphOf(shapes, (...given) => [logIncrements(systemOf(given), given[9], given[10])]);
      const seed = build.input([length]);
      const { cotangents } = pullback(outputs, [seed], inputs);
      return applyGraph({ inputs: [...inputs, seed], outputs: cotangents }, [...args, cotangent]);
    },
  };
  const args = [...parts, series, present].map(({ node }) => node);
  return new Expr(build.host(host, args, [length]));
}

/**
 * The distribution of a time series from a linearised rational-expectations model, for `m.observe`. Rows are times, and
 * `missing` entries are integrated out. Where the model has no unique stable solution the density is 0. A model that
 * uses it runs on the calling thread.
 */
export function dsge<const Variable extends string, const Shock extends string>(
  definition: DsgeDefinition<Variable, Shock>,
): Distribution {
  const { names, equations, covariance, steady } = lineariseEquations(WHERE, definition);
  required(WHERE, "observed", definition.observed, FUNCTION);
  const seen = linearise(WHERE, "observed", [names.flat()], (now) =>
    definition.observed(now as Record<Variable | Shock, Expr>),
  );
  const [count, shocks] = [seen.values.length, covariance.length];
  if (definition.observationCovariance === undefined && count > shocks) {
    const problem = `${count} series are observed exactly, and only ${shocks} shocks move them`;
    throw new ModelError(WHERE, problem, "Observe fewer series, add shocks, or give observationCovariance");
  }
  const noise = readCovariance(WHERE, "observationCovariance", definition.observationCovariance ?? 0, count);
  refuseUnitRoots(names[1], definition);
  const matrices = Object.values(equations);
  const status = isFixed(matrices) ? solveMatrices(valuesOf(matrices)).status : "determinate";
  if (status !== "determinate") throw new ModelError(WHERE, FAULTS[status], "Change its equations or coefficients");
  const parts = [...matrices, covariance, seen.slopes[0], noise, onlyIf(steady, seen.values)];
  return seriesDistribution(systemOf(parts), (series, present) => increments(parts, series, present));
}
