// The derivative of an ODE solve is a larger solve, whose state is y followed by its sensitivity in each direction.
import { assembleOde, type Binding, bind, inputsOf, loopOver } from "../body.js";
import * as build from "../build.js";
import { expandAxis, flatten, identity } from "../compose.js";
import type { Node, OdeNode } from "../node.js";
import { indicesBelow, sizeOf } from "../shape.js";
import { applyGraph, rebuild } from "../traverse.js";
import type { Flow } from "./flow.js";
import { orZeros, sweepForward, type Tangent } from "./forward.js";
import { mapLeading } from "./map.js";
import { plus } from "./matrices.js";
import { MASKED } from "./partials.js";
import type { Guarded, LoopPullback } from "./reverse.js";

const [START, START_TIME, TIMES, FIRST_INVARIANT] = [0, 1, 2, 3];

/** Up to this many directions each get their own code, in which zeros cost nothing. More are mapped over. */
const MAX_UNROLLED = 32;

/** The slopes of the sensitivities, from the slope, the nodes it depends on (y, then the invariants) and the sensitivities. */
type Linearise = (slope: Node, variables: readonly Node[], sensitivities: Node) => { slope: Node; rest: Node[] };

/** The solution [T, n] and its sensitivities [T, count·n]. `starts` holds their values at the start, one after another. */
function solveLarger(node: OdeNode, starts: Node, extra: readonly Binding[], linearise: Linearise): [Node, Node] {
  const [n, added] = [node.shape[1], starts.shape[0]];
  const time = bind(node.args[START_TIME]);
  const state = bind(build.concat([node.args[START], starts]));
  const invariants = node.args.slice(FIRST_INVARIANT).map(bind);
  const variables = [build.slice(state.input, 0, 0, n), ...inputsOf(invariants)];
  const [plain] = applyGraph(node.body, [time.input, ...variables]);
  const { slope, rest } = linearise(plain, variables, build.slice(state.input, 0, n, added));
  const parts = { time, state, times: node.args[TIMES], invariants: [...invariants, ...extra] };
  const solution = assembleOde({ ...parts, slope: build.concat([slope, ...rest]) }, node);
  return [build.slice(solution, 1, 0, n), build.slice(solution, 1, n, added)];
}

/** Starting later by dt is the same as starting from y₀ − f(t₀, y₀)·dt. */
function startTimeSensitivity({ body, args }: OdeNode): Node {
  return build.neg(applyGraph(body, [args[START_TIME], args[START], ...args.slice(FIRST_INVARIANT)])[0]);
}

/** f at each of the times, which is the solution's derivative in that time. */
function slopesAtTimes({ body, args, shape }: OdeNode, solution: Node): Node {
  const all = [args[TIMES], solution, ...args.slice(FIRST_INVARIANT)];
  const looped = all.map((_, i) => i < 2);
  return loopOver(shape[0], all, looped, (entries) => applyGraph(body, entries)[0]);
}

/** The solution and its tangent. */
export function pushOde(node: OdeNode, tangents: readonly Tangent[]): [Node, Tangent] {
  const [ofStart, ofStartTime, ofTimes, ...ofInvariants] = tangents;
  const start = plus(ofStart, ofStartTime && build.mul(startTimeSensitivity(node), ofStartTime));
  const moving = ofInvariants.map((tangent) => tangent && bind(tangent));
  const extra = moving.filter((binding) => binding !== undefined);
  const linearise: Linearise = (slope, variables, sensitivity) => {
    const swept = sweepForward([slope], variables, [sensitivity, ...moving.map((binding) => binding?.input)]);
    return { slope: swept.outputs[0], rest: [orZeros(swept.tangents[0], slope)] };
  };
  const [solution, tangent] =
    start || extra.length > 0 ? solveLarger(node, orZeros(start, node.args[START]), extra, linearise) : [node];
  return [solution, plus(tangent, ofTimes && build.mul(slopesAtTimes(node, solution), expandAxis(ofTimes, 1)))];
}

/** A stretch of one argument's entries, each of which is a direction. `first` numbers the first among all directions. */
interface Span {
  readonly arg: number;
  readonly offset: number;
  readonly count: number;
  readonly first: number;
}

/** The entries whose derivative matters. Of a joined vector, such as a start [s, i, 0], only some parts may. */
function liveSpans(node: OdeNode, flow: Flow): Span[] {
  const spans: Span[] = [];
  let first = 0;
  node.args.forEach((value, arg) => {
    if (arg === TIMES || !flow.live.has(value)) return;
    let offset = 0;
    for (const part of value.op === "concat" && value.axis === 0 && !flow.inputs.has(value) ? value.args : [value]) {
      const count = sizeOf(part.shape);
      if (count > 0 && flow.live.has(part)) {
        spans.push({ arg, offset, count, first });
        first += count;
      }
      offset += count;
    }
  });
  return spans;
}

