import * as e from "ergodica";
import {
  adaptiveMetropolis,
  adaptMetric,
  bfgsEnsemble,
  bfgsRule,
  blockMasses,
  covarianceRule,
  eigenMala,
  eigenRule,
  fisherMala,
  fisherMetric,
  gaussianMala,
  hierarchicalNuts,
  householderMetric,
  lagrangianNuts,
  mongeMetric,
  positionMala,
  qnhmc,
  softAbs,
} from "ergodica/geometry";
import { describe, expect, expectTypeOf, it } from "vitest";
import { withWorkspace } from "../../src/core/pool.js";
import { nativeOf } from "../../src/geometry/native.js";
import { readMetric, storeMetric } from "../../src/kernels/metrics/load.js";
import { dot, expectClose, funnel, inverse, momentsOf, range, times, unnormalised } from "./support.js";

const alone = { chains: 1, seed: 1, workers: 0 };
const metricOf = (kernel) => (kernel.proposal ?? kernel).options.metric;
const covarianceOf = (metric, dim) =>
  momentsOf(
    e.unadjusted(e.gaussianStep({ metric, scale: 1 })),
    unnormalised(dim, (x) => x.square().sum().neg()),
    range(dim, () => 0),
  ).covariance;
const SIGMA = [
  [4, 1.8, 0],
  [1.8, 1, 0.1],
  [0, 0.1, 0.25],
];
const gaussian = e.model((m) => void m.param("x", e.multiNormal([1, 2, 3], SIGMA)));

describe("the Householder metric", () => {
  const apply = (metric, operator, z) =>
    withWorkspace((workspace) => {
      const out = workspace.allocate(z.length);
      workspace.core[operator](storeMetric(workspace, "test", metric, z.length), out, workspace.store(z));
      return [...workspace.read(out, z.length)];
    });
  const columns = (metric, dim) =>
    range(dim, (j) =>
      apply(
        metric,
        "colour",
        range(dim, (i) => Number(i === j)),
      ),
    );

  it("completes its directions to a basis", () => {
    const directions = [
      [0.5, 0.5, 0.5, 0.5],
      [0.5, -0.5, 0.5, -0.5],
    ];
    const metric = householderMetric({ directions, variances: [1, 1, 1, 1] });
    expectClose(columns(metric, 4), [...directions, [0.5, 0.5, -0.5, -0.5], [0.5, -0.5, -0.5, 0.5]], 1e-15);
  });

  it.each([
    [
      [
        [1, 0, 0],
        [0, 1, 0],
      ],
    ],
    [
      [
        [0.6, 0.8, 0],
        [0, 0, 1],
        [-0.8, 0.6, 0],
      ],
    ],
    [[[-1, 0, 0]]],
    [[]],
  ])("is a factor, its transpose and their inverses, for %j", (directions) => {
    const metric = householderMetric({ directions, variances: [4, 9, 0.25] });
    const [z, g] = [
      [0.3, -1, 2],
      [1.5, 0.2, -0.7],
    ];
    for (const [j, direction] of directions.entries())
      expectClose(
        columns(metric, 3)[j],
        direction.map((x) => x * [2, 3, 0.5][j]),
        1e-14,
      );
    expectClose(apply(metric, "whiten", apply(metric, "colour", z)), z, 1e-14);
    expectClose(apply(metric, "whitenTransposed", apply(metric, "colourTransposed", g)), g, 1e-14);
    expect(dot(apply(metric, "colour", z), g)).toBeCloseTo(dot(z, apply(metric, "colourTransposed", g)), 13);
  });

  it.each([
    [2, [1.3, 0.7]],
    [1, [1.3, 1]],
  ])("takes one step of Oja's rule, learning %d variances", (learnt, variances) => {
    const learned = withWorkspace((workspace) => {
      const metric = workspace.allocate(workspace.core.metricLength(2, 1, 0));
      workspace.core.resetMetric(metric, 2);
      nativeOf(workspace).learnDirections(
        metric,
        workspace.store([1, 0]),
        1,
        workspace.store([1, 1]),
        1,
        0.5,
        0,
        learnt,
        workspace.allocate(2),
      );
      return readMetric(workspace, metric);
    });
    expectClose(
      [...learned.directions, learned.variances],
      [3 / Math.sqrt(10), 1 / Math.sqrt(10), ...variances],
      1e-14,
    );
  });

  it("is learnt the same in any units only at the scaled rate", () => {
    const direction = (unit, scaled) =>
      withWorkspace((workspace) => {
        const metric = storeMetric(
          workspace,
          "test",
          householderMetric({ directions: [[1, 0]], variances: [unit * unit, unit * unit] }),
          2,
        );
        const directions = workspace.store([1, 0]);
        nativeOf(workspace).learnDirections(
          metric,
          directions,
          1,
          workspace.store([unit, unit]),
          1,
          0.5,
          scaled,
          2,
          workspace.allocate(2),
        );
        return workspace.f64[directions >>> 3];
      });
    expect(direction(10, 1)).toBeCloseTo(direction(1, 1), 14);
    expect(direction(10, 0)).not.toBeCloseTo(direction(1, 0), 1);
  });
});

