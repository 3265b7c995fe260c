import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

/** The path of a file under the folder that ERGODICA_DATA names. `source` says where the public gets it. */
export function dataPath(file: string, source: string): string {
  const root = resolve(process.env.ERGODICA_DATA || fileURLToPath(new URL("../../shared", import.meta.url)));
  const path = join(root, file);
  if (existsSync(path)) return path;
  throw new Error(`${path} is missing. Get it from ${source}, and set ERGODICA_DATA to the folder that holds ${file}.`);
}
