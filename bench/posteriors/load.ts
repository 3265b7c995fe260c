import { readFileSync } from "node:fs";
import { strFromU8, unzipSync } from "fflate";
import { dataPath } from "../data.js";

function readZippedJson(folder: string, name: string): unknown {
  const path = dataPath(
    `posteriordb/posterior_database/${folder}/${name}.json.zip`,
    "https://github.com/stan-dev/posteriordb",
  );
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
