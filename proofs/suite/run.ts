// npm run proofs [-- filter [seed]]: everything shipped against every law, then the planted bugs.
import type { Specimen } from "./bugs/bug.js";
import { timed } from "./clock.js";
import type { Proof } from "./proof.js";
import { FAMILIES } from "./register.js";

const [filter = "", seedText = "1"] = process.argv.slice(2);
const seed = Number(seedText);

const misses: string[] = [];
const counts = { proofs: 0, bugs: 0, twins: 0 };

function wanted(section: string, name: string): boolean {
  return `${section} ${name}`.includes(filter);
}

async function table(title: string, proofs: readonly Proof[]): Promise<void> {
  const rows = [];
  for (const { subject, prove } of proofs.filter(({ subject }) => wanted(title, String(subject)))) {
    const [{ laws, messages }, seconds] = await timed(() => prove(seed, 1));
    rows.push({ subject, laws, seconds });
    if (Object.values(laws).includes(false)) misses.push([`${subject} is not proved.`, ...messages].join("\n"));
    counts.proofs++;
  }
  const columns = [...new Set(rows.flatMap(({ laws }) => Object.keys(laws)))];
  if (rows.length > 0) console.log(`\n${columns.join("  ")}  seconds  ${title}`);
  for (const { subject, laws, seconds } of rows) {
    const cells = columns.map((law) => (laws[law] ? "ok" : law in laws ? "FAILS" : "-").padEnd(law.length));
    console.log(`${cells.join("  ")}  ${seconds.toFixed(1).padStart(7)}  ${subject}`);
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

for (const { entry, proofs, specimens } of FAMILIES) {
  for (const section of new Set(proofs.map((proof) => proof.section))) {
    await table(
      `${entry} ${section}`,
      proofs.filter((proof) => proof.section === section),
    );
  }
  const chosen = specimens.filter(({ name }) => wanted(`${entry} bugs`, name));
  if (chosen.length > 0) console.log(`\nverdict  seconds  ${entry} bugs`);
  for (const each of chosen) {
    for (const fault of [undefined, ...Object.keys(each.faults)]) await tryFault(each, fault);
  }
}

if (counts.proofs + counts.bugs === 0) misses.push(`Nothing matches ${JSON.stringify(filter)}.`);
for (const miss of misses) console.log(`\n${miss}`);
const tally = `${counts.proofs} proofs, ${counts.bugs} planted bugs and ${counts.twins} correct twins at seed ${seed}`;
console.log(`\n${tally}: ${misses.length === 0 ? "all as they should be" : `${misses.length} wrong`}.`);
process.exitCode = misses.length === 0 ? 0 : 1;
