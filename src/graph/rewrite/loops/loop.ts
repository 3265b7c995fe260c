// A scan taken apart, with what it does not need left out.
import { type Binding, type Carry as BodyCarry, inputsOf } from "../../body.js";
import { broadcast, reshape, uniformValue } from "../../build.js";
import type { Graph, Node, ScanNode } from "../../node.js";
import { NodeMap } from "../../node-map.js";
import { substitute } from "../../traverse.js";
import { elements } from "../match.js";

/** Simplifies a body, given the inputs that are known outside the loop. */
export type Simplify = (body: Graph, ready: readonly Node[]) => Graph;

export interface Carry extends BodyCarry {
  /** Which of the scan's results is its final value. */
  readonly index: number;
}

export interface Emitted {
  readonly node: Node;
  readonly index: number;
}

export interface Loop {
  readonly length: number;
  readonly reverse: boolean;
  readonly carries: readonly Carry[];
  readonly sequences: readonly Binding[];
  readonly invariants: readonly Binding[];
  readonly emitted: readonly Emitted[];
}

/** A step's value that is longer than this is array work already, and storing it for every step would only cost. */
const MAX_WIDTH = 64;

/** The most elements in an array over all the steps, unless a step has very few. */
const MAX_STORED = 2 ** 22;

/** Whether a step's value is worth storing for all the steps, to work on as one array. */
export function isNarrow(node: Node, length: number): boolean {
  const width = elements(node);
  return width <= 4 || (width <= MAX_WIDTH && width * length <= MAX_STORED);
}

/** The nodes of the body that the wanted results need, across any number of iterations. */
function liveNodes({ body, carries }: ScanNode, wanted: ReadonlySet<number>): NodeMap<true> {
  const nextOf = new Map<Node, Node>(body.inputs.slice(0, carries).map((input, i) => [input, body.outputs[i]]));
  const live = new NodeMap<true>();
  const pending = [...wanted].map((index) => (index < carries ? body.inputs[index] : body.outputs[index]));
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    if (live.has(node)) continue;
    live.set(node, true);
    const next = node.op === "input" ? nextOf.get(node) : undefined;
    for (const needed of next ? [next] : node.args) pending.push(needed);
  }
  return live;
}

/** The one entry of a sequence that repeats it. */
function repeatedEntry(sequence: Node): Node | undefined {
  if (sequence.op !== "broadcast") return undefined;
  const [source] = sequence.args;
  if (source.shape.length < sequence.shape.length) return broadcast(source, sequence.shape.slice(1));
  return source.shape[0] === 1 ? broadcast(reshape(source, source.shape.slice(1)), sequence.shape.slice(1)) : undefined;
}

/** The parts of a scan that its wanted results need. Constants move into the body, which is then simplified. */
export function openLoop(scan: ScanNode, wanted: ReadonlySet<number>, simplify: Simplify): Loop {
  const { body, args, length, reverse } = scan;
  const live = liveNodes(scan, wanted);
  const bindings = { carries: [] as Binding[], sequences: [] as Binding[], invariants: [] as Binding[] };
  const known: [Node, Node][] = [];
  const indices: number[] = [];
  body.inputs.forEach((input, i) => {
    if (!live.has(input)) return;
    if (i < scan.carries) {
      indices.push(i);
      bindings.carries.push({ input, value: args[i] });
      return;
    }
    const invariant = i < scan.carries + scan.sequences ? repeatedEntry(args[i]) : args[i];
    const [list, value] = invariant ? [bindings.invariants, invariant] : [bindings.sequences, args[i]];
    const same =
      invariant && uniformValue(value) !== undefined ? value : list.find((binding) => binding.value === value)?.input;
    if (same) known.push([input, same]);
    else list.push({ input, value });
  });
  indices.push(...[...wanted].filter((index) => index >= scan.carries));
  const outputs = indices.map((index) => body.outputs[index]);
  const ready = [...bindings.invariants, ...bindings.sequences.filter(({ input }) => isNarrow(input, length))];
  const inlined = known.length > 0 ? substitute(outputs, known) : outputs;
  const values = simplify({ inputs: body.inputs, outputs: inlined }, inputsOf(ready)).outputs;
  const count = bindings.carries.length;
  return {
    ...bindings,
    length,
    reverse,
    carries: bindings.carries.map((binding, i) => ({ ...binding, next: values[i], index: indices[i] })),
    emitted: indices.slice(count).map((index, i) => ({ node: values[count + i], index })),
  };
}
