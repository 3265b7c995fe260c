import { describe, expect, it } from "vitest";
import {
  baoab,
  defineIntegrator,
  denseMetric,
  diagonalMetric,
  drift,
  fourthOrder,
  type Integrator,
  kick,
  leapfrog,
  lowRankMetric,
  obabo,
  positionLeapfrog,
  refresh,
  type StepFunction,
  splitting,
  symplecticEuler,
  threeStage,
  twoStage,
} from "../../src/kernels/dynamics/public.js";
import { bindIntegrator, noiseVectors } from "../../src/kernels/integrators/bind.js";
import { expectClose, logGamma, normals, orthonormal, product, standardNormal } from "./support.js";

const target = logGamma([1, 2, 0.7]);
const [x, p] = [normals(1, 3), normals(2, 3)];
const negated = (values: ArrayLike<number>): number[] => Array.from(values, (value) => -value);
const metrics = [
  diagonalMetric([0.5, 3, 0.2]),
  denseMetric([
    [1, 0.5, 0],
    [0.5, 2, -0.3],
    [0, -0.3, 0.4],
  ]),
  lowRankMetric({ variances: [0.5, 3, 0.2], directions: orthonormal(1, 1, 3), eigenvalues: [3] }),
];

const verlet: StepFunction = ({ position, momentum }, h, system) => {
  const first = system.gradient(position);
  const half = momentum.map((value, i) => value + (h / 2) * first[i]);
  const velocity = system.velocity(half);
  const next = position.map((value, i) => value + h * velocity[i]);
  const second = system.gradient(next);
  return { position: next, momentum: half.map((value, i) => value + (h / 2) * second[i]) };
};
const own = (step: StepFunction, keepsVolume = true): Integrator =>
  defineIntegrator({ name: "own", reversible: true, keepsVolume, step });

it("takes the OBABO step of Garriga-Alonso and Fortuin (2021)", () => {
  const quartic = product(
    1,
    (q) => -(q ** 4) / 4,
    (q) => -(q ** 3),
  );
  const step = bindIntegrator(obabo({ friction: -Math.log(0.64) / 0.5 }), quartic, diagonalMetric([1 / 2]));
  const end = step([1], [0.5], 0.5, 1, [0.3, -0.7]);
  expectClose(
    [...end.position, ...end.momentum, end.logAcceptance],
    [1.1011396103, -0.5373511577, -0.0116847024],
    1e-10,
  );
});

it("gives a Langevin move from 1 to 0.2 the Hastings term −0.36", () => {
  const end = bindIntegrator(leapfrog(), standardNormal(1))([1], [-0.3], 1, 1);
  expectClose([...end.position, end.logRatio, end.logAcceptance], [0.2, -0.36, 0.12], 1e-15);
});

describe.each<[Integrator, number, number]>([
  [leapfrog(), 2, 6],
  [positionLeapfrog(), 2, 5],
  [twoStage(), 2, 11],
  [threeStage(), 2, 16],
  [fourthOrder(), 4, 16],
  [obabo({ friction: 0 }), 2, 6],
  [baoab({ friction: 0 }), 2, 6],
  [symplecticEuler(), 1, 6],
  // Ruth (1983).
  [splitting([kick(7 / 24), drift(2 / 3), kick(3 / 4), drift(-2 / 3), kick(-1 / 24), drift(1)]), 3, 16],
  [own(verlet), 2, 6],
])("%s", (integrator, order, gradients) => {
  it("states its order, and its error falls at that order", () => {
    const step = bindIntegrator(integrator, target, metrics[1]);
    const [coarse, middle, fine] = [32, 64, 128].map((steps) => step(x, p, 1 / steps, steps).position);
    const distance = (a: Float64Array, b: Float64Array): number => Math.hypot(...a.map((value, i) => value - b[i]));
    expect(integrator.order).toBe(order);
    expect(Math.log2(distance(coarse, middle) / distance(middle, fine))).toBeCloseTo(order, 0);
  });

  it("computes no gradient twice", () => {
    expect(bindIntegrator(integrator, target)(x, p, 0.1, 5).gradients).toBe(gradients);
  });

  it("is undone by negative steps exactly when it says that it is reversible", () => {
    const step = bindIntegrator(integrator, target, metrics[2]);
    const end = step(x, p, 0.3, 4);
    const back = step(end.position, end.momentum, -0.3, 4);
    expect(Math.hypot(...back.position.map((value, i) => value - x[i])) < 1e-12).toBe(integrator.reversible);
    expect(end.logAcceptance).toBeCloseTo(end.startEnergy - end.energy, 12);
  });
});

