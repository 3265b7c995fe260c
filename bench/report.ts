import { cpus } from "node:os";

/** Three significant figures, with thousands separated. */
export function figure(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  return value.toLocaleString("en-US", { maximumSignificantDigits: 3 });
}

/** A length of time in the unit that suits it. */
export function duration(seconds: number): string {
  if (seconds < 1e-6) return `${figure(seconds * 1e9)} ns`;
  if (seconds < 1e-3) return `${figure(seconds * 1e6)} µs`;
  return seconds < 1 ? `${figure(seconds * 1e3)} ms` : `${figure(seconds)} s`;
}

export function verdict(met: boolean): string {
  return met ? "met" : "MISSED";
}

/** A Markdown table, padded so that it also reads well in a terminal. */
export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const widths = header.map((title, column) => Math.max(3, title.length, ...rows.map((row) => row[column].length)));
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  return [header, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}

/** Whether a name holds any of the words given on the command line. With none given, everything matches. */
export function matches(name: string, filters: readonly string[]): boolean {
  return filters.length === 0 || filters.some((filter) => name.toLowerCase().includes(filter.toLowerCase()));
}

export function describeMachine(): string {
  const cores = cpus();
  return `${cores[0]?.model.trim() ?? "An unknown processor"}, ${cores.length} cores, ${process.platform}, Node ${process.versions.node}`;
}
