// Turning traced nodes into the closed bodies of loops.
import * as build from "./build.js";
import type { Graph, InputNode, Node } from "./node.js";
import { NodeMap } from "./node-map.js";
import { drawsRandom, substitute, topologicalOrder } from "./traverse.js";

/** An input of a body, and what is passed for it from outside. */
export interface Binding {
  readonly input: InputNode;
  readonly value: Node;
}

/** A carry: `value` is its start, and `next` its value after a step. */
export interface Carry extends Binding {
  readonly next: Node;
}

/** A new input that stands for the whole of a value. */
export function bind(value: Node): Binding {
  return { input: build.input(value.shape), value };
}

/** A new input that stands for each leading entry of a value in turn. */
export function bindEntries(value: Node): Binding {
  return { input: build.input(value.shape.slice(1)), value };
}

export const inputsOf = (bindings: readonly Binding[]): InputNode[] => bindings.map(({ input }) => input);
export const valuesOf = (bindings: readonly Binding[]): Node[] => bindings.map(({ value }) => value);

/** A user's function that is traced once and stands for many calls. */
export interface OpenBody {
  readonly owner: "scan" | "ode" | "vmap";
}

let innermost: OpenBody | undefined;

/** The body that is being traced now, if any. A side effect within it would happen once, not at each call. */
export function openBody(): OpenBody | undefined {
  return innermost;
}

export function traceBody<T>(owner: OpenBody["owner"], trace: () => T): T {
  const outer = innermost;
  innermost = { owner };
  try {
    return trace();
  } finally {
    innermost = outer;
  }
}

/** Outputs that reach the outside only through their invariants. */
export interface Closure {
  readonly outputs: readonly Node[];
  readonly invariants: readonly Binding[];
}

/** Binds each of the nodes to a new input. Repeats of one entry of an array, or of one copy of data, share it. */
function cut(outputs: readonly Node[], captured: readonly Node[]): Closure {
  const invariants: Binding[] = [];
  const shared = new Map<object, Map<number | object, Binding>>();
  const replacements = captured.map((node) => {
    const isEntry = node.op === "take" && node.args[1].op === "constant";
    const source = isEntry ? node.args[0] : node.op === "data" && node.name === undefined ? node.values : node;
    const part = isEntry ? (build.uniformValue(node.args[1]) as number) : node.shape;
    const parts = shared.get(source) ?? new Map<number | object, Binding>();
    const binding = parts.get(part) ?? bind(node);
    if (!parts.has(part)) invariants.push(binding);
    shared.set(source, parts.set(part, binding));
    return [node, binding.input] as const;
  });
  return { outputs: replacements.length === 0 ? outputs : substitute(outputs, replacements), invariants };
}

/**
 * Closes what a function traced on `inputs`, which were made after the id `since`. Whatever is the same at every call
 * moves outside, unless it `stays`. Draws that the function made itself are made again at each call.
 */
export function closeOver(
  outputs: readonly Node[],
  inputs: readonly InputNode[],
  since: number,
  stays?: (node: Node) => boolean,
): Closure {
  const inside = new NodeMap<true>();
  const captured = new NodeMap<Node>();
  const capture = (node: Node): void => {
    if (!inside.has(node) && build.uniformValue(node) === undefined) captured.set(node, node);
  };
  for (const input of inputs) inside.set(input, true);
  for (const node of topologicalOrder(outputs, ({ id }) => id < since)) {
    if (node.id < since) continue;
    if (!(node.args.some((arg) => inside.has(arg)) || drawsRandom(node) || stays?.(node))) continue;
    inside.set(node, true);
    node.args.forEach(capture);
  }
  outputs.forEach(capture);
  return cut(outputs, captured.values());
}

/** Moves data out of a body, and says which of its inputs it uses. */
function tidy(outputs: readonly Node[]): Closure & { used(bindings: readonly Binding[]): Binding[] } {
  const leaves = topologicalOrder(outputs).filter(({ op }) => op === "input" || op === "data");
  const reached = new Set(leaves);
  const data = leaves.filter(({ op }) => op === "data");
  return { ...cut(outputs, data), used: (bindings) => bindings.filter(({ input }) => reached.has(input)) };
}

export interface ScanParts {
  readonly length: number;
  readonly reverse: boolean;
  readonly carries: readonly Carry[];
  readonly sequences: readonly Binding[];
  readonly invariants: readonly Binding[];
  readonly emitted: readonly Node[];
}

export interface ScanResults {
  readonly carries: Node[];
  readonly emitted: Node[];
}

/** A scan from its parts. Sequences and invariants that the body does not use are left out. */
export function assembleScan(parts: ScanParts): ScanResults {
  const { length, reverse, carries } = parts;
  const { outputs, invariants, used } = tidy([...carries.map(({ next }) => next), ...parts.emitted]);
  const sequences = used(parts.sequences);
  const bindings = [...carries, ...sequences, ...used(parts.invariants), ...invariants];
  const form = { length, reverse, carries: carries.length, sequences: sequences.length };
  const results = build.results(build.scan({ inputs: inputsOf(bindings), outputs }, valuesOf(bindings), form));
  return { carries: results.slice(0, carries.length), emitted: results.slice(carries.length) };
}

export interface OdeParts {
  /** The body's time, and the time of the start. */
  readonly time: Binding;
  /** The body's state, and the start. */
  readonly state: Binding;
  readonly times: Node;
  readonly invariants: readonly Binding[];
  readonly slope: Node;
}

/** An ODE solve from its parts. Invariants that the slope does not use are left out. */
export function assembleOde(parts: OdeParts, form: build.OdeForm): Node {
  const { outputs, invariants, used } = tidy([parts.slope]);
  const bindings = [...used(parts.invariants), ...invariants];
  const body: Graph = { inputs: [parts.time.input, parts.state.input, ...inputsOf(bindings)], outputs };
  return build.ode(body, [parts.state.value, parts.time.value, parts.times, ...valuesOf(bindings)], form);
}

/** Applies a function to each leading entry of the `looped` arguments in turn, and stacks what it gives. */
export function loopOver(
  length: number,
  args: readonly Node[],
  looped: readonly boolean[],
  apply: (entries: readonly Node[]) => Node,
): Node {
  const bindings = args.map((arg, i) => (looped[i] ? bindEntries(arg) : bind(arg)));
  const sequences = bindings.filter((_, i) => looped[i]);
  const invariants = bindings.filter((_, i) => !looped[i]);
  const emitted = [apply(inputsOf(bindings))];
  return assembleScan({ length, reverse: false, carries: [], sequences, invariants, emitted }).emitted[0];
}
