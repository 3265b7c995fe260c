// npm run bench [filter…]: a filter selects the cases that hold it in their own name, their group's or their file's.
import { readdirSync } from "node:fs";
import { describeMachine, matches } from "../report.js";
import { formatGroup, type Group, measureGroup, type Row, timeTwins } from "./harness.js";

const filters = process.argv.slice(2);
const files = readdirSync(new URL(".", import.meta.url)).filter(
  (file) => file.endsWith(".ts") && file !== "harness.ts" && file !== "run.ts",
);

const tables: string[] = [];
const rows: Row[] = [];

/** One group that cannot run, for want of its data say, should not hide the others. */
function reportFailure(file: string, error: unknown): void {
  tables.push(`${file} failed: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
}

/** Times a file's twins, and gives the rest of its work. */
async function begin(file: string): Promise<() => Promise<void>> {
  const group: Group = (await import(`./${file}`)).default;
  const selected = (name: string): boolean => matches(`${file} ${group.name} ${name}`, filters);
  const twins = await timeTwins(group, selected);
  return async () => {
    const measured = await measureGroup(group, selected, twins);
    if (measured.length > 0) tables.push(formatGroup(group, measured));
    rows.push(...measured);
  };
}

const begun = [];
for (const file of files.sort())
  begun.push({ file, finish: await begin(file).catch((error) => reportFailure(file, error)) });
for (const { file, finish } of begun) await finish?.().catch((error) => reportFailure(file, error));

console.log(`\n${[describeMachine(), ...tables].join("\n\n")}\n`);
if (rows.length === 0) {
  console.error(`Nothing was measured for "${filters.join(" ")}". The files are ${files.join(", ")}.`);
  process.exitCode = 1;
} else {
  const targets = rows.filter((row) => row.met !== undefined);
  console.log(`Targets met: ${targets.filter((row) => row.met).length} of ${targets.length}.`);
}
