// The reverse rule of a scan: a scan in the other direction, which reads what the first one saved at each step.
import { assembleScan, type Binding, bind, bindEntries, type Carry } from "../body.js";
import * as build from "../build.js";
import type { InputNode, Node, ScanNode } from "../node.js";
import { NodeMap } from "../node-map.js";
import { sizeOf } from "../shape.js";
import { drawsRandom, substitute, topologicalOrder } from "../traverse.js";
import type { BodyFlags } from "./flow.js";
import { atLeast, VANISHING } from "./partials.js";
import { type Guarded, type LoopPullback, sweepBack } from "./reverse.js";

/** A value that would take more doubles than this over all steps is computed again and not saved. */
const MAX_SAVED = 2 ** 24;

type Seeds = readonly (Guarded | undefined)[];

interface Step {
  /** The body's outputs, sharing their inner loops with the cotangents. */
  readonly outputs: readonly Node[];
  /** For each output that has a cotangent, the input that stands for it. */
  readonly seeds: Seeds;
  /** For each input of the body. */
  readonly cotangents: Seeds;
}

/** Pulls back through one step. A carry's cotangent feeds the step before, so the care it needs is a fixed point. */
function pullStep({ body, carries }: ScanNode, live: BodyFlags, given: Seeds): Step {
  let seeds = body.outputs.map((output, i): Guarded | undefined => {
    if (i < carries ? !live.outputs[i] : !given[i]) return undefined;
    return { node: build.input(output.shape), guard: given[i]?.guard ?? VANISHING };
  });
  const inputs = body.inputs.filter((_, i) => live.inputs[i]);
  for (;;) {
    const swept = sweepBack(body.outputs, seeds, inputs);
    const cotangents = live.inputs.map((isLive) => (isLive ? swept.cotangents.shift() : undefined));
    const next = seeds.map((seed, i) =>
      seed && i < carries ? { ...seed, guard: atLeast(seed.guard, cotangents[i]?.guard ?? VANISHING) } : seed,
    );
    if (next.every((seed, i) => seed?.guard === seeds[i]?.guard)) return { outputs: swept.outputs, seeds, cotangents };
    seeds = next;
  }
}

function isCostly(node: Node): boolean {
  switch (node.op) {
    case "unary":
      return !["neg", "abs", "sign", "floor", "stopGradient"].includes(node.fn);
    case "binary":
      return node.fn === "pow" || node.fn === "div";
    default:
      return ["special", "reduce", "matmul", "cholesky", "solve", "ode", "host", "result"].includes(node.op);
  }
}

/** What the way back reads from the way there: carries, draws, and whatever is dearer to compute than to load. */
function chooseSaved({ body, carries, sequences, length }: ScanNode, step: Step, backward: readonly Node[]): Node[] {
  const changing = new NodeMap<true>();
  for (const input of body.inputs.slice(0, carries + sequences)) changing.set(input, true);
  for (const node of topologicalOrder(step.outputs)) {
    if (drawsRandom(node) || node.args.some((arg) => changing.has(arg))) changing.set(node, true);
  }
  const carried = new Set<Node>(body.inputs.slice(0, carries));
  const isSaved = (node: Node): boolean => {
    const source = node.op === "result" ? node.args[0] : node;
    if (node.op === "scan" || !changing.has(source)) return false;
    return carried.has(node) || drawsRandom(source) || (isCostly(node) && sizeOf(node.shape) * length <= MAX_SAVED);
  };
  return topologicalOrder(backward, isSaved).filter(isSaved);
}

/** A few rows of a large invariant are scattered once, after the loop, and not into a whole array at each step. */
function scattersLater(cotangent: Node): boolean {
  return cotangent.op === "scatterAdd" && 4 * sizeOf(cotangent.args[0].shape) < sizeOf(cotangent.shape);
}

/** What the backward scan carries and emits, and how each argument's cotangent is read from its results. */
interface Plan {
  readonly carries: Carry[];
  readonly emitted: Node[];
  readonly readers: (((carries: Node[], emitted: Node[]) => Node) | undefined)[];
}