it.each([obabo({ friction: 0.7 }), baoab({ friction: 0.7 }), obabo({ friction: Infinity })])(
  "%s retraces its path with the reverse noise, and negates its ratio",
  (integrator) => {
    const step = bindIntegrator(integrator, target, metrics[1]);
    const end = step(x, p, 0.4, 3, normals(3, 9 * noiseVectors(integrator)));
    const back = step(end.position, negated(end.momentum), 0.4, 3, end.reverseNoise);
    expectClose([...back.position, ...back.momentum, back.logRatio], [...x, ...negated(p), -end.logRatio], 1e-12);
  },
);

it.each(metrics)("the fused leapfrog step equals a plain one under %s", (metric) => {
  const [fused, plain] = [leapfrog(), own(verlet)].map((each) => bindIntegrator(each, target, metric)(x, p, 0.3, 5));
  expectClose(
    [...fused.position, ...fused.momentum, fused.logRatio],
    [...plain.position, ...plain.momentum, plain.logRatio],
    1e-12,
  );
});

it("adds up a user's log Jacobians", () => {
  const shrink = own(
    ({ position, momentum }) => ({ position: position.map((q) => q / 2), momentum, logJacobian: -2 }),
    false,
  );
  const end = bindIntegrator(shrink, target)(x, p, 0.1, 3);
  expectClose([end.logJacobian, end.logRatio], [-6, -6], 1e-12);
});

it("fails where the density is 0, the gradient is not finite, or a user's step gives up", () => {
  const walled = product(
    1,
    (q) => (q > 1 && q < 2 ? -Infinity : 0),
    () => 0,
  );
  const broken = product(
    1,
    () => 0,
    (q) => (q > 1 ? Number.NaN : 0),
  );
  for (const integrator of [leapfrog(), twoStage(), positionLeapfrog()]) {
    expect(bindIntegrator(integrator, walled)([0], [1], 0.3, 2).success).toBe(true);
    expect(bindIntegrator(integrator, walled)([0], [1], 0.3, 10).success).toBe(false);
    expect(bindIntegrator(integrator, broken)([0], [1], 0.3, 10).logRatio).toBe(-Infinity);
  }
  expect(
    bindIntegrator(
      own(() => undefined),
      target,
    )(x, p, 0.1, 1).success,
  ).toBe(false);
});

it("works out reversibility from the flows, however they are cut up", () => {
  expect(splitting([kick(0.25), kick(0.25), drift(1), kick(0.5), drift(0)]).reversible).toBe(true);
  expect(splitting([kick(0.3), drift(1), kick(0.7)])).toMatchObject({ reversible: false, symplectic: true, order: 1 });
  expect(splitting([refresh(1), kick(0.5), drift(1), kick(0.5)])).toMatchObject({ reversible: false, noisy: true });
  expect(String(splitting([kick(1), refresh(1), drift(1)], { friction: 2 }))).toBe(
    "splitting([kick(1), refresh(1), drift(1)], { friction: 2 })",
  );
});

it.each<[() => unknown, RegExp]>([
  [() => splitting([]), /shares of kick sum to 0/],
  [() => splitting([kick(1), drift(0.5)]), /shares of drift sum to 0.5/],
  [() => splitting([kick(1), drift(1), refresh(2)]), /shares of refresh sum to 2/],
  [() => splitting([kick(1), drift(1)], { friction: 1 }), /no flow uses it/],
  [() => splitting([kick] as never), /flows\[0\] is a function/],
  [() => splitting("BAB" as never), /flows is "BAB"/],
  [() => kick(Number.NaN), /kick: share is NaN/],
  [() => refresh(-1), /refresh: share is -1/],
  [() => obabo({ friction: -1 }), /obabo: friction is -1/],
  [() => defineIntegrator({ name: "a", step: verlet } as never), /reversible is undefined/],
  [
    () => defineIntegrator({ name: "a", reversible: true, keepsVolume: false, symplectic: true, step: verlet }),
    /keep volume/,
  ],
  [() => bindIntegrator(own(verlet, false), target)(x, p, 1, 1), /logJacobian of undefined/],
  [
    () =>
      bindIntegrator(
        own((from) => ({ ...from, logJacobian: 1 })),
        target,
      )(x, p, 1, 1),
    /keepsVolume: false/,
  ],
  [
    () =>
      bindIntegrator(
        own((from) => ({ ...from, position: [1] })),
        target,
      )(x, p, 1, 1),
    /position .* has length 1/,
  ],
])("refuses a bad integrator (%#)", (build, message) => {
  expect(build).toThrow(message);
});
