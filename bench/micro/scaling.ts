import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import type { Case, Group, Ratio } from "./harness.js";
import { FAMILIES } from "./models/families.js";
import { gradientWork } from "./models/work.js";

const MOST_GROWTH = 12;

function gradientBytes(name: string, times: number): number {
  const path = (file: string): string => fileURLToPath(new URL(file, import.meta.url));
  const env = { ...process.env, TSX_TSCONFIG_PATH: path("../../tsconfig.source.json") };
  const args = ["--import", "tsx", path("models/footprint.ts"), name, String(times)];
  return Number(execFileSync(process.execPath, args, { env, encoding: "utf8" }));
}

export default {
  name: "Scaling",
  unit: "gradient",
  cases: Object.entries(FAMILIES).flatMap(([name, make]): Case[] => [
    { name, setup: () => gradientWork(make(1)) },
    { name: `${name} × 10`, setup: () => gradientWork(make(10)), baseline: name, target: { cost: MOST_GROWTH } },
  ]),
  ratios: Object.keys(FAMILIES).map(
    (name): Ratio => ({
      name: `${name} × 10, memory`,
      measure: () => gradientBytes(name, 10) / gradientBytes(name, 1),
      atMost: MOST_GROWTH,
    }),
  ),
} satisfies Group;
