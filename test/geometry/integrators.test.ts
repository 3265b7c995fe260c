import { denseMetric, diagonalMetric, leapfrog, model, normal, nuts, sample, stack, unitMetric } from "ergodica";
import {
  blockMasses,
  generalisedLeapfrog,
  hierarchicalLeapfrog,
  implicitMidpoint,
  lagrangianLeapfrog,
  lagrangianNuts,
  matrixMetric,
  mongeMetric,
  pullbackMetric,
} from "ergodica/geometry";
import { describe, expect, it } from "vitest";
import { bindIntegrator } from "../../src/kernels/integrators/bind.js";
import {
  banana,
  bananaMatrix,
  expectClose,
  funnel,
  funnelMap,
  inverse,
  matrixOf,
  smallFunnel,
  times,
} from "./support.js";

// The expected values come from an independent implementation with dense tensors.
const determinant = ([[a, b], [c, d]]) => a * d - b * c;
const bananaMetric = matrixMetric(bananaMatrix);
const funnelMetric = pullbackMetric(funnelMap);

describe("one step on the banana", () => {
  it("Lagrangian, with its Jacobian in position and momentum", () => {
    const end = bindIntegrator(lagrangianLeapfrog({ metric: bananaMetric }), banana)([0.5, 0.7], [1, 2], 0.1, 1);
    expectClose([...end.position, ...end.momentum], [0.39502627, 0.77418156, 0.98126128, 2.0636738]);
    expect(Math.exp(end.logJacobian)).toBeCloseTo(0.99944279, 7);
  });

  it("generalised leapfrog", () => {
    const end = bindIntegrator(generalisedLeapfrog({ metric: bananaMetric }), banana)([0.5, 0.7], [1, 2], 0.04, 1);
    expectClose([...end.position, ...end.momentum], [0.45604768, 0.73217569, 1.0041553, 2.050458]);
  });

  it.each([generalisedLeapfrog, implicitMidpoint])("an unsolved equation is a failure", (integrator) => {
    const run = (maxIterations) => bindIntegrator(integrator({ metric: bananaMetric, maxIterations }), banana);
    expect([2, 100].map((limit) => run(limit)([0.5, 0.7], [1, 2], 0.04, 1).success)).toEqual([false, true]);
  });
});

describe("one step on the funnel", () => {
  const [x, v] = [
    [1, 0.5],
    [0.3, -1.2],
  ];
  function byVelocity(metric, base = undefined) {
    const before = matrixOf(metric, smallFunnel, x, base);
    const end = bindIntegrator(lagrangianLeapfrog({ metric }), smallFunnel, base)(x, times(before, v), 0.4, 1);
    const after = matrixOf(metric, smallFunnel, [...end.position], base);
    const jacobian = (Math.exp(end.logJacobian) * determinant(before)) / determinant(after);
    return [...end.position, ...times(inverse(after), end.momentum), jacobian];
  }

  it("with the pullback metric", () => {
    expectClose(byVelocity(funnelMetric), [0.97607143, -0.02, -0.28987166, -1.296, 0.59833123]);
    const p = times(matrixOf(funnelMetric, smallFunnel, x), v);
    const implicit = bindIntegrator(generalisedLeapfrog({ metric: funnelMetric }), smallFunnel)(x, p, 0.4, 1);
    expectClose(implicit.position, [0.98234861, -0.050978031]);
  });

  it("with the Monge metric, by its linear path and as a matrix", () => {
    const expected = [1.0840913, -0.049011743, 0.021966778, -1.1169102, 0.78209157];
    expectClose(byVelocity(mongeMetric(), diagonalMetric([0.5, 2])), expected);
    const whole = matrixMetric((z) => {
      const precision = z.at(1).neg().exp();
      const g = stack([
        z.at(0).mul(precision).neg(),
        z.at(0).square().mul(precision).sub(1).mul(0.5).sub(z.at(1).div(9)),
      ]);
      return g
        .reshape([2, 1])
        .mul(g)
        .add([
          [2, 0],
          [0, 0.5],
        ]);
    });
    expectClose(byVelocity(whole), expected);
  });
});

