import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { OptionError } from "../../src/core/errors.js";
import { type Key, randomKey, splitKey } from "../../src/core/key.js";
import { type Rng, Stream, withRng } from "../../src/core/stream.js";
import { Workspace } from "../../src/core/workspace.js";
import { expectMasses } from "./fit.js";

const workspace = new Workspace();
const stream = new Stream(workspace);
const index = fc.oneof(fc.nat(5), fc.maxSafeNat());

function blocks([c0, c1, c2, c3, k0, k1]: readonly number[]): number[] {
  const out = workspace.allocate(8);
  workspace.core.philoxBlocks(out, c0, c1, c2, c3, k0, k1);
  return Array.from(workspace.i32.subarray(out / 4, out / 4 + 16), (word) => word >>> 0);
}

describe("Philox4x32-10", () => {
  // Counter and key, then output: the known answers published with Random123 (Salmon and others, 2011).
  it.each([
    ["00000000 00000000 00000000 00000000 00000000 00000000", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"],
    ["ffffffff ffffffff ffffffff ffffffff ffffffff ffffffff", "408f276d 41c83b0e a20bc7c6 6d5451fd"],
    ["243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0", "d16cfe09 94fdcceb 5001e420 24126ea1"],
  ])("maps %s to %s in every lane", (input, output) => {
    const parse = (text: string): number[] => text.split(" ").map((word) => Number.parseInt(word, 16));
    const [first, ...rest] = parse(input);
    for (let lane = 0; lane < 4; lane++) {
      expect(blocks([first - lane, ...rest]).slice(4 * lane, 4 * lane + 4)).toEqual(parse(output));
    }
  });

  it("supplies a stream's uniforms, block after block", () => {
    const key = randomKey(7);
    stream.seek(key);
    for (let block = 0; block < 40; block++) {
      const words = blocks([block, 0, key.w2, key.w3, key.w0, key.w1]);
      for (const at of [0, 2]) {
        expect(stream.rng.uniform()).toBe(words[at + 1] / 2 ** 32 + ((words[at] >>> 11) | 1) / 2 ** 53);
      }
    }
  });

  it("derives children from counters that outputs never reach, whatever was derived before", () => {
    const word = fc.constantFrom(0, -1);
    const keys = fc.record({ w0: word, w1: word, w2: word, w3: word });
    const property = fc.property(keys, index, (key, at) => {
      const child = Object.values(splitKey(key, at)).map((value) => value >>> 0);
      const counter = [at % 2 ** 32, 2 ** 31 + Math.floor(at / 2 ** 32), key.w2, key.w3];
      expect(child).toEqual(blocks([...counter, key.w0, key.w1]).slice(0, 4));
    });
    fc.assert(property, { numRuns: 2000 });
  });
});

describe("keys", () => {
  it("are frozen plain data, and seeking a child is seeking its key", () => {
    const property = fc.property(index, index, (seed, child) => {
      const key = randomKey(seed);
      expect(Object.isFrozen(key)).toBe(true);
      stream.seekChild(key, child);
      const copy = JSON.parse(JSON.stringify(splitKey(key, child)));
      expect(stream.rng.normal()).toBe(withRng(copy, (rng) => rng.normal()));
    });
    fc.assert(property);
  });

  it("differ across seeds, chains and iterations", () => {
    const indices = [...Array(12).keys(), 2 ** 31, 2 ** 32, 2 ** 32 + 1, 2 ** 52, 2 ** 53 - 1];
    const children = (key: Key): Key[] => indices.map((i) => splitKey(key, i));
    const seeds = indices.map(randomKey);
    const keys = [...seeds, ...seeds.flatMap(children), ...seeds.flatMap(children).flatMap(children)];
    const firstDraws = keys.map((key) => {
      stream.seek(key);
      return stream.rng.uniform();
    });
    expect(new Set(firstDraws).size).toBe(keys.length);
  });

  const root = randomKey(0);
  it.each<[string, (i: number) => [Key, Key]]>([
    ["neighbouring seeds", (i) => [randomKey(2 * i), randomKey(2 * i + 1)]],
    ["siblings", (i) => [splitKey(root, 2 * i), splitKey(root, 2 * i + 1)]],
    ["parent and child", (i) => [randomKey(i), splitKey(randomKey(i), 0)]],
    ["swapped indices", (i) => [splitKey(randomKey(0), i + 1), splitKey(randomKey(i + 1), 0)]],
  ])("give independent numbers to %s", (_, pair) => {
    const digit = (key: Key): number => {
      stream.seek(key);
      return stream.rng.integer(8);
    };
    expectMasses((i) => pair(i).reduce((cell, key) => 8 * cell + digit(key), 0), new Array(64).fill(1 / 64), 40_000);
  });

  it.each([-1, 0.5, NaN, Infinity, 2 ** 53, "1", 1n, null, undefined])("refuse %s as a seed or index", (bad) => {
    expect(() => randomKey(bad as number)).toThrow(OptionError);
    expect(() => splitKey(root, bad as number)).toThrow(/^splitKey: index is/);
  });

  it.each([[1], [null], [{}], [[1, 2, 3, 4]], [{ ...root, w2: 0.5 }], [{ ...root, w3: "1" }]])(
    "refuse the key %j",
    (bad) => {
      expect(() => splitKey(bad as Key, 0)).toThrow(/^splitKey: key is .*randomKey/);
      expect(() => withRng(bad as Key, () => 0)).toThrow(OptionError);
    },
  );
});

describe("an rng", () => {
  it.each<[string, (rng: Rng) => unknown]>([
    ["rng.gamma: shape is 0", (rng) => rng.gamma(0)],
    ["rng.bernoulli: p is NaN", (rng) => rng.bernoulli(NaN)],
    ["rng.integer: n is 2.5", (rng) => rng.integer(2.5)],
    ["rng.categorical: weights[1] is -1", (rng) => rng.categorical([2, -1])],
    ["rng.categorical: every weight is 0", (rng) => rng.categorical([0, 0])],
    ["rng.categorical: weights is an array of length 0", (rng) => rng.categorical([])],
    ["rng.categorical: weights is 3", (rng) => rng.categorical(3 as never)],
  ])("says %s", (message, misuse) => {
    expect(() => withRng(randomKey(1), misuse)).toThrow(message);
  });

  it("cannot be used after withRng returns", () => {
    expect(withRng(randomKey(1), (rng) => rng).normal).toThrow(/after the call ended/);
  });

  it("is not disturbed by another that is used meanwhile", () => {
    const twice = (between: () => void): number[] =>
      withRng(randomKey(1), ({ uniform }) => {
        const first = uniform();
        between();
        return [first, uniform()];
      });
    expect(twice(() => withRng(splitKey(randomKey(2), 3), (rng) => rng.normal()))).toEqual(twice(() => {}));
  });
});

describe("a scripted stream", () => {
  /** The exact law of a discrete draw, by following every branch of its Bernoulli choices. */
  function enumerate(size: number, draw: (rng: Rng) => number): number[] {
    const scripted = new Stream(workspace);
    const law = new Array(size).fill(0);
    const pending: boolean[][] = [[]];
    for (const path of pending) {
      let [depth, mass] = [0, 1];
      const bernoulli = (p: number): boolean => {
        expect(p > 0 && p < 1).toBe(true);
        if (depth === path.length) {
          pending.push([...path, true]);
          path.push(false);
        }
        mass *= path[depth] ? p : 1 - p;
        return path[depth++];
      };
      scripted.script({ bernoulli, uniform: () => expect.unreachable(), normal: () => expect.unreachable() });
      const outcome = draw(scripted.rng);
      law[outcome] += mass;
    }
    return law;
  }

  it("turns discrete draws into Bernoulli choices with exact probabilities", () => {
    const lists = fc
      .array(fc.nat(4), { minLength: 1, maxLength: 140, size: "max" })
      .filter((list) => list.some(Boolean));
    const property = fc.property(lists, (weights) => {
      const [n, total] = [weights.length, weights.reduce((a, b) => a + b)];
      const near = (p: number): unknown => (p === 0 ? 0 : expect.closeTo(p, 14));
      expect(enumerate(n, (rng) => rng.categorical(weights))).toEqual(weights.map((weight) => near(weight / total)));
      expect(enumerate(n, (rng) => rng.integer(n))).toEqual(weights.map(() => near(1 / n)));
    });
    fc.assert(property, { numRuns: 15, examples: [[[1]], [[0, 2, 0]]] });
    for (const p of [0, 0.25, 1]) expect(enumerate(2, (rng) => Number(rng.bernoulli(p)))).toEqual([1 - p, p]);
  });

  it("takes continuous draws and fills from the hook, across seeks, until it is released", () => {
    let count = 0;
    const out = workspace.allocate(4);
    stream.script({ bernoulli: () => true, uniform: () => ++count / 8, normal: () => -++count });
    stream.seekChild(randomKey(3), 4);
    expect([stream.rng.uniform(), stream.rng.normal()]).toEqual([1 / 8, -2]);
    workspace.core.fillUniform(stream.pointer, out, 2);
    workspace.core.fillNormal(stream.pointer, out + 16, 2);
    expect([...workspace.read(out, 4)]).toEqual([3 / 8, 4 / 8, -5, -6]);
    stream.script(undefined);
    expect(stream.rng.uniform()).toBe(withRng(splitKey(randomKey(3), 4), (rng) => rng.uniform()));
  });

  it("uses one table entry for all its hooks, and regains it after a rewind", () => {
    const scripted = new Stream(workspace);
    const mark = workspace.mark();
    for (const value of [1, 2, 3]) {
      if (value === 3) workspace.rewind(mark);
      scripted.script({ bernoulli: () => true, uniform: () => 0.5, normal: () => value });
      expect(scripted.rng.normal()).toBe(value);
      expect(workspace.mark().functions).toBe(mark.functions + 1);
    }
  });
});
