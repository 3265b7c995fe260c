import { afterEach, describe, expect, it, vi } from "vitest";
import { LimitError, PlatformError } from "../../src/core/errors.js";
import { borrowWorkspace, releaseWorkspace, resident, withWorkspace } from "../../src/core/pool.js";
import { Stream } from "../../src/core/stream.js";
import { compileWasm, typedHostFunction } from "../../src/core/wasm.js";
import { checkFits, MEMORY_LIMIT, Workspace } from "../../src/core/workspace.js";

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

function fail(): never {
  throw new RangeError("on purpose");
}

describe("a workspace", () => {
  it("hands out aligned, separate, zeroed memory, also after a rewind", () => {
    const workspace = new Workspace();
    const kept = workspace.store([1, 2, 3]);
    const mark = workspace.mark();
    const first = workspace.store([4, 5, 6]);
    expect([kept % 16, first - kept]).toEqual([0, 32]);
    expect(kept).toBeGreaterThanOrEqual(workspace.core.staticEnd());
    workspace.rewind(mark);
    expect(workspace.allocate(3)).toBe(first);
    workspace.copy(first, kept + 8, 2);
    expect([...workspace.read(kept, 3), ...workspace.read(first, 3)]).toEqual([1, 2, 3, 2, 3, 0]);
  });

  it("keeps its contents and renews its views when it grows", () => {
    const workspace = new Workspace();
    const small = workspace.store([1, 2]);
    const copy = workspace.read(small, 2);
    const large = workspace.store(new Float64Array(1e6).fill(0.5));
    expect(workspace.core.vectorSum(large, 1e6)).toBe(5e5);
    expect([...workspace.view(small, 2), ...copy]).toEqual([1, 2, 1, 2]);
    expect(workspace.i32.buffer).toBe(workspace.memory.buffer);
    workspace.rewind();
    expect(workspace.core.vectorSum(workspace.allocate(3e6), 3e6)).toBe(0);
  });

  it("refuses a job past the limit without growing, and stays usable", () => {
    const workspace = new Workspace();
    const [size, mark] = [workspace.f64.length, workspace.mark()];
    for (const count of [2 ** 28, 2 ** 40, Infinity]) expect(() => workspace.allocate(count)).toThrow(LimitError);
    expect([workspace.f64.length, workspace.mark()]).toEqual([size, mark]);
    expect(() => checkFits("sample", 1.5 * MEMORY_LIMIT, "the draws")).toThrow(
      /^sample: the draws .* 3.00 GiB.* 2 GiB/,
    );
    expect(() => checkFits("sample", MEMORY_LIMIT - 1, "the draws")).not.toThrow();
  });

  it("explains the runtime's refusal to grow", () => {
    const workspace = new Workspace();
    vi.spyOn(workspace.memory, "grow").mockImplementation(fail);
    expect(() => workspace.allocate(1e6)).toThrow(LimitError);
  });

  it("registers many host functions and drops them on a rewind", () => {
    const workspace = new Workspace();
    const indices = [...Array(40).keys()].map((i) =>
      workspace.registerHost({ params: ["f64"], result: "f64" }, (x) => x + i),
    );
    expect(indices).not.toContain(0);
    expect(indices.map((index) => workspace.core.table.get(index)(0.5))).toEqual(indices.map((_, i) => i + 0.5));
    workspace.rewind();
    expect(indices.every((index) => workspace.core.table.get(index) === null)).toBe(true);
  });

  it("passes a host function's error through the core, and works afterwards", () => {
    const stream = new Stream(new Workspace());
    stream.script({ bernoulli: fail, uniform: fail, normal: fail });
    expect(() => stream.rng.gamma(2)).toThrow("on purpose");
    stream.script(undefined);
    expect(stream.rng.gamma(2)).toBeGreaterThan(0);
  });
});

describe("the pool", () => {
  it("lends separate workspaces to nested calls, and takes them back empty even after an error", () => {
    const seen = new Set<Workspace>();
    const empty = new Workspace().mark();
    for (let i = 0; i < 100; i++) {
      const nested = (): void =>
        withWorkspace((outer) =>
          withWorkspace((inner) => {
            expect(inner === outer).toBe(false);
            expect([inner.mark(), outer.mark()]).toEqual([empty, empty]);
            seen.add(inner).add(outer);
            inner.allocate(5);
            fail();
          }),
        );
      expect(nested).toThrow("on purpose");
    }
    expect(seen.size).toBeLessThanOrEqual(8);
  });

  it("lets go of a memory that has grown large", () => {
    const large = withWorkspace((workspace) => {
      workspace.allocateBytes(65 * 2 ** 20);
      return workspace;
    });
    const all = Array.from({ length: 10 }, borrowWorkspace);
    expect(all.includes(large)).toBe(false);
    all.forEach(releaseWorkspace);
  });

  it("keeps a resident loaded, and reloads it after 500 others have shared a few memories", () => {
    const loads = new Array(501).fill(0);
    const seen = new Set<Workspace>();
    const readers = loads.map((_, i) => {
      const use = resident((workspace) => {
        loads[i]++;
        seen.add(workspace);
        return workspace.store([i]);
      });
      return (): number => use((pointer, workspace) => workspace.read(pointer, 1)[0]);
    });
    expect([readers[0](), readers[0](), loads[0]]).toEqual([0, 0, 1]);
    expect(readers.map((read) => read())).toEqual([...loads.keys()]);
    expect([readers[0](), loads[0]]).toEqual([0, 2]);
    expect(seen.size).toBeLessThanOrEqual(8);
  });

  it("never evicts a resident that is in use, and gives a nested call its own copy", () => {
    const use = resident((workspace) => workspace.store([7]));
    use((pointer, outer) => {
      for (let i = 0; i < 20; i++) resident((workspace) => workspace.store([i]))(() => {});
      expect(use((_, inner) => inner === outer)).toBe(false);
      expect(outer.read(pointer, 1)[0]).toBe(7);
    });
  });

  it("loads again after a load that threw, but not after work that threw", () => {
    let loads = 0;
    const use = resident(() => (++loads === 1 ? fail() : loads));
    expect(() => use((contents) => contents)).toThrow("on purpose");
    expect(() => use(fail)).toThrow("on purpose");
    expect(use((contents) => contents)).toBe(2);
  });
});

describe("compiling WebAssembly", () => {
  const nonsense = Uint8Array.of(1, 2, 3);

  it("gives a host function its declared types", () => {
    expect(typedHostFunction({ params: ["i32", "f64"], result: "f64" }, (a, b) => a + b)(2.9, 0.5)).toBe(2.5);
    expect(typedHostFunction({ params: [] }, () => 1)()).toBeUndefined();
  });

  it("does not blame the platform for bad bytes", () => {
    expect(() => compileWasm(nonsense)).toThrow(WebAssembly.CompileError);
  });

  it("names the directive when all compiling is forbidden", () => {
    vi.stubGlobal("WebAssembly", { Module: fail });
    expect(() => compileWasm(nonsense)).toThrow(/wasm-unsafe-eval/);
  });

  it("says when there is no WebAssembly", () => {
    vi.stubGlobal("WebAssembly", undefined);
    expect(() => compileWasm(nonsense)).toThrow(PlatformError);
  });
});
