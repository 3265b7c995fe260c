// npx tsx bench/stan/densities.ts [filter…]: checks that each posterior and its Stan program define one density.
import { compile } from "ergodica";
import { somePoint } from "../micro/models/synthetic.js";
import { POSTERIORS, type Posterior } from "../posteriors/index.js";
import { loadData } from "../posteriors/load.js";
import { matches, table } from "../report.js";
import { evaluateStan } from "./rstan.js";

/** Sums of thousands of terms, and a Cholesky factor, keep well over nine digits. */
const ROUNDING = 1e-9;
/** The two ODE solvers take different steps: twenty or more, each allowed an error of 1e-3 in populations near 1. */
const TOLERANCES = new Map([["lotka-volterra", 0.02]]);

const largest = (values: readonly number[]): number => Math.max(...values.map(Math.abs));

function check(posterior: Posterior): string[] {
  const ours = compile(posterior.build(loadData(posterior.id)));
  const points = [0.5, -1, 1.5, -0.2].map((spread) => Array.from(somePoint(ours.dim), (value) => spread * value));
  const stan = evaluateStan(posterior, points);
  // Stan drops constants, so the difference need only be the same at every point.
  const offsets = points.map((x, k) => ours.logDensity(x) - stan[k].logDensity);
  const densityGap =
    largest(offsets.map((offset) => offset - offsets[0])) / largest(stan.map(({ logDensity }) => logDensity));
  const gradientGap = largest(
    points.map(
      (x, k) =>
        largest(Array.from(ours.gradient(x), (slope, i) => slope - stan[k].gradient[i])) / largest(stan[k].gradient),
    ),
  );
  const same = Math.max(densityGap, gradientGap) < (TOLERANCES.get(posterior.name) ?? ROUNDING);
  if (!same) process.exitCode = 1;
  return [posterior.name, densityGap.toExponential(1), gradientGap.toExponential(1), same ? "same" : "DIFFERENT"];
}

const chosen = POSTERIORS.filter(({ name, id }) => matches(`${name} ${id}`, process.argv.slice(2)));
console.log(table(["Relative gap to Stan", "Log density", "Gradient", ""], chosen.map(check)));
