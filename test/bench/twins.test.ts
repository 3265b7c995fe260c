import { compile } from "ergodica";
import { expect, test } from "vitest";
import { pair, regressionPairs } from "../../bench/micro/models/pairs.js";
import { somePoint, uniforms } from "../../bench/micro/models/synthetic.js";
import { itemResponseTwin, radonTwin, wellsTwin } from "../../bench/micro/models/twins.js";
import { itemResponse } from "../../bench/posteriors/item-response.js";
import { radon } from "../../bench/posteriors/radon.js";
import { wells } from "../../bench/posteriors/wells.js";

const ROWS = 1501;
const uniform = uniforms();
const reals = (scale: number): number[] => Array.from({ length: ROWS }, () => scale * uniform());
const whole = (below: number): number[] => reals(below).map(Math.floor);

const wellsData = { dist: reals(300), arsenic: reals(5), educ: whole(17), switched: whole(2) };
const radonData = {
  J: 23,
  county_idx: whole(23).map((county) => county + 1),
  floor_measure: whole(4),
  log_radon: reals(3),
};
const answers = { I: 7, J: 31, y: Array.from({ length: 7 }, () => whole(2).slice(0, 31)) };

test.each([
  pair("wells", () => wellsData, wells, wellsTwin),
  pair("radon", () => radonData, radon, radonTwin),
  pair("item response", () => answers, itemResponse, itemResponseTwin),
  ...regressionPairs(ROWS, 5, 13),
])("the hand-written twin computes what the model does: $name", ({ model, twin }) => {
  const [compiled, byHand] = [compile(model()), twin()];
  expect(byHand.dim).toBe(compiled.dim);
  const gradient = new Float64Array(compiled.dim);
  for (const spread of [1, -2, 3]) {
    const x = somePoint(compiled.dim).map((value) => spread * value);
    const logDensity = byHand.evaluate(x, gradient);
    // Each is a sum of ROWS terms, so rounding costs at most about ROWS ulp of the largest.
    const rounding = 4 * ROWS * Number.EPSILON;
    expect(Math.abs(compiled.logDensity(x) - logDensity)).toBeLessThan(rounding * Math.abs(logDensity));
    const gap = Math.max(...compiled.gradient(x).map((slope, i) => Math.abs(slope - gradient[i])));
    expect(gap).toBeLessThan(rounding * Math.max(...gradient.map(Math.abs)));
  }
});
