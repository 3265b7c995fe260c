import { duration, figure, table, verdict } from "../report.js";
import { type Comparison, geometricMean, type Side } from "./compare.js";

export interface Result extends Comparison {
  readonly name: string;
  readonly dim: number;
  /** From the call to `model` to the first gradient, in a fresh process. */
  readonly preparationSeconds: number;
}

/** Tracing and compiling may always take this long, however quick the sampling. */
const PREPARATION_FLOOR = 0.02;

const overDefault = ({ ours, stanDefault }: Result): number => ours.essPerSecond / stanDefault.essPerSecond;
const overBest = ({ ours, stanBest }: Result): number => ours.essPerSecond / stanBest.essPerSecond;
const stepRatio = ({ ours, stanDefault }: Result): number => stanDefault.secondsPerStep / ours.secondsPerStep;
const times = (ratio: number): string => `${figure(ratio)}×`;

const preparationLimit = ({ ours, preparationSeconds }: Result): number =>
  Math.max(PREPARATION_FLOOR, ours.seconds - preparationSeconds);
const preparedInTime = (result: Result): boolean => result.preparationSeconds < preparationLimit(result);

export const agrees = ({ gap, allowedGap }: Result): boolean => gap.z <= allowedGap;

const sides = (result: Result, pick: (side: Side) => number): string[] =>
  [result.ours, result.stanDefault, result.stanBest].map((side) => figure(pick(side)));

function speedTable(results: readonly Result[]): string {
  return table(
    ["ESS a second", "Dimensions", "ergodica", "Stan default", "Stan best", "Best metric", "Over default", "Over best"],
    results.map((result) => [
      result.name,
      String(result.dim),
      ...sides(result, (side) => side.essPerSecond),
      result.bestMetric,
      times(overDefault(result)),
      times(overBest(result)),
    ]),
  );
}

function costTable(results: readonly Result[]): string {
  return table(
    [
      "ergodica / Stan default / Stan best",
      "Seconds",
      "ESS per 1000 gradients",
      "µs a leapfrog step",
      "Step, over default",
    ],
    results.map((result) => [
      result.name,
      sides(result, (side) => side.seconds).join(" / "),
      sides(result, (side) => side.essPerThousandSteps).join(" / "),
      sides(result, (side) => side.secondsPerStep * 1e6).join(" / "),
      times(stepRatio(result)),
    ]),
  );
}

function checkTable(results: readonly Result[]): string {
  return table(
    ["Checks", "Seeds", "Divergences a run", "Tracing and compiling", "Widest gap, in Monte Carlo errors"],
    results.map((result) => [
      result.name,
      sides(result, (side) => side.seeds).join(" / "),
      sides(result, (side) => side.divergences).join(" / "),
      `${duration(result.preparationSeconds)}, limit ${duration(preparationLimit(result))}: ${verdict(preparedInTime(result))}`,
      `${figure(result.gap.z)} (${result.gap.name}), limit ${figure(result.allowedGap)}: ${agrees(result) ? "agree" : "DISAGREE"}`,
    ]),
  );
}

function targetTable(results: readonly Result[]): string {
  const atLeast = (measure: string, value: number, target: number, note = ""): string[] => [
    measure,
    times(value) + note,
    `${target}×`,
    verdict(value >= target),
  ];
  const least = (measure: string, ratio: (result: Result) => number, target: number): string[] => {
    const worst = results.reduce((a, b) => (ratio(b) < ratio(a) ? b : a));
    return atLeast(measure, ratio(worst), target, ` (${worst.name})`);
  };
  const every = (measure: string, holds: (result: Result) => boolean): string[] => [
    measure,
    `${results.filter(holds).length} of ${results.length}`,
    "all",
    verdict(results.every(holds)),
  ];
  return table(
    [`Over these ${results.length} posteriors`, "Measured", "Target", ""],
    [
      atLeast("ESS a second over Stan's default, geometric mean", geometricMean(results.map(overDefault)), 20),
      least("The same, least", overDefault, 3),
      atLeast("ESS a second over Stan's best metric, geometric mean", geometricMean(results.map(overBest)), 5),
      least("The same, least", overBest, 1.5),
      atLeast("Time for a leapfrog step, Stan's over ours, geometric mean", geometricMean(results.map(stepRatio)), 5),
      every("Tracing and compiling within its limit", preparedInTime),
      every("The two sides' posteriors agree", agrees),
    ],
  );
}

export function formatResults(results: readonly Result[]): string {
  return [speedTable, costTable, checkTable, targetTable].map((format) => format(results)).join("\n\n");
}
