import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, it } from "vitest";

// Workers load the built package, so each case is a program in a process of its own. It must also exit by itself.
async function run(body) {
  const program = `
    import { createHash } from "node:crypto";
    import { cycle, flat, gamma, model, normal, nuts, onParameters, persistentHmc, replicaExchange, sample, slice } from "ergodica";
    const target = model((m) => {
      const s = m.param("s", gamma(3, 2));
      m.observe("y", normal(m.param("x", normal(0, s), { shape: [3] }), 1), [0.3, -1, 2]);
    });
    const hash = (...arrays) => arrays.reduce((all, each) => all.update(each), createHash("sha256")).digest("hex");
    const bits = (fit) => hash(fit.draws("x"), fit.stats("energy"), String(fit.kernels), String(fit.cost.gradients));
    const workers = [];
    process.on("worker", (worker) => workers.push(worker));
    console.log(JSON.stringify(await (async () => { ${body} })()));`;
  const options = { cwd: new URL("../..", import.meta.url), timeout: 100_000 };
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", program], options);
  return JSON.parse(stdout);
}

it("gives the same bits on 0, 1, 2 and 3 workers, and reuses them", async () => {
  const { hashes, started } = await run(`
    const hashes = [];
    const composed = replicaExchange(cycle([persistentHmc(), onParameters(["s"], slice())]), { replicas: 3 });
    for (const kernel of [nuts(), composed]) {
      for (const count of [0, 1, 2, 3]) {
        hashes.push(bits(await sample(target, { kernel, seed: 0, chains: 5, warmup: 200, draws: 100, workers: count })));
      }
    }
    return { hashes, started: workers.length };`);
  expect(new Set(hashes.slice(0, 4)).size).toBe(1);
  expect(new Set(hashes.slice(4)).size).toBe(1);
  expect(hashes[0]).not.toBe(hashes[4]);
  expect(started).toBe(3);
});

it("leaves no worker holding the process open", async () => {
  const held = await run(`
    await sample(target, { workers: 2, draws: 10 });
    await new Promise((resolve) => setImmediate(resolve));
    return process.getActiveResourcesInfo();`);
  expect(held.filter((resource) => /Worker|MessagePort|Timeout/.test(resource))).toEqual([]);
});

it("moves a long run to workers by default, with the same bits, and keeps a short one here", async () => {
  const result = await run(`
    Object.defineProperty(globalThis, "navigator", { value: { hardwareConcurrency: 2 } });
    await sample(target, { warmup: 10, draws: 10 });
    const afterShort = workers.length;
    const controller = new AbortController();
    let replies = 0;
    process.on("worker", (worker) => worker.on("message", () => ++replies > 6 && controller.abort()));
    const moved = await sample(target, { seed: 1, draws: 200000, thin: 50, signal: controller.signal });
    const local = await sample(target, { seed: 1, draws: moved.drawCount, thin: 50, workers: 0 });
    return { afterShort, afterLong: workers.length, same: bits(moved) === bits(local), aborted: moved.drawCount < 200000 };`);
  expect(result).toEqual({ afterShort: 0, afterLong: 2, same: true, aborted: true });
});

it("gives an error when a worker dies, and works again afterwards", async () => {
  const [name, message, draws] = await run(`
    const onProgress = () => workers[0].terminate();
    const error = await sample(target, { workers: 2, warmup: 1e9, onProgress }).catch((error) => error);
    return [error.name, error.message, (await sample(target, { workers: 2, draws: 10 })).drawCount];`);
  expect(name).toBe("PlatformError");
  expect(message).toMatch(/a worker died.*workers: 0/);
  expect(draws).toBe(10);
});

it("reports an improper target the same way from a worker", async () => {
  const [here, there] = await run(`
    const improper = model((m) => void m.param("x", flat()));
    const outcome = (count) => sample(improper, { workers: count, chains: 1, seed: 1 })
      .then((fit) => fit.warnings.map((warning) => warning.message).join(), (error) => error.name + error.message);
    return [await outcome(0), await outcome(1)];`);
  expect(here).toMatch(/improper/);
  expect(there).toBe(here);
});
