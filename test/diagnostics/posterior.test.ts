import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { essBulk, essMean, essTail, mcseMean, mcseSd, quantile, rhat } from "../../src/diagnostics/public.js";
import { summarise, whyUndefined } from "../../src/diagnostics/summary.js";

interface Fixture {
  readonly divisor: number;
  readonly chains: number[][];
  readonly figures: Record<string, number | null>;
}

const fixtures: Record<string, Fixture> = JSON.parse(
  readFileSync(new URL("fixtures/posterior.json", import.meta.url), "utf8"),
);

/** Sums of up to 1500 terms, and draws that lose five digits to their offset, keep well over ten digits. */
function expectFigure(name: string, actual: number, expected: number | null): void {
  if (expected === null) expect(actual, name).toBeNaN();
  else expect(Math.abs(actual - expected), name).toBeLessThanOrEqual(1e-10 * Math.abs(expected) + 1e-15);
}

describe.each(Object.entries(fixtures))("equal to R's posterior: %s", (_, { divisor, chains: whole, figures }) => {
  const chains = whole.map((chain) => chain.map((draw) => draw / divisor));

  test("each figure alone", () => {
    for (const [name, figure] of Object.entries({ rhat, essBulk, essTail, essMean, mcseMean, mcseSd })) {
      expectFigure(name, figure(chains), figures[name]);
    }
    for (const percent of [5, 50, 95]) {
      expectFigure(`q${percent}`, quantile(chains, percent / 100), figures[`q${percent}`]);
    }
  });

  test("the summary", () => {
    for (const [name, value] of Object.entries(summarise(chains))) {
      expectFigure(name, value, figures[name === "mcse" ? "mcseMean" : name]);
    }
  });

  test("a reason is given exactly when a figure is missing", () => {
    const missing = [figures.rhat, figures.essBulk, figures.essTail].includes(null);
    expect(whyUndefined(chains) !== undefined).toBe(missing);
  });
});