it.each([lagrangianLeapfrog, generalisedLeapfrog])("a constant metric gives the ordinary leapfrog", (integrator) => {
  const metric = denseMetric([
    [0.04, 0.01],
    [0.01, 0.02],
  ]);
  const [ours, plain] = [integrator({ metric }), leapfrog()].map((each) =>
    bindIntegrator(each, banana, metric)([0.5, 0.7], [1, 2], 0.3, 5),
  );
  expectClose(
    [...ours.position, ...ours.momentum, ours.logAcceptance, ours.logJacobian],
    [...plain.position, ...plain.momentum, plain.logAcceptance, 0],
    1e-12,
  );
});

describe("the hierarchical splitting", () => {
  const target = funnel(2);
  const start = [[0.5, 1, -0.5], [0.3, -0.4, 0.8], 0.3, 1] as const;
  const expected = [0.56218808, 0.74936263, -0.068390742, 0.11937389, -0.55504567, 0.8513368, -0.00155438];
  const top = { parameters: ["v"], coefficients: [Math.log(1 + 1 / 9)] };
  const below = { parameters: ["x"], given: ["v"] };
  const step = (integrator) => {
    const end = bindIntegrator(integrator, target)(...start);
    return [...end.position, ...end.momentum, end.energy - end.startEnergy];
  };

  it.each([
    ["exponential", { ...below, coefficients: [0, 0, -1, -1] }],
    ["with features", { ...below, features: (v) => [v.div(3)], coefficients: [0, 0, -3, -3] }],
    ["with a floor of nothing", { ...below, floor: true, coefficients: [0, 0, -1, -1, -700, -700] }],
    ["a vector", { ...below, mass: ([v]) => v.neg().exp() }],
    [
      "a matrix",
      {
        ...below,
        mass: ([v]) =>
          v
            .neg()
            .exp()
            .mul([
              [1, 0],
              [0, 1],
            ]),
      },
    ],
  ])("one step, where the mass is %s", (_, block) => {
    expectClose(step(hierarchicalLeapfrog({ metric: blockMasses([block, top]) })), expected);
  });

  it("is the converged generalised leapfrog", () => {
    const metric = blockMasses([{ ...below, coefficients: [0, 0, -1, -1] }, top]);
    expectClose(step(generalisedLeapfrog({ metric })), expected);
  });

  it("is the ordinary leapfrog when the slopes are 0", () => {
    expectClose(step(hierarchicalLeapfrog({ metric: blockMasses([below]) })), step(leapfrog()), 1e-13);
  });
});

it("with a pullback metric the potential is half the map's squared length", () => {
  const run = bindIntegrator(lagrangianLeapfrog({ metric: funnelMetric }), smallFunnel);
  const offset = ([a, b]) => run([a, b], [0, 0], 0, 1).startEnergy - (a * a * Math.exp(-b) + (b * b) / 9) / 2;
  expect(offset([1, 0.5])).toBeCloseTo(offset([-2, 3]), 12);
});

it.each([
  [unitMetric(), [true, true, true]],
  [
    denseMetric([
      [0.5, -0.3],
      [-0.3, 0.2],
    ]),
    [false, true, true],
  ],
])("under %s, which rules for U-turns make the trees of Euclidean NUTS", async (metric, expected) => {
  const options = { chains: 1, warmup: 0, draws: 30, seed: 1, workers: 0 };
  const depths = async (kernel) => String((await sample(smallFunnel, { ...options, kernel })).stats("steps"));
  const plain = await depths(nuts({ metric, stepSize: 0.2 }));
  const same = [];
  for (const uTurn of ["euclidean", "betancourt", "riemannian"])
    same.push((await depths(lagrangianNuts({ metric, uTurn, stepSize: 0.2 }))) === plain);
  expect(same).toEqual(expected);
});

it("Monge NUTS with no options finds a normal whose scales differ 2000-fold", async () => {
  const scales = Array.from({ length: 30 }, (_, i) => 1.3 ** (i - 15));
  const target = model((m) => ({ square: m.param("x", normal(0, scales)).div(scales).square().sum() }));
  const fit = await sample(target, {
    kernel: lagrangianNuts({ metric: mongeMetric() }),
    chains: 2,
    draws: 3000,
    seed: 1,
    workers: 0,
  });
  const [{ mean, essBulk }] = fit.summary();
  expect(essBulk).toBeGreaterThan(100);
  // χ² with 30 degrees of freedom.
  expect(Math.abs(mean - 30)).toBeLessThan(4.5 * Math.sqrt(60 / essBulk));
});
