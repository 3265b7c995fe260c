// Stan's side, through driver.R.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Posterior } from "../posteriors/index.js";
import { fromStanName } from "../posteriors/load.js";
import { CACHE, type Job, type Measurement, measureDraws, type Report, runJob, SETTINGS } from "./measurement.js";

export type StanMetric = "diag_e" | "dense_e";

export interface StanMeasurement extends Measurement {
  readonly version: string;
  readonly measuredAt: string;
}

export interface Evaluation {
  readonly logDensity: number;
  readonly gradient: readonly number[];
}

type Named = Pick<Posterior, "name" | "id">;

const INSTALL = `Stan is missing: this needs R, with the packages rstan and jsonlite, and a C++ compiler.
On Debian or Ubuntu:
  apt-get install --no-install-recommends r-cran-rstan r-cran-jsonlite r-cran-bh r-cran-rcppeigen r-base-dev
The programs in bench/stan/programs use the array syntax of Stan 2.21 to 2.32.`;

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

let installed = false;

export function requireStan(): void {
  installed ||= spawnSync("Rscript", ["-e", 'find.package(c("rstan", "jsonlite"))']).status === 0;
  if (!installed) throw new Error(INSTALL);
}

function stanJob({ name, id }: Named, settings: object): Job {
  requireStan();
  const program = here(`programs/${name}.stan`);
  return { id, command: ["Rscript", here("driver.R")], settings: { ...settings, program, cache: CACHE } };
}

function savedPath({ name }: Named, metric: StanMetric, seed: number): string {
  const hash = createHash("sha256").update(readFileSync(here(`programs/${name}.stan`)));
  const key = hash.update(JSON.stringify(SETTINGS)).digest("hex").slice(0, 12);
  return join(CACHE, "results", `${name}-${key}-${metric}-${seed}.json`);
}

/** Runs Stan, compiling the program if the cache lacks it, and saves the figures for `lastStanRun`. */
export function runStan(posterior: Named, metric: StanMetric, seed: number): StanMeasurement {
  const job = stanJob(posterior, { task: "sample", ...SETTINGS, metric, seed });
  const measured = runJob(job, (report: Report & { version: string }, output) => ({
    ...measureDraws({ ...report, names: report.names.map(fromStanName) }, output),
    version: report.version,
    measuredAt: new Date().toISOString(),
  }));
  const path = savedPath(posterior, metric, seed);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, JSON.stringify(measured));
  return measured;
}

export function lastStanRun(posterior: Named, metric: StanMetric, seed: number): StanMeasurement | undefined {
  const path = savedPath(posterior, metric, seed);
  if (!existsSync(path)) return undefined;
  // JSON writes NaN as null.
  return JSON.parse(readFileSync(path, "utf8"), (_, value) => value ?? NaN);
}

/** Stan's log density, up to a constant, and its gradient, at points on the unconstrained scale. */
export function evaluateStan(posterior: Named, points: readonly (readonly number[])[]): Evaluation[] {
  return runJob(stanJob(posterior, { task: "evaluate", points }), (evaluations: Evaluation[]) => evaluations);
}
