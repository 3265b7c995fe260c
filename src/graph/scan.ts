import { describeValue, ModelError, OptionError } from "../core/errors.js";
import { BOOLEAN, checkOptions, FUNCTION, optional, required, wholeNumber } from "../core/options.js";
import { assembleScan, bind, bindEntries, closeOver, inputsOf, traceBody } from "./body.js";
import { nextId } from "./build.js";
import { Expr } from "./expr.js";
import type { Node } from "./node.js";
import { isList } from "./read.js";
import { formatShape, sameShape } from "./shape.js";
import { type Alike, type Operands, type Traced, type Tree, treeOf } from "./tree.js";

export interface ScanOptions<Carry, Sequences> {
  /** The carry before the first step. */
  readonly init: Carry;
  /** Arrays of one length. Each step gets one leading entry of each. */
  readonly over?: Sequences;
  /** The number of steps, 0 or more. It is needed only without `over`. */
  readonly length?: number;
  /** Runs from the last entry to the first. What is emitted keeps the order of the entries. The default is false. */
  readonly reverse?: boolean;
}

/** What one step gives back. */
export interface ScanStep<Carry, Emit> {
  /** The carry for the next step, with the arrangement and shapes of `init`. */
  readonly carry: Alike<Carry>;
  /** Values to keep from this step. */
  readonly emit?: Emit;
}

export interface ScanResult<Carry, Emit> {
  /** The carry after the last step. */
  readonly carry: Traced<Carry>;
  /** What the steps emitted, stacked along a new first axis. */
  readonly emitted: Traced<Emit>;
}

/** `[xs, ys]` of plain arrays may mean two sequences or the two rows of one, and a wrong guess could go unnoticed. */
function readSequences(over: unknown): Tree {
  const tree = treeOf("scan", "over", over);
  if (!Array.isArray(over) || !isList(over[0]) || over.some((entry) => entry instanceof Expr)) return tree;
  throw new ModelError(
    "scan",
    "over is a list of arrays, which could be several sequences or the rows of one",
    "Write over: { x, y } for several sequences, or over: data(rows) to step through rows",
  );
}

function lengthOf(over: Tree | undefined, given: number | undefined): number {
  const length = given ?? over?.nodes[0]?.shape[0];
  over?.nodes.forEach(({ shape }, i) => {
    if (shape.length > 0 && shape[0] === length) return;
    const mend = shape.length === 0 ? "Give an array: stack([…]) makes one of scalars" : `Give it ${length} entries`;
    throw new ModelError("scan", `${over.names[i]} has the shape ${formatShape(shape)}`, mend);
  });
  if (length !== undefined) return length;
  throw new OptionError("scan", "the number of steps is unknown", "Give arrays as `over`, or give `length`");
}

function readStep(returned: unknown, init: Tree): { readonly next: Node[]; readonly emit: Tree | undefined } {
  if (typeof returned !== "object" || returned === null || !("carry" in returned)) {
    const problem = `the step returned ${describeValue(returned)}`;
    throw new ModelError("scan", problem, "Return { carry }, or { carry, emit } to keep a value from each step");
  }
  checkOptions("scan's step", returned, ["carry", "emit"]);
  const next = init.read(returned.carry, "carry");
  next.forEach(({ shape }, i) => {
    if (sameShape(shape, init.nodes[i].shape)) return;
    const problem = `${init.names[i]} has the shape ${formatShape(init.nodes[i].shape)}, but a step makes it ${formatShape(shape)}`;
    throw new ModelError("scan", problem, "Keep a carry's shape: broadcastTo(shape) stretches a start");
  });
  const emit = "emit" in returned && returned.emit !== undefined ? treeOf("scan", "emit", returned.emit) : undefined;
  return { next, emit };
}

/**
 * A loop that passes a carry from each step to the next. `step` is traced once, however many steps there are, and may
 * use any expression from outside. `init`, `over` and `emit` are each one operand, or a record or tuple of operands.
 * A list is a tuple if it holds an expression; a list of numbers is one array. For rows, write `over: data(rows)`.
 */
export function scan<
  const Carry extends Operands,
  const Sequences extends Operands | undefined = undefined,
  const Emit extends Operands | undefined = undefined,
>(
  step: (carry: Traced<Carry>, entry: Traced<Sequences>) => ScanStep<Carry, Emit>,
  options: ScanOptions<Carry, Sequences>,
): ScanResult<Carry, Emit> {
  required("scan", "the step", step, FUNCTION);
  checkOptions("scan", options, ["init", "over", "length", "reverse"]);
  const reverse = optional("scan", "reverse", options.reverse, BOOLEAN) ?? false;
  const init = treeOf("scan", "init", options.init);
  const over = options.over === undefined ? undefined : readSequences(options.over);
  const length = lengthOf(over, optional("scan", "length", options.length, wholeNumber(0, 2 ** 31 - 1)));

  const since = nextId();
  const [starts, sequences] = [init.nodes.map(bind), over?.nodes.map(bindEntries) ?? []];
  const returned = traceBody("scan", () =>
    step(init.fill(inputsOf(starts)) as Traced<Carry>, over?.fill(inputsOf(sequences)) as Traced<Sequences>),
  );
  const { next, emit } = readStep(returned, init);
  const { outputs, invariants } = closeOver(
    [...next, ...(emit?.nodes ?? [])],
    inputsOf([...starts, ...sequences]),
    since,
  );

  const carries = starts.map((start, i) => ({ ...start, next: outputs[i] }));
  const loop = assembleScan({ length, reverse, carries, sequences, invariants, emitted: outputs.slice(starts.length) });
  return { carry: init.fill(loop.carries) as Traced<Carry>, emitted: emit?.fill(loop.emitted) as Traced<Emit> };
}
