// npm run proofs [-- filter [seed]]: everything shipped against every law, then the planted bugs.
import type { Specimen } from "./bugs/bug.js";
import { SPECIMENS } from "./bugs/index.js";
import { timed } from "./clock.js";
import { type Outcome, type Proof, REGISTER } from "./register.js";

const [filter = "", seedText = "1"] = process.argv.slice(2);
const seed = Number(seedText);

const COLUMNS: Readonly<Record<string, readonly (keyof Outcome["laws"])[]>> = {
  kernels: ["validity", "invariance", "reversibility", "movement", "gaussian law", "order of bias"],
  integrators: ["validity", "reversibility", "volume", "jacobian", "symplecticity", "order"],
};

const misses: string[] = [];
const counts = { proofs: 0, bugs: 0, twins: 0 };

function wanted(section: string, name: string): boolean {
  return `${section} ${name}`.includes(filter);
}

async function table(section: string, proofs: readonly Proof[]): Promise<void> {
  const chosen = proofs.filter(({ subject }) => wanted(section, String(subject)));
  if (chosen.length > 0) console.log(`\n${COLUMNS[section].join("  ")}  seconds  ${section}`);
  for (const { subject, prove } of chosen) {
    const [{ laws, messages }, seconds] = await timed(() => prove(seed, 1));
    const cells = COLUMNS[section].map((law) => (laws[law] ? "ok" : law in laws ? "FAILS" : "-").padEnd(law.length));
    console.log(`${cells.join("  ")}  ${seconds.toFixed(1).padStart(7)}  ${subject}`);
    if (Object.values(laws).includes(false)) misses.push([`${subject} is not proved.`, ...messages].join("\n"));
    counts.proofs++;
  }
}

async function tryFault({ name, faults, check }: Specimen, fault: string | undefined): Promise<void> {
  const [report, seconds] = await timed(() => check(fault, seed));
  const broken = report.failures.map(({ law }) => law);
  const right = fault === undefined ? report.passed : broken.includes(faults[fault]);
  const verdict = (fault === undefined ? ["ALARM", "passes"] : ["MISSED", "caught"])[Number(right)];
  const title = `${name}: ${fault ?? "as it should be"}`;
  console.log(
    `${verdict.padEnd(7)}  ${seconds.toFixed(1).padStart(7)}  ${title}${broken.length ? ` (${broken.join(", ")})` : ""}`,
  );
  if (!right) misses.push(`${title}\n${report}`);
  counts[fault === undefined ? "twins" : "bugs"]++;
}

await table(
  "kernels",
  REGISTER.filter(({ subject }) => subject.kind !== "integrator"),
);
await table(
  "integrators",
  REGISTER.filter(({ subject }) => subject.kind === "integrator"),
);
const specimens = SPECIMENS.filter(({ name }) => wanted("bugs", name));
if (specimens.length > 0) console.log("\nverdict  seconds  bugs");
for (const each of specimens) {
  for (const fault of [undefined, ...Object.keys(each.faults)]) await tryFault(each, fault);
}

if (counts.proofs + counts.bugs === 0) misses.push(`Nothing matches ${JSON.stringify(filter)}.`);
for (const miss of misses) console.log(`\n${miss}`);
const tally = `${counts.proofs} proofs, ${counts.bugs} planted bugs and ${counts.twins} correct twins at seed ${seed}`;
console.log(`\n${tally}: ${misses.length === 0 ? "all as they should be" : `${misses.length} wrong`}.`);
process.exitCode = misses.length === 0 ? 0 : 1;