it("rank-one changes to a factor are those of its matrix, or of the inverse", () => {
  const z = [0.4, -1.1, 2];
  const changed = (change) =>
    withWorkspace((workspace) => {
      const factor = workspace.store(e.denseMetric(SIGMA).factor);
      change(nativeOf(workspace), factor, workspace.store(z), workspace.allocate(13));
      const rows = range(3, (i) => [...workspace.read(factor + 24 * i, 3)]);
      return rows.map((row) => times(rows, row));
    });
  const plus = (rows, weight) => rows.map((row, i) => row.map((x, j) => x + weight * z[i] * z[j]));
  expectClose(
    changed((native, l, v, scratch) => native.addToCovariance(l, 3, v, 0.3, scratch)),
    plus(SIGMA, 0.3),
    1e-13,
  );
  expectClose(
    changed((native, l, v, scratch) => native.addToPrecision(l, 3, v, scratch)),
    inverse(plus(inverse(SIGMA), 1)),
    1e-13,
  );
});

describe("BFGS", () => {
  const whole = (start, pairs) =>
    withWorkspace((workspace) => {
      const [dim, b] = [start.length, workspace.store(start.flat())];
      for (const pair of pairs)
        nativeOf(workspace).updateInverseHessian(b, dim, workspace.store(pair.flat()), workspace.allocate(dim));
      return range(dim, (i) => [...workspace.read(b + 8 * dim * i, dim)]);
    });
  const pairs = [
    [
      [1, 0, 0.5, 0, 1],
      [2, 1, 0, 0.3, 1],
    ],
    [
      [0.2, -1, 0.3, 1, 0],
      [0.1, -3, 1, 0.5, 0.2],
    ],
  ];

  it("meets the secant equation, and leaves a normal target's covariance alone", () => {
    expectClose(
      whole(
        [
          [1, 0],
          [0, 1],
        ],
        [
          [
            [1, 0],
            [2, 1],
          ],
        ],
      ),
      [
        [0.75, -0.5],
        [-0.5, 1],
      ],
      1e-15,
    );
    expectClose(whole(SIGMA, [[times(SIGMA, [1, -2, 0.5]), [1, -2, 0.5]]]), SIGMA, 1e-13);
  });

  it.each([0, 1])("from all its pairs is the whole matrix, or its square (%d)", (squared) => {
    const [s, y] = pairs[1];
    const b = whole(
      range(5, (i) => range(5, (j) => (i === j ? dot(s, y) / dot(y, y) : 0))),
      pairs,
    );
    expectClose(times(b, y), s, 1e-14);
    const metric = withWorkspace((workspace) => {
      const [native, pointer] = [nativeOf(workspace), workspace.allocate(workspace.core.metricLength(5, 4, 0))];
      workspace.core.resetMetric(pointer, 5);
      native.usePairs(
        pointer,
        workspace.store(pairs.flat(2)),
        2,
        squared,
        workspace.allocate(native.pairsScratchLength(5, 2)),
      );
      return readMetric(workspace, pointer);
    });
    expectClose(covarianceOf(metric, 5), squared ? b.map((row) => times(b, row)) : b, 1e-12);
  });

  it("finds a normal target's covariance", async () => {
    const { kernel } = await e.sample(gaussian, {
      ...alone,
      kernel: qnhmc({ squared: false, steps: 4 }),
      warmup: 200,
      draws: 1,
    });
    expectClose(metricOf(kernel).covariance, SIGMA, 1e-8);
  });

  it("learns nothing from a refused trajectory", async () => {
    const fit = await e.sample(gaussian, { ...alone, kernel: qnhmc({ stepSize: 30, steps: 3 }), warmup: 20, draws: 1 });
    expect(metricOf(fit.kernel).variances).toEqual([1, 1, 1]);
  });
});

it("Haario's rule gives the covariance of the draws so far", () => {
  const sampler = e.bind(adaptiveMetropolis({ scale: 1, delay: 10 }), gaussian, { warmup: 100 });
  let state = sampler.init(e.randomKey(0));
  const draws = [state.position];
  for (let t = 1; t <= 100; t++) {
    state = sampler.step(e.randomKey(t), state).state;
    if (t <= 85) draws.push(state.position);
  }
  const mean = range(3, (i) => draws.reduce((sum, x) => sum + x[i], 0) / 86);
  const covariance = range(3, (i) =>
    range(3, (j) => draws.reduce((sum, x) => sum + (x[i] - mean[i]) * (x[j] - mean[j]), 0) / 86),
  );
  expectClose(metricOf(sampler.tuned(state)).covariance, covariance, 1e-9);
});

