/** Scans and differential equations: a body in a scope of its own, inside a real loop. */
import type { Graph, OdeNode, ScanNode, Shape } from "../node.js";
import { sizeOf, stridesOf } from "../shape.js";
import { loopedAxes, planarStrides } from "./axes.js";
import type { Builder } from "./builder.js";
import { rowView } from "./indexing.js";
import { schedule } from "./schedule.js";
import { Buffer, type Carry, type Loop, NO_LOOPS, Scope, Term } from "./term.js";
import { allocate, denseOf, filledWith, inMemory, storeValue, type Value, viewOf } from "./value.js";

export type LowerBody = (body: Graph, inputs: readonly Value[], scope: Scope) => Value[];

/** The solver's own record and its vectors; see assembly/lower/ode.ts. */
const SOLVER_RECORD = 16;
const SOLVER_VECTORS = 7;

function closeLoop(b: Builder, outer: Scope, body: Scope, parts: Omit<Loop, "steps">, operands: Term[]): Term {
  const { steps, captured } = schedule(b, body);
  const action = new Term("loop", [...operands, ...captured], outer, NO_LOOPS);
  action.loop = { ...parts, steps };
  outer.terms.push(action);
  return action;
}

function inBuffer(b: Builder, shape: Shape, buffer: Buffer): Value {
  return sizeOf(shape) === 0 ? filledWith(b, shape, 0) : inMemory(shape, b.view(buffer, stridesOf(shape)));
}

/** The results of a scan that runs in `outer`, and the action that runs it. */
export function lowerScan(
  b: Builder,
  node: ScanNode,
  args: readonly Value[],
  outer: Scope,
  lowerBody: LowerBody,
): { results: Value[]; action?: Term } {
  const { length, resultShapes } = node;
  if (length === 0)
    return { results: resultShapes.map((shape, i) => (i < node.carries ? args[i] : filledWith(b, shape, 0))) };
  const scope = new Scope(outer);
  const counter = b.given(scope);
  const carries = args.slice(0, node.carries).map((initial): Carry => {
    const size = sizeOf(initial.shape);
    const [current, next] = [new Buffer(scope, size, true), new Buffer(scope, size, true)];
    return { initial: b.load(denseOf(b, initial)), current, next, final: b.place(allocate(b, outer, initial.shape)) };
  });
  const inputs = args.map((arg, i) => {
    if (i < node.carries) return inBuffer(b, arg.shape, carries[i].current);
    if (i >= node.carries + node.sequences) return arg;
    const shape = arg.shape.slice(1);
    return sizeOf(shape) === 0 ? filledWith(b, shape, 0) : inMemory(shape, rowView(b, viewOf(b, arg), counter, length));
  });
  const results = lowerBody(node.body, inputs, scope).map((output, i) => {
    const shape = resultShapes[i];
    if (sizeOf(shape) === 0) return filledWith(b, shape, 0);
    if (i < node.carries) {
      storeValue(b, output, b.view(carries[i].next, stridesOf(shape)));
      return inBuffer(b, shape, carries[i].final.view?.buffer as Buffer);
    }
    const strides = loopedAxes(output.shape) === 0 ? planarStrides(shape, loopedAxes(shape)) : stridesOf(shape);
    const stacked = allocate(b, outer, shape, strides);
    storeValue(b, output, rowView(b, stacked, counter, length));
    return inMemory(shape, stacked);
  });
  const control = { kind: "counted", count: length, reverse: node.reverse, counter, carries } as const;
  const buffers = carries.flatMap(({ current, next }) => [current, next]);
  const operands = carries.flatMap(({ initial, final }) => [initial, final]);
  return { results, action: closeLoop(b, outer, scope, { control, buffers }, operands) };
}

/** The core's solver chooses each point at which the body is evaluated, and reads the slope that it leaves. */
export function lowerOde(b: Builder, node: OdeNode, args: readonly Value[], outer: Scope, lowerBody: LowerBody): Value {
  const [count, n] = node.shape;
  const even = n + (n % 2);
  const scope = new Scope(outer);
  const [solver, time, point, slope] = [SOLVER_RECORD + SOLVER_VECTORS * even, 1, even, even].map(
    (size) => new Buffer(scope, size, true),
  );
  const [output] = lowerBody(node.body, [inBuffer(b, [], time), inBuffer(b, [n], point), ...args.slice(3)], scope);
  storeValue(b, output, b.view(slope, [1]));
  const out = allocate(b, outer, node.shape);
  const settings = b.view(new Buffer(outer, 3));
  for (const [offset, setting] of [node.relativeTolerance, node.absoluteTolerance, node.maxSteps].entries()) {
    b.write("store", b.constant(setting), b.place({ ...settings, offset }));
  }
  const operands = [b.place(out), ...args.slice(0, 3).map((arg) => b.load(denseOf(b, arg))), b.load(settings)];
  const buffers = [solver, time, point, slope];
  const addresses = buffers.map((buffer) => b.place(b.view(buffer)));
  const start = b.invocation(scope, "odeStart", [...addresses, ...operands, n, count]);
  const advance = b.invocation(scope, "odeAdvance", [addresses[0]]);
  closeLoop(b, outer, scope, { control: { kind: "driven", start, advance }, buffers }, operands);
  return inMemory(node.shape, out);
}
