// Packs the library, installs it in a temporary app, and tries that in Node, Deno, Chromium and Vite.
// Arguments go to Node's test runner, as in --test-name-pattern=Deno. ERGODICA_TARBALL names a package already packed.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";

const here = import.meta.dirname;

function findChromium() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const onPath = process.env.PATH.split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  return (process.env.CHROMIUM ? [process.env.CHROMIUM] : onPath).find(existsSync);
}

function npm(cwd, ...args) {
  execFileSync("npm", [...args, "--no-audit", "--no-fund", "--prefer-offline", "--loglevel=error"], {
    cwd,
    stdio: "inherit",
  });
}

function pack(folder) {
  npm(join(here, "../.."), "pack", "--pack-destination", folder);
  return join(folder, readdirSync(folder)[0]);
}

const chromium = findChromium();
if (chromium === undefined) {
  console.error(
    "Chromium was not found. Install it (on Debian: apt-get install chromium), or set CHROMIUM to its path.",
  );
  process.exit(1);
}

const folder = realpathSync(mkdtempSync(join(tmpdir(), "ergodica-runtimes-")));
try {
  if (spawnSync("npm", ["ls"], { cwd: here }).status !== 0) npm(here, "ci");
  const tarball = process.env.ERGODICA_TARBALL ? resolve(process.env.ERGODICA_TARBALL) : pack(folder);
  const app = join(folder, "app");
  cpSync(join(here, "app"), app, { recursive: true });
  writeFileSync(join(app, "package.json"), JSON.stringify({ name: "app", private: true, type: "module" }));
  npm(app, "install", tarball);
  const env = { ...process.env, APP: app, ERGODICA_TARBALL: tarball, CHROMIUM: chromium };
  const args = ["--test-reporter=spec", ...process.argv.slice(2), join(here, "suite.js")];
  process.exitCode = spawnSync(process.execPath, args, { env, stdio: "inherit" }).status ?? 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
