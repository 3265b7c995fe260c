import { afterEach, expect, test, vi } from "vitest";
import { gaps, momentsOf, pool } from "../../bench/agreement.js";
import { fromStanName, loadData } from "../../bench/posteriors/load.js";
import { compare, geometricMean, median } from "../../bench/stan/compare.js";
import type { Measurement } from "../../bench/stan/measurement.js";
import { agrees, formatResults } from "../../bench/stan/tables.js";

afterEach(() => vi.unstubAllEnvs());

const moments = (mean: number, error: number) => ({ mean: { value: mean, error }, sd: { value: 1, error } });

function run(seconds: number, ess: number, mean = 0): Measurement {
  const variables = { a: { ...moments(mean, 0.1), ess }, b: { ...moments(0, 0.1), ess: 2 * ess } };
  return { seconds, callSeconds: seconds, callCpuSeconds: seconds, steps: 10_000, divergences: 0, variables };
}

test("a gap is measured in both sides' errors combined", () => {
  expect(gaps("a", moments(10, 3), moments(0, 4))).toEqual([
    { name: "mean of a", z: 2 },
    { name: "sd of a", z: 0 },
  ]);
  expect(pool([moments(1, 3), moments(2, 4)]).mean).toEqual({ value: 1.5, error: 2.5 });
});

test("chains that never move agree with nothing", () => {
  const stuck = momentsOf([new Array(100).fill(0)]);
  expect(gaps("a", stuck, moments(0, 1)).map(({ z }) => z)).toEqual([Infinity, Infinity]);
});

test("each side gets the median of its least ESS a second, and Stan the better of its metrics", () => {
  const ours = [run(1, 900), run(1, 100), run(2, 800)];
  const result = compare({ ours, diagonal: [run(10, 100)], dense: [run(2, 200)] });
  expect(result.ours).toMatchObject({ essPerSecond: 400, essPerThousandSteps: 80, secondsPerStep: 1e-4 });
  expect([result.stanDefault.essPerSecond, result.stanBest.essPerSecond, result.bestMetric]).toEqual([
    10,
    100,
    "dense_e",
  ]);
  expect(compare({ ours, diagonal: [run(10, 100)], dense: [run(90, 200)] }).bestMetric).toBe("diag_e");
  expect(compare({ ours, diagonal: [run(10, 100)], dense: [] }).stanBest.essPerSecond).toBe(10);

  const text = formatResults([{ ...result, name: "toy", dim: 2, preparationSeconds: 0.6 }]);
  expect(text).toMatch(/default, geometric mean +\| 40× +\| 20× +\| met/);
  expect(text).toMatch(/best metric, geometric mean +\| 4× +\| 5× +\| MISSED/);
  expect(text).toMatch(/600 ms, limit 400 ms: MISSED/);
});

test("posteriors that differ are said to disagree", () => {
  const shiftedBy = (shift: number): boolean => {
    const result = compare({ ours: [run(1, 100, shift)], diagonal: [run(1, 100)], dense: [] });
    return agrees({ ...result, name: "toy", dim: 2, preparationSeconds: 0 });
  };
  expect([shiftedBy(0.3), shiftedBy(0.7)]).toEqual([true, false]);
});

test("averages", () => {
  expect([median([10, 1, 2]), median([4, 1, 2, 30])]).toEqual([2, 3]);
  expect(geometricMean([2, 8])).toBeCloseTo(4, 14);
});

test("Stan's indices are moved to start at 0, and digits in names are left alone", () => {
  expect(["beta1", "theta2[10]", "y[1,2]"].map(fromStanName)).toEqual(["beta1", "theta2[9]", "y[0,1]"]);
});

test("missing data are traced to their public source", () => {
  vi.stubEnv("ERGODICA_DATA", import.meta.dirname);
  expect(() => loadData("garch-garch11")).toThrow(/garch\.json\.zip is missing.*posteriordb.*ERGODICA_DATA/);
});
