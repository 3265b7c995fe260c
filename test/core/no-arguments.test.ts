import { flat, leapfrog } from "ergodica";
import { fisherMetric } from "ergodica/geometry";
import { cyclicBatches, saga } from "ergodica/sgmcmc";
import { systematic } from "ergodica/smc";
import { expect, it } from "vitest";

it.each([leapfrog, fisherMetric, cyclicBatches, saga, systematic])("%o refuses settings that it would drop", (part) => {
  expect(() => part({ size: 10 })).toThrow(`${part.name}: it takes no arguments`);
});

it("says where the bounds of a flat prior go", () => {
  expect(() => flat(0, 1)).toThrow("m.param(name, flat(), { lower, upper })");
});
