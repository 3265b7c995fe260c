import { randomKey } from "../../src/core/key.js";
import { Stream } from "../../src/core/stream.js";
import { Workspace } from "../../src/core/workspace.js";
import type { Case, Group, Setup } from "./harness.js";

const COUNT = 1000;

/** What one would write by hand: xoshiro128** (Blackman and Vigna), which cannot seek or split, and the polar method. */
class PlainGenerator {
  private readonly state = Int32Array.of(0x243f6a88, 0x13198a2e, 0x03707344, 0x299f31d0);
  private spare = NaN;

  private word(): number {
    const s = this.state;
    const scaled = Math.imul(s[1], 5);
    const shifted = s[1] << 9;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = (s[3] << 11) | (s[3] >>> 21);
    return Math.imul((scaled << 7) | (scaled >>> 25), 9);
  }

  uniform(): number {
    return ((this.word() >>> 6) * 67108864 + (this.word() >>> 6) + 0.5) / 4503599627370496;
  }

  normal(): number {
    const { spare } = this;
    this.spare = NaN;
    if (!Number.isNaN(spare)) return spare;
    for (;;) {
      const x = 2 * this.uniform() - 1;
      const y = 2 * this.uniform() - 1;
      const square = x * x + y * y;
      if (square >= 1) continue;
      const factor = Math.sqrt((-2 * Math.log(square)) / square);
      this.spare = y * factor;
      return x * factor;
    }
  }

  gamma(shape: number): number {
    const d = shape - 1 / 3;
    for (;;) {
      const z = this.normal();
      const root = 1 + z / Math.sqrt(9 * d);
      if (root <= 0) continue;
      const v = root * root * root;
      const u = this.uniform();
      if (u < 1 - 0.0331 * z * z * z * z || Math.log(u) < 0.5 * z * z + d * (1 - v + Math.log(v))) return d * v;
    }
  }
}

function inCore(work: (core: Workspace["core"], stream: Stream, out: number) => void): Setup {
  return () => {
    const workspace = new Workspace();
    const stream = new Stream(workspace);
    const out = workspace.allocate(COUNT);
    return () => work(workspace.core, stream, out);
  };
}

function byHand(work: (generator: PlainGenerator, out: Float64Array) => void): Setup {
  return () => {
    const generator = new PlainGenerator();
    const out = new Float64Array(COUNT);
    return () => work(generator, out);
  };
}

const key = randomKey(1);

const cases: Case[] = [
  {
    name: "uniform, filling",
    setup: inCore((core, stream, out) => core.fillUniform(stream.pointer, out, COUNT)),
    twin: byHand((generator, out) => {
      for (let i = 0; i < COUNT; i++) out[i] = generator.uniform();
    }),
  },
  {
    name: "normal, filling",
    setup: inCore((core, stream, out) => core.fillNormal(stream.pointer, out, COUNT)),
    twin: byHand((generator, out) => {
      for (let i = 0; i < COUNT; i++) out[i] = generator.normal();
    }),
  },
  {
    name: "gamma(2.5), one call each",
    setup: inCore((core, stream) => {
      for (let i = 0; i < COUNT; i++) core.drawGamma(stream.pointer, 2.5);
    }),
    twin: byHand((generator, out) => {
      for (let i = 0; i < COUNT; i++) out[i] = generator.gamma(2.5);
    }),
  },
  {
    name: "Poisson(1000), one call each",
    setup: inCore((core, stream) => {
      for (let i = 0; i < COUNT; i++) core.drawPoisson(stream.pointer, 1000);
    }),
  },
  {
    name: "seek a child key, then one uniform",
    setup: inCore((core, stream) => {
      for (let i = 0; i < COUNT; i++) {
        stream.seekChild(key, i);
        core.drawUniform(stream.pointer);
      }
    }),
  },
];

const group: Group = { name: "Random numbers", unit: "draw", cases: cases.map((one) => ({ ...one, units: COUNT })) };
export default group;
