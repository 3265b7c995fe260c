import { ModelError } from "../../core/errors.js";
import type { Graph, HostFunction, Node, OdeNode, ScanNode, Shape } from "../node.js";
import { checkedShape, formatShape, SCALAR, sameShape } from "../shape.js";
import { nextId } from "./leaves.js";

function checkShapes(name: string, what: string, nodes: readonly Node[], expected: readonly Shape[]): void {
  if (nodes.length === expected.length && nodes.every((node, i) => sameShape(node.shape, expected[i]))) return;
  const problem = `${what} have the shapes ${nodes.map((node) => formatShape(node.shape)).join(", ")}`;
  throw new ModelError(name, problem, `Give the shapes ${expected.map(formatShape).join(", ")}`);
}

/** How a scan's arguments divide, and which way it runs. A scan node is one. */
export type ScanForm = Pick<ScanNode, "length" | "carries" | "sequences" | "reverse">;

export function scan(body: Graph, args: readonly Node[], { length, carries, sequences, reverse }: ScanForm): ScanNode {
  const isSequence = (i: number): boolean => i >= carries && i < carries + sequences;
  const expected = body.inputs.map(({ shape }, i) => (isSequence(i) ? [length, ...shape] : shape));
  checkShapes("scan", "the arguments", args, expected);
  checkShapes("scan", "the new carries", body.outputs.slice(0, carries), expected.slice(0, carries));
  const resultShapes = body.outputs.map(({ shape }, i) =>
    i < carries ? shape : checkedShape("scan", [length, ...shape]),
  );
  return { id: nextId(), op: "scan", args, shape: SCALAR, body, length, carries, sequences, reverse, resultShapes };
}

export function result(loop: Node, index: number): Node {
  if (loop.op !== "scan" || loop.resultShapes[index] === undefined) {
    throw new ModelError("result", `a ${loop.op} node has no result ${index}`, "Name one of a scan's results");
  }
  return { id: nextId(), op: "result", args: [loop], shape: loop.resultShapes[index], index };
}

/** A node for each result of a scan. */
export function results(loop: ScanNode): Node[] {
  return loop.resultShapes.map((_, index) => result(loop, index));
}

/** How closely an ODE is solved. An ODE node is one. */
export type OdeForm = Pick<OdeNode, "relativeTolerance" | "absoluteTolerance" | "maxSteps">;

/** `args` are y₀, t₀, the times and the invariants; the body takes t, y and the invariants. */
export function ode(body: Graph, args: readonly Node[], form: OdeForm): Node {
  const { relativeTolerance, absoluteTolerance, maxSteps } = form;
  const [state, times] = [[args[0].shape[0]], [args[2].shape[0]]];
  const invariants = args.slice(3).map((arg) => arg.shape);
  checkShapes("ode", "the start, its time and the times", args.slice(0, 3), [state, SCALAR, times]);
  checkShapes("ode", "the body's inputs", body.inputs, [SCALAR, state, ...invariants]);
  checkShapes("ode", "the slopes", body.outputs, [state]);
  const shape = checkedShape("ode", [...times, ...state]);
  return { id: nextId(), op: "ode", args, shape, body, relativeTolerance, absoluteTolerance, maxSteps };
}

export function host(fn: HostFunction, args: readonly Node[], shape: Shape): Node {
  return { id: nextId(), op: "host", args, shape: checkedShape(fn.name, shape), host: fn };
}
