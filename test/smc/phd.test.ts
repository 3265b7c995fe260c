import { DataError, LimitError, missing, normal, OptionError, uniform } from "ergodica";
import { gaussianPhdFilter, kalmanFilter, multiObjectModel, phdFilter } from "ergodica/smc";
import { describe, expect, it } from "vitest";
import { logExpectedClusters } from "../../src/smc/phd/partitions.js";

const LINEAR = { transition: 1, transitionCovariance: 1, observation: 1, observationCovariance: 0.25 };
const GAUSSIAN = {
  ...LINEAR,
  initial: [{ weight: 1, mean: 0, covariance: 1 }],
  birth: [{ weight: 0.2, mean: 0, covariance: 4 }],
  survival: 0.95,
  detection: 0.9,
  clutter: 0.05,
};
const OBJECTS = {
  initial: { mass: 1, law: normal(0, 1) },
  birth: { mass: 0.2, law: normal(0, 2) },
  survival: 0.95,
  transition: (last) => normal(last, 1),
  observation: (state) => normal(state, 0.5),
  detection: 0.9,
  clutter: 0.05,
};
const SCANS = [[0.5, 3], [0.8, -2.5, 3.6], [1.4]];
/** The predicted mass, the updated mass and its first moment. */
const EXACT = [
  [1.15, 1.4092757492, 1.6242423177],
  [1.5388119618, 2.1471843583, 2.277780679],
  [2.2398251404, 1.0875958954, 1.4006759035],
];
const run = (changes, scans, options) =>
  phdFilter(multiObjectModel({ ...OBJECTS, ...changes }), scans, { seed: 1, ...options });
const moment = ({ mass, particles }) =>
  mass * particles.values("x").reduce((sum, x, i) => sum + x * particles.weights[i], 0);

describe("gaussianPhdFilter", () => {
  it("gives the closed form, whose mass and mean merging keeps", () => {
    const { scans } = gaussianPhdFilter(GAUSSIAN, SCANS, { pruneBelow: 0, mergeWithin: 0 });
    const first = (components) => components.reduce((sum, { weight, mean }) => sum + weight * mean[0], 0);
    for (const [t, { predictedMass, mass, components }] of scans.entries())
      for (const [i, value] of [predictedMass, mass, first(components)].entries())
        expect(value).toBeCloseTo(EXACT[t][i], 9);
    const [merged] = gaussianPhdFilter(GAUSSIAN, SCANS).scans;
    expect(merged.components.length).toBeLessThan(scans[0].components.length);
    expect(first(merged.components)).toBeCloseTo(EXACT[0][2], 9);
    expect(merged.objects.length).toBe(1);
  });
});

