// The Fokker–Planck equation of a diffusion, at a point, by differences of the shipped drift and covariance.
import { randomKey } from "../../../src/core/key.js";
import * as build from "../../../src/graph/build.js";
import { evaluateGraph } from "../../../src/graph/compile.js";
import { mapLeading } from "../../../src/graph/derive/index.js";
import { Expr } from "../../../src/graph/expr.js";
import { data, withRng } from "../../../src/index.js";
import { gradientOf } from "../../../src/sgmcmc/data/derivatives.js";
import type { System } from "../../../src/sgmcmc/index.js";
import { TracedSystem } from "../../../src/sgmcmc/recipe/system.js";

const SPACING = 1e-3;
const SIZE = 4;

/** A random smooth system with every form of block, on a position and an auxiliary of two coordinates each. */
function randomSystem(x: Expr, r: Expr, normals: () => number[]): System {
  const wave = (): Expr => x.dot(normals()).add(r.dot(normals())).mul(0.5).sin();
  const factor = data([
    [wave(), wave()],
    [wave(), wave()],
  ]);
  return {
    energy: r.square().sum().div(2).add(wave()),
    diffusion: [
      ["x", "x", factor.matmul(factor.transpose()).add(data([2, 2]).diag())],
      ["r", "r", r.cos().add(wave()).add(4)],
      ["x", "r", wave().mul(0.5)],
    ],
    curl: [
      ["x", "r", data([wave(), wave()])],
      [
        "r",
        "r",
        data([
          [0, 1],
          [-1, 0],
        ]).mul(wave()),
      ],
    ],
  };
}

/**
 * |Σ ∂ᵢ∂ⱼ(Dᵢⱼ·p) − Σ ∂ᵢ(fᵢ·p)| / p at a random point of a random system: of order SPACING² if p is stationary.
 * `share` multiplies Γ, and 1 is right.
 */
export function stationarityResidual(seed: number, share: number = 1): number {
  return withRng(randomKey(seed), (rng) => {
    const normals = (): number[] => [rng.normal(), rng.normal()];
    const [x, r] = [build.input([2]), build.input([2])];
    const system = randomSystem(new Expr(x), new Expr(r), normals);
    const logDensity = new Expr(x).mul(normals()).softplus().sub(new Expr(x).square()).sum();
    const traced = new TracedSystem(
      "residual",
      new Map([
        ["x", x],
        ["r", r],
      ]),
      system,
    );
    const density = logDensity.sub(system.energy ?? 0).exp().node;
    const drift = build.concat(["x", "r"].map((name) => traced.drift(name, gradientOf(logDensity.node, x), share)));
    const diffusion = traced.covariance(["x", "r"], build.constant(1), undefined) ?? build.constant(Number.NaN);
    const centre = [...normals(), ...normals()];
    const stencil = Array.from({ length: SIZE * SIZE * 4 }, (_, n) => ({
      i: n >> 4,
      j: (n >> 2) & 3,
      a: n & 2 ? 1 : -1,
      b: n & 1 ? 1 : -1,
    }));
    const points = stencil.map(({ i, j, a, b }) =>
      centre.map((z, k) => z + SPACING * (a * Number(k === i) + b * Number(k === j))),
    );
    const halves = [0, 2].map((first) => data(points.map((point) => point.slice(first, first + 2))).node);
    const outputs = mapLeading({ inputs: [x, r], outputs: [density, drift, diffusion] }, halves, [true, true]);
    const [p, f, d] = evaluateGraph({ inputs: [], outputs }, []);
    const sum = stencil.reduce((total, { i, j, a, b }, n) => {
      const second = (a * b * d[(n * SIZE + i) * SIZE + j]) / (4 * SPACING * SPACING);
      return total + p[n] * (second - (i === j && a === b ? (a * f[n * SIZE + i]) / (4 * SPACING) : 0));
    }, 0);
    return Math.abs(sum) / p[1];
  });
}

/** A hundredth of a typical Γ, and far above the error of the differences. */
export const MOST_RESIDUAL: number = 1e-2;
