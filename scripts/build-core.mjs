// Compiles assembly/ and embeds the result, with the types of its exports, in src/core/generated/core.ts.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const output = "src/core/generated/core.ts";

function sourceStamp() {
  const sources = readdirSync("assembly", { recursive: true }).filter((name) => name.endsWith(".ts"));
  const hash = createHash("sha256");
  for (const path of ["asconfig.json", "package-lock.json", "scripts/build-core.mjs"].filter(existsSync)) {
    hash.update(readFileSync(path));
  }
  for (const name of sources.sort()) hash.update(name).update(readFileSync(`assembly/${name}`));
  return `// Generated from assembly/ (${hash.digest("hex")}). Do not edit.`;
}

async function compile() {
  const { default: asc } = await import("assemblyscript/asc");
  const files = new Map();
  const { error } = await asc.main(["--config", "asconfig.json", "--outFile", "core.wasm", "--bindings", "raw"], {
    stderr: process.stderr,
    writeFile: (name, contents) => void files.set(name, contents),
  });
  if (error) process.exit(1);
  return { wasm: files.get("core.wasm"), declarations: files.get("core.d.ts") };
}

// Without bindings a `bool` crosses as 0 or 1 and a class as its address; SIMD values cannot cross at all.
function exportSignatures(declarations) {
  return [...declarations.matchAll(/export function (\w+\(.*\): .*);/g)].map(
    ([, signature]) => `  ${signature.replace(/: (boolean|__\w+(<\w+>)?)/g, ": number")};`,
  );
}

const stamp = sourceStamp();
if (!existsSync(output) || !readFileSync(output, "utf8").startsWith(stamp)) {
  const { wasm, declarations } = await compile();
  const text = [
    stamp,
    "export interface CoreExports {",
    "  readonly table: WebAssembly.Table;",
    ...exportSignatures(declarations),
    "}",
    `export const CORE_BASE64: string = "${Buffer.from(wasm).toString("base64")}";`,
    "",
  ].join("\n");
  mkdirSync("src/core/generated", { recursive: true });
  writeFileSync(`${output}.${process.pid}`, text);
  renameSync(`${output}.${process.pid}`, output);
  console.log(`core: ${wasm.length} bytes of WebAssembly`);
}
