import * as ergodica from "ergodica";
import { describe, expect, it } from "vitest";
import { SPECIMENS } from "../../proofs/suite/bugs/index.js";
import { REGISTER } from "../../proofs/suite/register.js";
import * as errors from "../../src/core/errors.js";
import * as diagnostics from "../../src/diagnostics/public.js";
import * as graph from "../../src/graph/public.js";
import { CATALOGUE } from "../../src/kernels/catalogue.js";
import { isDescription } from "../../src/kernels/description.js";
import type { KernelNode } from "../../src/kernels/kernel.js";
import * as models from "../../src/model/public.js";

/** Exports that build no part of a sampler. Any other new export needs a proof in proofs/suite/register.ts. */
const NOT_SAMPLERS = ["randomKey", "splitKey", "withRng", "bind", "sample", "densityOver", "findMode", "laplace"];

/** None of these layers may import a kernel or sits where one is described. */
const OTHER_LAYERS: readonly Record<string, unknown>[] = [errors, graph, models, diagnostics];

// A new kind of node is a compile error here until it is listed.
const KINDS: Record<KernelNode["kind"], true> = {
  leaf: true,
  identity: true,
  mhCorrect: true,
  unadjusted: true,
  mixture: true,
  cycle: true,
  palindrome: true,
  repeat: true,
  onParameters: true,
  preconditioned: true,
  tempered: true,
  temperedTransitions: true,
  replicaExchange: true,
};

/** Every description in a value, however deep. */
function descriptionsIn(value: unknown): Record<string, unknown>[] {
  if (typeof value !== "object" || value === null) return [];
  const inner = Object.values(value).flatMap(descriptionsIn);
  return isDescription(value) ? [{ ...value, called: value.call.name }, ...inner] : inner;
}

const PROVED = descriptionsIn(REGISTER.map(({ subject }) => subject));

function unproved(exports: Record<string, unknown>): string[] {
  return Object.keys(exports).filter(
    (name) =>
      !PROVED.some(({ called }) => called === name) &&
      !NOT_SAMPLERS.includes(name) &&
      !OTHER_LAYERS.some((layer) => layer[name] === exports[name]),
  );
}

describe("nothing escapes the register", () => {
  it("every export is proved, or is known to be no part of a sampler", () => {
    expect(unproved(ergodica)).toEqual([]);
    expect(Object.keys(ergodica)).toEqual(expect.arrayContaining(NOT_SAMPLERS));
  });

  it("a new export would be noticed", () => {
    expect(unproved({ ...ergodica, zigZag: () => ergodica.nuts() })).toEqual(["zigZag"]);
  });

  it("every part in the catalogue and every kind of node is proved", () => {
    const isProved = (part: { entry: string; name: string }): boolean =>
      PROVED.some(({ entry, name }) => entry === part.entry && name === part.name);
    expect(CATALOGUE.filter((part) => !isProved(part)).map(({ name }) => name)).toEqual([]);
    expect(Object.keys(KINDS).filter((kind) => !PROVED.some((each) => each.kind === kind))).toEqual([]);
  });

  it("there are at least 25 planted bugs", () => {
    expect(SPECIMENS.flatMap(({ faults }) => Object.keys(faults)).length).toBeGreaterThanOrEqual(25);
  });
});

describe("a quick share of the proofs", () => {
  it.each(REGISTER.map((proof) => [String(proof.subject), proof] as const))("%s", async (_, { prove }) => {
    const { laws, messages } = await prove(2, 0.04);
    expect(messages).toEqual([]);
    expect(Object.entries(laws).filter(([, holds]) => !holds)).toEqual([]);
    expect(Object.keys(laws).length).toBeGreaterThanOrEqual(3);
  });
});
