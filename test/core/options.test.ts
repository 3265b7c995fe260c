import { describe, expect, it } from "vitest";
import { describeValue, OptionError } from "../../src/core/errors.js";
import {
  BOOLEAN,
  CLOSED_UNIT,
  checkOptions,
  FINITE,
  FUNCTION,
  NAME,
  NON_NEGATIVE,
  OPEN_UNIT,
  oneOf,
  optional,
  POSITIVE,
  type Rule,
  required,
  suggestName,
  wholeNumber,
} from "../../src/core/options.js";

describe("options", () => {
  const known = ["stepSize", "steps"];

  it("suggest the nearest name, or list the names", () => {
    expect(() => checkOptions("hmc", { steps: 1 }, known)).not.toThrow();
    expect(() => checkOptions("hmc", { stepsize: 1 }, known)).toThrow(
      'hmc: there is no option "stepsize". Write "stepSize".',
    );
    expect(() => checkOptions("hmc", JSON.parse('{"__proto__": 1}'), known)).toThrow('Use one of "stepSize", "steps".');
    expect(suggestName("x", [])).toMatch(/leave it out/);
    expect(
      suggestName(
        "unlike",
        Array.from({ length: 30 }, (_, i) => `v${i}`),
      ),
    ).toMatch(/"v19", …$/);
  });

  it.each([[null], [3], ["steps"], [[]]])("cannot be %j", (options) => {
    expect(() => checkOptions("hmc", options, known)).toThrow(OptionError);
  });

  it.each<[Rule<unknown>, unknown[], unknown[]]>([
    [FINITE, [-1, 0], [NaN, Infinity, "1"]],
    [POSITIVE, [Number.MIN_VALUE], [0, NaN, Infinity]],
    [NON_NEGATIVE, [0, 2], [-1e-300, NaN, Infinity]],
    [OPEN_UNIT, [0.5], [0, 1, NaN]],
    [CLOSED_UNIT, [0, 1], [-0.1, 1.1, NaN]],
    [BOOLEAN, [false, true], [0, "true"]],
    [FUNCTION, [Math.abs], [{}]],
    [NAME, ["__proto__"], ["", 1]],
    [wholeNumber(1, 3), [1, 3], [0, 4, 1.5, 2n]],
    [wholeNumber(0), [0, 2 ** 53 - 1], [2 ** 53]],
    [oneOf(["a", "b"]), ["b"], ["c", "toString"]],
  ])("follow the rule %j", (rule, good, bad) => {
    for (const value of good) expect(optional("f", "x", value, rule)).toBe(value);
    for (const value of [...bad, null]) expect(() => optional("f", "x", value, rule)).toThrow(`Give ${rule.expected}.`);
    expect(optional("f", "x", undefined, rule)).toBeUndefined();
    expect(() => required("f", "x", undefined, rule)).toThrow("f: x is undefined");
  });

  it("describe whatever came", () => {
    const values = ["1", 1n, [1], Object.create(null), new Map(), Symbol("s"), "x".repeat(99)];
    const words = [
      '"1"',
      "1n",
      "an array of length 1",
      "an object",
      "an instance of Map",
      "Symbol(s)",
      `"${"x".repeat(40)}…"`,
    ];
    expect(values.map(describeValue)).toEqual(words);
  });
});