function planBackward(node: ScanNode, step: Step, given: Seeds): Plan {
  const plan: Plan = { carries: [], emitted: [], readers: [] };
  node.args.forEach((arg, i) => {
    const cotangent = step.cotangents[i]?.node;
    const [carryAt, emittedAt] = [plan.carries.length, plan.emitted.length];
    const zeros = (): Node => build.filled(0, arg.shape);
    if (i < node.carries ? !step.seeds[i] : !cotangent) return;
    if (i < node.carries || !cotangent) {
      const input = step.seeds[i]?.node as InputNode;
      plan.carries.push({ input, value: given[i]?.node ?? zeros(), next: cotangent ?? zeros() });
      plan.readers[i] = (carries) => carries[carryAt];
    } else if (i < node.carries + node.sequences) {
      plan.emitted.push(cotangent);
      plan.readers[i] = (_, emitted) => emitted[emittedAt];
    } else if (scattersLater(cotangent)) {
      plan.emitted.push(...cotangent.args);
      plan.readers[i] = (_, emitted) => build.scatterAdd(emitted[emittedAt], emitted[emittedAt + 1], arg.shape[0]);
    } else {
      const sum = bind(zeros());
      plan.carries.push({ ...sum, next: build.add(sum.input, cotangent) });
      plan.readers[i] = (carries) => carries[carryAt];
    }
  });
  return plan;
}

/** The first scan, emitting the saved values too. Its own results keep their places. */
function savingScan(node: ScanNode, outputs: readonly Node[], saved: readonly Node[]): LoopPullback["enlarge"] {
  return (args) => {
    const bindings = args.map((value, i): Binding => ({ input: node.body.inputs[i], value }));
    const firstInvariant = node.carries + node.sequences;
    const { emitted } = assembleScan({
      length: node.length,
      reverse: node.reverse,
      carries: bindings.slice(0, node.carries).map((binding, i) => ({ ...binding, next: outputs[i] })),
      sequences: bindings.slice(node.carries, firstInvariant),
      invariants: bindings.slice(firstInvariant),
      emitted: [...outputs.slice(node.carries), ...saved],
    });
    return { image: emitted[0].args[0], residuals: emitted.slice(outputs.length - node.carries) };
  };
}

/** `given` holds the cotangent of each result that has one. */
export function pullScan(node: ScanNode, live: BodyFlags, given: Seeds): LoopPullback {
  const { body, args, length, carries } = node;
  const step = pullStep(node, live, given);
  const plan = planBackward(node, step, given);
  const backward = [...plan.carries.map(({ next }) => next), ...plan.emitted];
  const saved = chooseSaved(node, step, backward);
  const residuals = saved.map(({ shape }) => build.input([length, ...shape]));
  const reads = [...residuals, ...args.slice(carries, carries + node.sequences)].map(bindEntries);
  const invariants = args.slice(carries + node.sequences).map(bind);
  const sources = [...saved, ...body.inputs.slice(carries)];
  const rewired = substitute(
    backward,
    [...reads, ...invariants].map(({ input }, i) => [sources[i], input]),
  );
  const ofEmitted = step.seeds.flatMap((seed, i) =>
    seed && i >= carries ? { input: seed.node as InputNode, value: given[i]?.node as Node } : [],
  );
  const loop = assembleScan({
    length,
    reverse: !node.reverse,
    carries: plan.carries.map((carry, i) => ({ ...carry, next: rewired[i] })),
    sequences: [...reads, ...ofEmitted],
    invariants,
    emitted: rewired.slice(plan.carries.length),
  });
  const cotangents = args.map((_, i) => {
    const pulled = plan.readers[i]?.(loop.carries, loop.emitted);
    return pulled && { node: pulled, guard: (i < carries ? step.seeds : step.cotangents)[i]?.guard ?? VANISHING };
  });
  return { cotangents, residuals, enlarge: savingScan(node, step.outputs, saved) };
}
