// npm run papers -- [name…] [--quick]: reproduces the named papers, or all of them.
import { readdirSync } from "node:fs";
import { parseArgs } from "node:util";
import { duration, table, verdict } from "../report.js";
import type { Paper } from "./support/paper.js";

const { values, positionals } = parseArgs({ allowPositionals: true, options: { quick: { type: "boolean" } } });
const names = readdirSync(new URL(".", import.meta.url))
  .filter((file) => file.endsWith(".ts") && file !== "run.ts")
  .map((file) => file.slice(0, -".ts".length))
  .sort();

/** Whether it met all its targets. What it found is printed even if it then fails. */
async function reproduce(name: string): Promise<boolean> {
  const paper: Paper = (await import(`./${name}.ts`)).default;
  const start = performance.now();
  const findings = [];
  let failure: string | undefined;
  try {
    for await (const finding of paper.run(values.quick === true)) findings.push(finding);
  } catch (error) {
    failure = `It stopped: ${error instanceof Error ? error.message : error}`;
  }
  const rows = findings.map(({ name, expected, measured, met }) => [
    name,
    expected,
    measured,
    met === undefined ? "" : verdict(met),
  ]);
  console.log(`\n${name}: ${paper.title} (${duration((performance.now() - start) / 1000)})\n`);
  console.log(table(["Figure", "Expected", "Measured", ""], rows));
  if (failure !== undefined) console.log(failure);
  return failure === undefined && findings.some(({ met }) => met) && findings.every(({ met }) => met !== false);
}

const unknown = positionals.filter((name) => !names.includes(name));
if (unknown.length > 0) {
  console.error(`There is no reproduction called ${unknown.join(" or ")}. Choose from ${names.join(", ")}.`);
  process.exit(2);
}
const chosen = positionals.length > 0 ? positionals : names;
const missed = [];
for (const name of chosen) if (!(await reproduce(name))) missed.push(name);
console.log(
  `\n${chosen.length - missed.length} of ${chosen.length} reproduced.${missed.length ? ` Missed: ${missed.join(", ")}.` : ""}`,
);
process.exitCode = missed.length === 0 ? 0 : 1;
