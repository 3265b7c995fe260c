// Bundles the entries and the worker into dist/. Loading hundreds of small modules takes Node several times as long.
import { rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
rmSync("dist", { recursive: true, force: true });

await build({
  entryPoints: { index: "src/index.ts", proofs: "proofs/index.ts", worker: "src/run/worker.ts" },
  // All in one folder, since the code that starts a worker looks for it beside itself.
  outdir: "dist",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "neutral",
  packages: "external",
  target: "es2022",
  // Keeps source text to one byte a character, which V8 parses faster.
  charset: "ascii",
  logLevel: "warning",
});