function unitArray(like: Node, position: number): Node {
  if (like.shape.length === 0) return build.constant(1);
  return build.reshape(build.pad(build.filled(1, [1]), 0, position, sizeOf(like.shape)), like.shape);
}

/** [count, size]: a unit vector for each entry of the span. */
function unitRows({ offset, count }: Span, size: number): Node {
  return build.pad(identity(count), 1, offset, size);
}

/** The place of an argument among the variables of the slope, which are y and then the invariants. */
const variableOf = (arg: number): number => arg - FIRST_INVARIANT + 1;

function lineariseEach(spans: readonly Span[]): Linearise {
  return (slope, variables, sensitivities) => {
    const n = slope.shape[0];
    const rest = spans.flatMap(({ arg, offset, count, first }) =>
      indicesBelow(count).map((k) => {
        const seeds: Tangent[] = variables.map(() => undefined);
        seeds[0] = build.slice(sensitivities, 0, (first + k) * n, n);
        if (arg >= FIRST_INVARIANT) seeds[variableOf(arg)] = unitArray(variables[variableOf(arg)], offset + k);
        return orZeros(sweepForward([slope], variables, seeds).tangents[0], slope);
      }),
    );
    return { slope, rest };
  };
}

function lineariseMapped(spans: readonly Span[], directions: number): Linearise {
  return (slope, variables, sensitivities) => {
    const batches: Tangent[] = variables.map(() => undefined);
    batches[0] = build.reshape(sensitivities, [directions, slope.shape[0]]);
    for (const span of spans.filter(({ arg }) => arg >= FIRST_INVARIANT)) {
      const { shape } = variables[variableOf(span.arg)];
      const rows = build.pad(unitRows(span, sizeOf(shape)), 0, span.first, directions);
      batches[variableOf(span.arg)] = plus(batches[variableOf(span.arg)], build.reshape(rows, [directions, ...shape]));
    }
    const seeds = batches.map((batch) => batch && build.input(batch.shape.slice(1)));
    const swept = sweepForward([slope], variables, seeds);
    const graph = { inputs: seeds.filter((seed) => seed !== undefined), outputs: [orZeros(swept.tangents[0], slope)] };
    const args = batches.filter((batch) => batch !== undefined);
    return { slope: swept.outputs[0], rest: mapLeading(graph, args, args.map(Boolean)).map(flatten) };
  };
}

function startingSensitivities(node: OdeNode, spans: readonly Span[]): Node {
  const n = node.shape[1];
  const parts = spans.map((span) => {
    if (span.arg === START) return flatten(unitRows(span, n));
    return span.arg === START_TIME ? startTimeSensitivity(node) : build.filled(0, [span.count * n]);
  });
  return build.concat(parts);
}

/** Reverse mode solves for the sensitivity to every live entry, then contracts those with the cotangent. */
export function pullOde(node: OdeNode, flow: Flow, { node: v, guard }: Guarded): LoopPullback {
  const [count, n] = node.shape;
  const times = guard === MASKED ? build.mulOrZero : build.mul;
  const spans = liveSpans(node, flow);
  const directions = spans.reduce((sum, span) => sum + span.count, 0);
  const sensitivities = build.input([count, directions, n]);
  const pulled = build.reduce("sum", times(expandAxis(v, 1), sensitivities), [0, 2]);
  const cotangents = node.args.map((value, arg): Guarded | undefined => {
    if (arg === TIMES && flow.live.has(value)) {
      return { node: build.reduce("sum", times(v, slopesAtTimes(node, node)), [1]), guard };
    }
    const own = spans.filter((span) => span.arg === arg);
    const parts = own.map((span) =>
      build.pad(build.slice(pulled, 0, span.first, span.count), 0, span.offset, sizeOf(value.shape)),
    );
    return own.length === 0 ? undefined : { node: build.reshape(parts.reduce(build.add), value.shape), guard };
  });
  const enlarge: LoopPullback["enlarge"] = (args) => {
    const moved = rebuild(node, args) as OdeNode;
    const linearise = directions <= MAX_UNROLLED ? lineariseEach(spans) : lineariseMapped(spans, directions);
    const [image, solved] = solveLarger(moved, startingSensitivities(moved, spans), [], linearise);
    return { image, residuals: [build.reshape(solved, sensitivities.shape)] };
  };
  return { cotangents, residuals: directions > 0 ? [sensitivities] : [], enlarge };
}