describe("phdFilter", () => {
  it.each([{}, { proposal: (_, point) => normal(point, 0.5), birthProposal: (point) => normal(point, 0.5) }])(
    "nears the closed form: %#",
    async (changes) => {
      const { scans, warnings } = await run(changes, SCANS, { particles: 50_000, history: true });
      for (const [t, scan] of scans.entries()) {
        // Four standard errors, if particles × variance is below 3 for the masses and 25 for the moments.
        expect(Math.abs(scan.predictedMass - EXACT[t][0])).toBeLessThan(0.03);
        expect(Math.abs(scan.mass - EXACT[t][1])).toBeLessThan(0.03);
        expect(Math.abs(moment(scan) - EXACT[t][2])).toBeLessThan(0.09);
      }
      expect(scans[1].objects.map(({ points }) => points[0]).sort()).toEqual([0, 2]);
      expect(warnings).toEqual([]);
    },
  );

  it("keeps the identities of the update", async () => {
    const sure = await run({ detection: 1, clutter: 0 }, [[0.5, 3, 400], [], [1]]);
    for (const [t, mass] of [3, 0, 1].entries()) expect(sure.scans[t].mass).toBeCloseTo(mass, 10);
    expect(sure.warnings.map(({ code }) => code)).toEqual(["collapsed-weights"]);
    const [seen, empty, skipped] = (await run({}, [[0.5, 3], [], missing])).scans;
    expect(empty.predictedMass).toBeCloseTo(0.95 * seen.mass + 0.2, 12);
    expect(empty.mass).toBeCloseTo(0.1 * empty.predictedMass, 12);
    expect(skipped.mass).toBe(skipped.predictedMass);
    expect((await run({}, [[3, 0.5]])).scans[0].mass).toBeCloseTo(seen.mass, 12);
    const nothing = await run({ initial: undefined, birth: { mass: 0, law: normal(0, 1) } }, [[1], []]);
    expect(nothing.scans.map(({ mass }) => mass)).toEqual([0, 0]);
    const blind = await run({ clutter: 0, observation: (x) => uniform(x.sub(1), x.add(1)) }, [[400]]);
    expect(blind.warnings.map(({ code }) => code)).toEqual(["unexplained-points"]);
  });

  it("is the bootstrap filter for one object that is always seen", async () => {
    const changes = { survival: 1, detection: 1, clutter: 0, birth: { mass: 0, law: normal(0, 1) } };
    const { scans } = await run(changes, [[0.5], [-0.3], [1.2]], { particles: 20_000 });
    const { means } = kalmanFilter({ ...LINEAR, initial: { mean: 0, covariance: 2 } }, [0.5, -0.3, 1.2]).filtered;
    for (const [t, { objects }] of scans.entries())
      expect(Math.abs(objects[0].state.x[0] - means[t])).toBeLessThan(4 * Math.sqrt(0.22 / 4000));
  });

  it("refuses bad input", async () => {
    expect(() => multiObjectModel({ ...OBJECTS, detection: 1.5 })).toThrow(OptionError);
    await expect(run({}, [0.5, 3])).rejects.toThrow(DataError);
    const clusters = { detection: undefined, clutter: undefined, cluster: { rate: 3, most: 2 } };
    await expect(run(clusters, [Array(13).fill(0)])).rejects.toThrow(LimitError);
    expect((await run({ survival: (x) => x }, [[1]])).warnings[0].code).toBe("failed-weights");
  });
});

describe("the cluster update", () => {
  const POINTS = [-1.2, -0.5, 1.8, 2.4];
  const WEIGHTS = [
    [1, 0.1436390754, 0.8563609246],
    [2, 0.9930522124, 0.9993797451],
    [3, 1.1426791156, 1.0421917427],
    [25, 1.1705998809, 1.0513177428],
  ];

  // One survivor and one birth are exactly the two atoms.
  const atoms = (most, gate) =>
    multiObjectModel({
      initial: { mass: 0.7, law: { rate: 2, centre: -1 } },
      birth: { mass: 0.5, law: { rate: 3, centre: 2 } },
      survival: 1,
      transition: (last) => last,
      observation: ({ centre }) => normal(centre, 1),
      cluster: { rate: ({ rate }) => rate, most, gate },
    });

  it.each(WEIGHTS)("matches enumeration for at most %i clusters", async (most, ...expected) => {
    const [{ mass, particles, objects }] = (await phdFilter(atoms(most), [POINTS], { particles: 1, births: 1 })).scans;
    for (const [i, weight] of expected.entries()) expect(mass * particles.weights[i]).toBeCloseTo(weight, 9);
    expect(objects.map(({ points }) => points).sort()).toEqual(
      most === 1
        ? [[0, 1, 2, 3]]
        : [
            [0, 1],
            [2, 3],
          ],
    );
  });

  it("takes an empty scan, a gate, and any number of points for one cluster", async () => {
    const silent = 0.7 * Math.exp(-2) + 0.5 * Math.exp(-3);
    const options = { particles: 1, births: 1 };
    expect((await phdFilter(atoms(1), [[]], options)).scans[0].mass).toBeCloseTo(silent / (1 + silent), 12);
    expect((await phdFilter(atoms(1), [Array(500).fill(0.3)], options)).scans[0].mass).toBeCloseTo(1, 10);
    const gated = atoms(1, ({ centre }, point) => point.sub(centre).abs().less(2.576));
    const { weights } = (await phdFilter(gated, [[-1, 2]], options)).scans[0].particles;
    expect(weights[0] / weights[1]).toBeCloseTo((0.7 * 2 * Math.exp(-2)) / (0.5 * 3 * Math.exp(-3)), 12);
  });

  it("gives every point to exactly one cluster", () => {
    const expected = logExpectedClusters(
      new Float64Array(256).map((_, set) => -((set * 37) % 11) * 90),
      4,
    );
    for (let point = 0; point < 8; point++)
      expect(expected.reduce((sum, value, set) => sum + ((set >> point) & 1) * Math.exp(value), 0)).toBeCloseTo(1, 9);
  });
});
