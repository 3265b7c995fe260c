// The tables go to standard output as Markdown, and progress to standard error.
import { parseArgs } from "node:util";
import { POSTERIORS, type Posterior } from "../posteriors/index.js";
import { describeMachine, duration, matches } from "../report.js";
import { compare, median } from "./compare.js";
import { type Measurement, PINNED_CORE, SETTINGS } from "./measurement.js";
import { prepareOurs, runOurs } from "./ours.js";
import { lastStanRun, requireStan, runStan, type StanMeasurement, type StanMetric } from "./rstan.js";
import { agrees, formatResults, type Result } from "./tables.js";

const USAGE = `npm run bench:stan -- [filter…] [--seeds 3] [--reuse-stan] [--cpu-time]
  filter        part of a name: ${POSTERIORS.map(({ name }) => name).join(", ")}
  --seeds       how many seeds to take the median of
  --reuse-stan  take Stan's figures from its last run, where there was one: for tuning, not for quoting
  --cpu-time    charge our side its processor time, not the time elapsed: for a busy machine`;

/** A dense metric is tried up to this many dimensions. */
const MOST_DENSE = 150;
/** A run of Stan that takes longer than this many seconds is not repeated with other seeds. */
const SLOW = 60;

interface Options {
  readonly posteriors: readonly Posterior[];
  readonly seeds: readonly number[];
  readonly reuseStan: boolean;
  readonly cpuTime: boolean;
}

function readOptions(): Options {
  const { values, positionals } = parseArgs({
    options: { seeds: { type: "string" }, "reuse-stan": { type: "boolean" }, "cpu-time": { type: "boolean" } },
    allowPositionals: true,
  });
  const posteriors = POSTERIORS.filter(({ name, id }) => matches(`${name} ${id}`, positionals));
  if (posteriors.length === 0) throw new Error(`No posterior matches "${positionals.join(" ")}".\n${USAGE}`);
  if (!/^[1-9]\d?$/.test(values.seeds ?? "3")) throw new Error(`--seeds takes a whole number from 1 to 99.\n${USAGE}`);
  const seeds = Array.from({ length: Number(values.seeds ?? 3) }, (_, index) => index + 1);
  return { posteriors, seeds, reuseStan: values["reuse-stan"] ?? false, cpuTime: values["cpu-time"] ?? false };
}

function logged<T extends Measurement>(label: string, run: T): T {
  console.error(`${label}: ${duration(run.seconds)}`);
  return run;
}

function stanRuns(posterior: Posterior, metric: StanMetric, { seeds, reuseStan }: Options): StanMeasurement[] {
  const saved = reuseStan ? seeds.flatMap((seed) => lastStanRun(posterior, metric, seed) ?? []) : [];
  if (saved.length > 0) return saved;
  const run = (seed: number): StanMeasurement =>
    logged(`${posterior.name}, Stan ${metric}, seed ${seed}`, runStan(posterior, metric, seed));
  const first = run(seeds[0]);
  return first.seconds > SLOW ? [first] : [first, ...seeds.slice(1).map(run)];
}

interface Measured extends Result {
  readonly stan: readonly StanMeasurement[];
  /** Whether a long call spent much of its time waiting for the processor. */
  readonly disturbed: boolean;
}

function measure(posterior: Posterior, options: Options): Measured {
  const charge = <T extends Pick<Measurement, "seconds" | "callCpuSeconds">>(run: T): T =>
    options.cpuTime ? { ...run, seconds: run.callCpuSeconds } : run;
  const preparations = options.seeds.map(() => charge(prepareOurs(posterior)));
  const { dim } = preparations[0];
  const ours = options.seeds.map((seed) =>
    logged(`${posterior.name}, ergodica, seed ${seed}`, charge(runOurs(posterior, seed))),
  );
  const diagonal = stanRuns(posterior, "diag_e", options);
  const dense = dim <= MOST_DENSE ? stanRuns(posterior, "dense_e", options) : [];
  const stan = [...diagonal, ...dense];
  return {
    ...compare({ ours, diagonal, dense }),
    name: posterior.name,
    dim,
    preparationSeconds: median(preparations.map(({ seconds }) => seconds)),
    stan,
    disturbed: [...ours, ...stan].some((run) => run.callSeconds > 1.2 * run.callCpuSeconds + 0.05),
  };
}

function preamble(results: readonly Measured[], { reuseStan, cpuTime }: Options): string {
  const stan = results.flatMap((result) => result.stan);
  const versions = [...new Set(stan.map(({ version }) => version))].join(" and ");
  const disturbed = results.filter((result) => result.disturbed).map(({ name }) => name);
  const { chains, warmup, draws } = SETTINGS;
  return [
    `${describeMachine()}, Stan ${versions}. ${PINNED_CORE === undefined ? "Not pinned to a core" : "Pinned to one core"}.`,
    `${chains} chains, one after another, of ${warmup} + ${draws} iterations. ESS is the least, bulk or tail, over the variables.`,
    "Our times, that of a step too, include tracing and compiling in a fresh process; Stan's leave out its compilation.",
    reuseStan &&
      `**The two sides are from different runs**: Stan's figures date from ${stan.map((run) => run.measuredAt).sort()[0]} ` +
        "or later. Do not quote these ratios.",
    cpuTime && "**Our times are processor time**, not time elapsed.",
    disturbed.length > 0 && `**The machine was busy** during runs of ${disturbed.join(", ")}.`,
  ]
    .filter(Boolean)
    .join("\n");
}

function main(): void {
  const options = readOptions();
  if (!options.reuseStan) requireStan();
  // A full run is long: one posterior that fails should not lose the rest.
  const failed: string[] = [];
  const results = options.posteriors.flatMap((posterior) => {
    try {
      return [measure(posterior, options)];
    } catch (error) {
      console.error(error instanceof Error ? error.message : error);
      failed.push(posterior.name);
      return [];
    }
  });
  if (results.length > 0) console.log(`${preamble(results, options)}\n\n${formatResults(results)}`);
  if (failed.length > 0) console.log(`\n**Failed, and left out:** ${failed.join(", ")}.`);
  if (failed.length > 0 || !results.every(agrees)) process.exitCode = 1;
}

try {
  main();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