// About 1000 effective draws put a standard error of 4.5% on each variance; the rules that forget keep about 200, for 10%.
it.each([
  [fisherMala(), 0.2],
  [eigenMala({ walkers: 4 }), 0.4],
  [adaptMetric(e.mala(), covarianceRule(), { walkers: 4 }), 0.4],
])("%s whitens a normal target", async (kernel, tolerance) => {
  const fit = await e.sample(gaussian, { ...alone, kernel, warmup: 4000, draws: 1 });
  const product = covarianceOf(metricOf(fit.kernel), 3).map((row) => times(inverse(SIGMA), row));
  const level = (product[0][0] + product[1][1] + product[2][2]) / 3;
  // The mean square of the whitened eigenvalues' relative spread.
  const spread = dot(product.flat(), range(3, (j) => product.map((row) => row[j])).flat()) / (3 * level * level) - 1;
  expect(Math.sqrt(spread)).toBeLessThan(tolerance);
});

describe("hierarchical masses", () => {
  const learn = async (block, size) => {
    const { kernel } = await e.sample(funnel(size), {
      ...alone,
      kernel: hierarchicalNuts({ metric: blockMasses([block]) }),
      warmup: 6000,
      draws: 1,
    });
    return kernel.options.integrator.options.metric.blocks.map(({ coefficients }) => coefficients);
  };

  // At the final rate of 0.002, each coefficient scatters by about 0.05.
  it("are the funnel's own", async () => {
    const [below, top] = await learn({ parameters: ["x"], given: ["v"] }, 3);
    expectClose([...below, ...top], [0, 0, 0, -1, -1, -1, Math.log(1.5 + 1 / 9)], 0.25);
  });

  it("as a dense block too", async () => {
    const mass = ([v], c) => {
      const factor = e.stack([e.stack([c.at(0).exp(), 0]), e.stack([c.at(1), 1])]);
      return factor.matmul(factor.transpose()).mul(v.mul(c.at(2)).div(3).exp());
    };
    const [below] = await learn({ parameters: ["x"], given: ["v"], mass, initial: [0.5, 0.5, -2] }, 2);
    expectClose(below, [0, 0, -3], 0.25);
  });
});

it("learning that never stops is typed approximate", () => {
  const metric = blockMasses([{ parameters: ["x"], given: ["v"] }]);
  const endless = [
    qnhmc({ endless: true }),
    hierarchicalNuts({ metric, endless: true }),
    adaptMetric(e.mala(), eigenRule(), { endless: true }),
  ];
  expectTypeOf(endless[0].law).toEqualTypeOf<"approximate">();
  expect(endless.map(({ law }) => law)).toEqual(["approximate", "approximate", "approximate"]);
  expect([qnhmc().law, hierarchicalNuts({ metric }).law, bfgsEnsemble(e.hmc()).law]).toEqual([
    "reversible",
    "reversible",
    "invariant",
  ]);
});

it.each([
  lagrangianNuts({ metric: fisherMetric() }),
  positionMala({ metric: mongeMetric() }),
  gaussianMala({ steps: 2, expectation: "sigmaPoints" }),
  hierarchicalNuts({ metric: blockMasses([{ parameters: ["x"], given: ["v"] }]), endless: true }),
  eigenMala({ rank: 1 }),
  qnhmc({ memory: 2, steps: 2, endless: true }),
  bfgsEnsemble(e.mala()),
])("two chains of %s can take turns on one sampler", async (kernel) => {
  const target = funnel(2);
  const fit = await e.sample(target, { ...alone, chains: 2, kernel, warmup: 25, draws: 10 });
  const sampler = e.bind(kernel, target, { warmup: 25 });
  const keys = range(2, (chain) => e.splitKey(e.randomKey(1), chain));
  let states = keys.map((key) => sampler.init(e.splitKey(key, 0)));
  for (let t = 1; t <= 35; t++)
    states = states.map((state, chain) => sampler.step(e.splitKey(keys[chain], t), state).state);
  expect(states.map(({ position }) => position[0])).toEqual(fit.chains("v").map((chain) => chain[9]));
  expect((await e.sample(target, { ...alone, kernel: fit.kernel, warmup: 0, draws: 2 })).drawCount).toBe(2);
});

it.each([
  [() => adaptMetric(e.cycle([e.mala()]), eigenRule()), /one constant metric.*combinators outside/],
  [() => adaptMetric(lagrangianNuts({ metric: softAbs() }), eigenRule()), /one constant metric/],
  [() => adaptMetric(e.mala({ metric: "dense" }), eigenRule()), /has a metric already/],
  [() => eigenMala({ rnk: 2 } as never), /eigenMala.*Write "rank"/],
  [() => e.bind(e.onParameters(["x"], bfgsEnsemble(e.mala())), funnel(2)), /adaptMetric/],
  [() => e.bind(adaptMetric(e.mala(), bfgsRule()), funnel(2000)), /2000 coordinates.*memory/],
  [() => e.bind(adaptiveMetropolis(), funnel(2000)), /eigenRule/],
])("bad input %#", (build, message) => expect(build).toThrow(message));
