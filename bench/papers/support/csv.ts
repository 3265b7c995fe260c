import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { dataPath } from "../../data.js";

export interface Table {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

/** A data set of plain, unquoted comma-separated cells under a header, gzipped or not. `source` says where it is from. */
export function readTable(file: string, source: string): Table {
  const bytes = readFileSync(dataPath(`data/${file}`, source));
  const text = new TextDecoder().decode(file.endsWith(".gz") ? gunzipSync(bytes) : bytes);
  const [columns, ...rows] = text
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(",").map((cell) => cell.trim()));
  const ragged = rows.findIndex((row) => row.length !== columns.length || row.includes(""));
  if (ragged < 0) return { columns, rows };
  throw new Error(
    `Line ${ragged + 2} of ${file} does not fill its ${columns.length} columns. Get it again from ${source}.`,
  );
}
