import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { strFromU8, unzipSync } from "fflate";

function readZippedJson(folder: string, name: string): unknown {
  const root = resolve(process.env.ERGODICA_DATA || fileURLToPath(new URL("../../../shared", import.meta.url)));
  const path = join(root, "posteriordb", "posterior_database", folder, `${name}.json.zip`);
  if (!existsSync(path)) {
    throw new Error(
      `${path} is missing. It is part of posteriordb: run "git clone https://github.com/stan-dev/posteriordb", ` +
        "and set ERGODICA_DATA to the folder that holds the clone.",
    );
  }
  const entry = Object.entries(unzipSync(readFileSync(path))).find(([file]) => file === `${name}.json`);
  if (entry === undefined) throw new Error(`${path} does not hold ${name}.json. Fetch it again from posteriordb.`);
  return JSON.parse(strFromU8(entry[1]));
}

/** The data of the posterior that posteriordb calls `id`, as they are stored: indices start at 1. */
export function loadData(id: string): unknown {
  return readZippedJson("data/data", id.split("-")[0]);
}

/** A name as Stan writes it, such as `y[1,2]`, with its indices counted from 0. */
export function fromStanName(name: string): string {
  return name.replace(/\[.*\]$/, (indices) => indices.replace(/\d+/g, (index) => String(Number(index) - 1)));
}

/** The reference draws of each scalar variable, chain by chain, under the names that a fit uses. */
export function loadReference(id: string): Map<string, number[][]> {
  const chains = readZippedJson("reference_posteriors/draws/draws", id) as Record<string, number[]>[];
  return new Map(Object.keys(chains[0]).map((name) => [fromStanName(name), chains.map((chain) => chain[name])]));
}
