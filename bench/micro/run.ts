// npm run bench [filter…]: a filter selects the cases that hold it in their own name, their group's or their file's.
import { readdirSync } from "node:fs";
import { describeMachine, matches } from "../report.js";
import { formatGroup, type Group, measureGroup, type Row } from "./harness.js";

const filters = process.argv.slice(2);
const files = readdirSync(new URL(".", import.meta.url)).filter(
  (file) => file.endsWith(".ts") && file !== "harness.ts" && file !== "run.ts",
);

const tables: string[] = [];
const rows: Row[] = [];
for (const file of files.sort()) {
  // One group that cannot run, for want of its data say, should not hide the others.
  try {
    const group: Group = (await import(`./${file}`)).default;
    const measured = await measureGroup(group, (name) => matches(`${file} ${group.name} ${name}`, filters));
    if (measured.length > 0) tables.push(formatGroup(group, measured));
    rows.push(...measured);
  } catch (error) {
    tables.push(`${file} failed: ${error instanceof Error ? error.message : error}`);
    process.exitCode = 1;
  }
}

console.log(`\n${[describeMachine(), ...tables].join("\n\n")}\n`);
if (rows.length === 0) {
  console.error(`Nothing was measured for "${filters.join(" ")}". The files are ${files.join(", ")}.`);
  process.exitCode = 1;
} else {
  const targets = rows.filter((row) => row.met !== undefined);
  console.log(`Targets met: ${targets.filter((row) => row.met).length} of ${targets.length}.`);
}
