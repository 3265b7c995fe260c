// With its momentum scripted, NUTS chooses among the points of one orbit, and must do so in balance with their weights.
import { compile, diagonalMetric, type Integrator, leapfrog, nuts, positionLeapfrog } from "ergodica";
import { points, type TestTarget, testTargets } from "ergodica/proofs";
import fc from "fast-check";
import { expect, it } from "vitest";
import { branches } from "../../proofs/finite/branches.js";
import { withWorkspace } from "../../src/core/pool.js";
import { Chain } from "../../src/kernels/chain.js";
import { loadSpace } from "../../src/kernels/load-space.js";

const VARIANCES = [0.5, 2];

interface Place {
  readonly x: number[];
  /** The momentum, whitened by the metric. */
  readonly r: number[];
}

/** An orbit worked out here, with each point's weight. */
function orbitOf({ target }: TestTarget, first: Place, step: number, length: number, driftFirst: boolean) {
  const { gradient, logDensity } = compile(target);
  const scaled = (values: ArrayLike<number>, i: number): number => step * Math.sqrt(VARIANCES[i]) * values[i];
  const kick = ({ x, r }: Place, share: number): Place => ({
    x,
    r: r.map((v, i) => v + share * scaled(gradient(x), i)),
  });
  const drift = ({ x, r }: Place, share: number): Place => ({ x: x.map((v, i) => v + share * scaled(r, i)), r });
  const [outer, inner] = driftFirst ? [drift, kick] : [kick, drift];
  const places = [first];
  while (places.length < length) places.push(outer(inner(outer(places[places.length - 1], 0.5), 1), 0.5));
  return { places, weights: places.map(({ x, r }) => Math.exp(logDensity(x) - (r[0] ** 2 + r[1] ** 2) / 2)) };
}

/** The chance of going from each of the places to each other. */
function selections(
  on: TestTarget,
  places: Place[],
  stepSize: number,
  maxDepth: number,
  integrator: Integrator<true, false>,
) {
  const kernel = nuts({ stepSize, maxDepth, integrator, metric: diagonalMetric(VARIANCES) });
  return withWorkspace((workspace) => {
    const chain = new Chain(workspace, kernel, loadSpace(workspace, on.target));
    return places.map(({ x, r }) => {
      let drawn = 0;
      const run = (): number => {
        chain.space.write(chain.point, x, "test");
        chain.start();
        chain.step();
        const end = chain.space.read(chain.point) as Float64Array;
        return places.findIndex((place) => Math.abs(place.x[0] - end[0]) + Math.abs(place.x[1] - end[1]) < 1e-8);
      };
      const row = places.map(() => 0);
      for (const [to, chance] of branches("test", chain.stream, run, () => r[drawn++ % 2]))
        if (to >= 0) row[to] += chance;
      return row;
    });
  });
}

function checkOrbits(maxDepth: number, length: number, steps: number[], numRuns: number): void {
  const targets = testTargets({ dim: 2, families: ["correlated", "skewed", "heavy-tailed", "two-mode", "curved"] });
  let [farMoves, stoppedEarly] = [0, 0];
  fc.assert(
    fc.property(
      targets,
      points(2),
      points(2),
      fc.constantFrom(...steps),
      fc.boolean(),
      (on, x, r, step, driftFirst) => {
        const stepSize = step * on.settings.scale;
        const { places, weights } = orbitOf(on, { x, r }, stepSize, length, driftFirst);
        // The orbit must be stable, and its points far enough apart to be told from each other.
        fc.pre(weights.every((weight) => Math.abs(Math.log(weight / weights[0])) < 20));
        fc.pre(
          places.every((a, i) => places.slice(0, i).every((b) => Math.hypot(a.x[0] - b.x[0], a.x[1] - b.x[1]) > 1e-4)),
        );
        const matrix = selections(on, places, stepSize, maxDepth, driftFirst ? positionLeapfrog() : leapfrog());
        for (let i = 0; i < length; i++) {
          for (let j = 0; j < i; j++) {
            const [there, back] = [weights[i] * matrix[i][j], weights[j] * matrix[j][i]];
            expect(Math.abs(there - back)).toBeLessThanOrEqual(1e-9 * Math.max(weights[i], weights[j]));
            if (i - j === 2 ** (maxDepth - 1)) there > 0 ? farMoves++ : stoppedEarly++;
          }
        }
      },
    ),
    { numRuns, unbiased: true },
  );
  expect(Math.min(farMoves, stoppedEarly)).toBeGreaterThan(0);
}

it("selects in detailed balance along an orbit, in trees of up to 8 points", () =>
  checkOrbits(3, 14, [0.2, 0.4, 0.7], 60));

it("does so in trees of up to 16 points, whose halves have subtrees of subtrees", () =>
  checkOrbits(4, 10, [0.35, 0.5], 4));
