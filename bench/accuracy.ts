// npm run accuracy [filter…]: holds the default sampler to posteriordb's reference draws.
import { sample } from "ergodica";
import { gaps, momentsOf, widest } from "./agreement.js";
import { countDivergences } from "./divergences.js";
import { POSTERIORS, type Posterior } from "./posteriors/index.js";
import { loadData, loadReference } from "./posteriors/load.js";
import { duration, matches, table, verdict } from "./report.js";

const DRAWS = 4000;
const SEED = 1;
const MOST_ERRORS = 4;
const RHAT_LIMIT = 1.01;

interface Outcome {
  readonly cells: readonly string[];
  readonly met: boolean;
}

async function check({ name, id, build }: Posterior): Promise<Outcome> {
  const reference = loadReference(id);
  const fit = await sample(build(loadData(id)), { draws: DRAWS, seed: SEED });
  const all = [...reference].flatMap(([variable, chains]) =>
    gaps(variable, momentsOf(fit.chains(variable)), momentsOf(chains)),
  );
  const gap = widest(all);
  // A NaN survives Math.max, and fails the comparison.
  const rhat = Math.max(...fit.summary().map((row) => row.rhat));
  const met = gap.z <= MOST_ERRORS && rhat < RHAT_LIMIT;
  const figures = [
    String(all.length),
    `${gap.z.toFixed(2)} (${gap.name})`,
    rhat.toFixed(4),
    String(countDivergences(fit)),
  ];
  return { cells: [name, ...figures, duration(fit.cost.seconds), verdict(met)], met };
}

function failure({ name }: Posterior, error: unknown): Outcome {
  console.error(`${name}: ${error instanceof Error ? error.message : error}`);
  return { cells: [name, "", "", "", "", "", "FAILED"], met: false };
}

const filters = process.argv.slice(2);
const referenced = POSTERIORS.filter(({ hasReference }) => hasReference);
const outcomes: Outcome[] = [];
for (const posterior of referenced.filter(({ name, id }) => matches(`${name} ${id}`, filters))) {
  outcomes.push(await check(posterior).catch((error) => failure(posterior, error)));
}

if (outcomes.length === 0) {
  console.error(
    `Nothing matches "${filters.join(" ")}". Use part of: ${referenced.map(({ name }) => name).join(", ")}.`,
  );
} else {
  console.log(`Default settings, ${DRAWS} draws a chain, seed ${SEED}. Every mean and sd must lie within`);
  console.log(
    `${MOST_ERRORS} combined Monte Carlo errors (z) of the reference, and every R-hat under ${RHAT_LIMIT}.\n`,
  );
  const header = ["Posterior", "Compared", "Worst z", "Worst R-hat", "Divergences", "Time", ""];
  console.log(
    table(
      header,
      outcomes.map(({ cells }) => cells),
    ),
  );
}
if (outcomes.length === 0 || !outcomes.every(({ met }) => met)) process.exitCode = 1;
