// Our side, through child.ts.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import type { Posterior } from "../posteriors/index.js";
import type { Preparation, Task } from "./child.js";
import { CACHE, type Job, type Measurement, measureDraws, runJob, SETTINGS } from "./measurement.js";

const BENCH = fileURLToPath(new URL("..", import.meta.url));

let child: string | undefined;

/** Strips the types beforehand, so that no loader runs in a timed process. Inside the package, "ergodica" is dist/. */
function transpileChild(): string {
  const posteriors = readdirSync(join(BENCH, "posteriors")).map((file) => join("posteriors", file));
  const compilerOptions = { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ES2022 };
  for (const file of ["stan/child.ts", "divergences.ts", ...posteriors]) {
    const path = join(CACHE, "ours", file.replace(/\.ts$/, ".js"));
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, ts.transpile(readFileSync(join(BENCH, file), "utf8"), compilerOptions));
  }
  return join(CACHE, "ours", "stan", "child.js");
}

function ourJob({ name, id }: Posterior, task: Task): Job {
  child ??= transpileChild();
  return { id, command: [process.execPath, child], settings: { ...task, name } };
}

export function runOurs(posterior: Posterior, seed: number): Measurement {
  return runJob(ourJob(posterior, { task: "sample", ...SETTINGS, seed }), measureDraws);
}

export function prepareOurs(posterior: Posterior): Preparation {
  return runJob(ourJob(posterior, { task: "prepare" }), (preparation: Preparation) => preparation);
}
