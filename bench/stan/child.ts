// One timed run of ours, in a fresh process with nothing loaded but the built package and the posteriors.
import { readFileSync, writeFileSync } from "node:fs";
import { compile, sample } from "ergodica";
import { countDivergences } from "../divergences.js";
import { POSTERIORS } from "../posteriors/index.js";
import type { Report, SETTINGS } from "./measurement.js";

export type Task =
  { readonly task: "prepare" } | ({ readonly task: "sample"; readonly seed: number } & typeof SETTINGS);

export type Times = Pick<Report, "seconds" | "callSeconds" | "callCpuSeconds">;

/** The cost of getting from the call to `model` to the first gradient. */
export interface Preparation extends Times {
  readonly dim: number;
}

const job: Task & Record<"name" | "data" | "result" | "output", string> = JSON.parse(
  readFileSync(process.argv[2], "utf8"),
);
const data: unknown = JSON.parse(readFileSync(job.data, "utf8"));
const [posterior] = POSTERIORS.filter(({ name }) => name === job.name);

function startClock(): () => Times {
  const [cpu, start] = [process.cpuUsage(), performance.now()];
  return () => {
    const seconds = (performance.now() - start) / 1e3;
    const { user, system } = process.cpuUsage(cpu);
    return { seconds, callSeconds: seconds, callCpuSeconds: (user + system) / 1e6 };
  };
}

function prepare(): Preparation {
  const stop = startClock();
  const compiled = compile(posterior.build(data));
  compiled.gradient(new Float64Array(compiled.dim));
  return { ...stop(), dim: compiled.dim };
}

async function run({ chains, warmup, draws, seed }: Task & { task: "sample" }): Promise<Report> {
  const stop = startClock();
  const fit = await sample(posterior.build(data), { chains, warmup, draws, seed, workers: 0 });
  for (const { name } of fit.variables) fit.draws(name);
  const times = stop();

  const names = fit.summary().map(({ name }) => name);
  const byChain = names.flatMap((name) => fit.chains(name));
  const values = new Float64Array(byChain.length * draws);
  for (const [index, chain] of byChain.entries()) values.set(chain, index * draws);
  writeFileSync(job.output, values);
  return { ...times, names, steps: fit.cost.gradients, divergences: countDivergences(fit) };
}

writeFileSync(job.result, JSON.stringify(job.task === "prepare" ? prepare() : await run(job)));
