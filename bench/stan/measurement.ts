import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { essBulk, essTail } from "ergodica";
import { type Moments, momentsOf } from "../agreement.js";
import { loadData } from "../posteriors/load.js";

/** What both sides run. */
export const SETTINGS = { chains: 4, warmup: 1000, draws: 1000 } as const;

export const CACHE: string = fileURLToPath(new URL("../../.cache/stan", import.meta.url));

export interface VariableFigures extends Moments {
  /** The lesser of the bulk and tail figures. */
  readonly ess: number;
}

/** One side's run of one posterior with one seed. */
export interface Measurement {
  /** Warm-up plus sampling; on our side tracing and compiling too. */
  readonly seconds: number;
  /** The elapsed and processor times of the whole call. They differ when the machine is busy. */
  readonly callSeconds: number;
  readonly callCpuSeconds: number;
  /** Leapfrog steps, warm-up included. */
  readonly steps: number;
  /** After warm-up. */
  readonly divergences: number;
  /** By scalar variable, with indices from 0. */
  readonly variables: Readonly<Record<string, VariableFigures>>;
}

/** What either side's process reports beside its file of draws. */
export type Report = Omit<Measurement, "variables"> & { readonly names: readonly string[] };

/** Both sides' figures come from here. The file holds doubles, laid out variable, chain, draw. */
export function measureDraws({ names, ...costs }: Report, path: string): Measurement {
  const values = new Float64Array(new Uint8Array(readFileSync(path)).buffer);
  const { chains, draws } = SETTINGS;
  if (values.length !== names.length * chains * draws) throw new Error(`${path} does not hold every draw.`);
  const figures = (variable: number): VariableFigures => {
    const starts = Array.from({ length: chains }, (_, chain) => (variable * chains + chain) * draws);
    const byChain = starts.map((start) => values.subarray(start, start + draws));
    // A variable that never moved has no effective draws.
    return { ...momentsOf(byChain), ess: Math.min(essBulk(byChain), essTail(byChain)) || 0 };
  };
  return { ...costs, variables: Object.fromEntries(names.map((name, variable) => [name, figures(variable)])) };
}

function lastAllowedCore(): string | undefined {
  const { stdout } = spawnSync("taskset", ["-cp", String(process.pid)], { encoding: "utf8" });
  return stdout?.trim().match(/\d+$/)?.[0];
}

/** The core that both sides are held to, where there is a `taskset`. */
export const PINNED_CORE: string | undefined = lastAllowedCore();

export interface Job {
  /** The posteriordb name of the posterior whose data the program is given. */
  readonly id: string;
  readonly command: readonly string[];
  readonly settings: object;
}

/**
 * Runs a program on one core. Its last argument is a JSON file of the settings and of three paths: `data` for it to
 * read, `result` for its answer in JSON, and `output` for its draws. `read` is called before these are removed.
 */
export function runJob<Result, T>({ id, command, settings }: Job, read: (result: Result, output: string) => T): T {
  const folder = mkdtempSync(join(tmpdir(), "ergodica-"));
  const [job, data, result, output] = ["job.json", "data.json", "result.json", "draws"].map((name) =>
    join(folder, name),
  );
  try {
    writeFileSync(data, JSON.stringify(loadData(id)));
    writeFileSync(job, JSON.stringify({ ...settings, data, result, output }));
    const [program, ...args] = PINNED_CORE === undefined ? command : ["taskset", "-c", PINNED_CORE, ...command];
    const run = spawnSync(program, [...args, job], { stdio: ["ignore", "ignore", "pipe"], maxBuffer: 2 ** 28 });
    if (run.status !== 0) {
      const ending = run.error ?? run.signal ?? `status ${run.status}`;
      throw new Error(`${command.join(" ")} failed on ${id} (${ending}):\n${String(run.stderr).slice(-4000)}`);
    }
    return read(JSON.parse(readFileSync(result, "utf8")), output);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
