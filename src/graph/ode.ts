import { DataError, ModelError, OptionError } from "../core/errors.js";
import { checkOptions, FUNCTION, oneOf, optional, POSITIVE, required, wholeNumber } from "../core/options.js";
import { assembleOde, bind, type Closure, closeOver, inputsOf, type OdeParts, traceBody, valuesOf } from "./body.js";
import * as build from "./build.js";
import { Expr, nodeOf, type Operand } from "./expr.js";
import { where } from "./functions.js";
import { knownValues } from "./known.js";
import type { Graph, InputNode, Node } from "./node.js";
import { scan } from "./scan.js";
import { formatShape, sameShape, sizeOf } from "./shape.js";
import { applyGraph, opsIn } from "./traverse.js";

export interface OdeOptions {
  /** The state at the start: a vector, or a scalar. */
  readonly init: Operand;
  /** When the state is wanted: a vector of finite times that never decrease, and are not before `start`. */
  readonly times: Operand;
  /** The time of `init`. The default is 0. */
  readonly start?: Operand;
  /** "rk45" (the default) takes adaptive Dormand–Prince steps; "rk4" takes fixed steps of the classical method. */
  readonly method?: "rk45" | "rk4";
  /** For "rk45": the error allowed in a step, relative to the state. Above 0; the default is 1e-6. */
  readonly relativeTolerance?: number;
  /** For "rk45": the absolute error allowed in a step. Above 0; the default is 1e-6. */
  readonly absoluteTolerance?: number;
  /** For "rk45": a solve that needs more steps than this gives NaN. 1 or more; the default is 100,000. */
  readonly maxSteps?: number;
  /** For "rk4": the number of steps from each time to the next. 1 or more; the default is 10. */
  readonly steps?: number;
}

const ADAPTIVE_OPTIONS = ["relativeTolerance", "absoluteTolerance", "maxSteps"] as const;
const COUNT = wholeNumber(1, 2 ** 31 - 1);

function checkRank(name: string, { shape }: Node, ranks: readonly number[], wanted: string): void {
  if (!ranks.includes(shape.length))
    throw new ModelError("ode", `${name} has the shape ${formatShape(shape)}`, `Give ${wanted}`);
}

/** Checks what is known while tracing. Computed times that are out of order give NaN. */
function checkTimes(start: Node, times: Node): void {
  const first = knownValues(start)?.[0];
  if (first !== undefined && !Number.isFinite(first))
    throw new DataError("ode", `start is ${first}`, "Give a finite time");
  knownValues(times)?.forEach((time, i, all) => {
    if (!Number.isFinite(time)) throw new DataError("ode", `times[${i}] is ${time}`, "Give finite times");
    const [name, before] = i === 0 ? ["start", first] : [`times[${i - 1}]`, all[i - 1]];
    if (before === undefined || time >= before) return;
    const problem = `times[${i}] is ${time}, which is before ${name}, ${before}`;
    throw new DataError("ode", problem, "Give times that never decrease from start");
  });
}

function unknownSize({ invariants }: Closure): number {
  return invariants.reduce((size, { value }) => size + (knownValues(value) ? 0 : sizeOf(value.shape)), 0);
}

/**
 * A gradient costs one more copy of the system for each number passed in. So the slope takes either the outer values
 * that it names or all that it computes from them alone, whichever are fewer.
 */
function closeSlope(slope: Node, inputs: readonly InputNode[], since: number): Closure {
  const computed = closeOver([slope], inputs, since);
  const onlyPicks = ({ op }: Node): boolean => ["input", "constant", "data", "take", "reshape"].includes(op);
  const named = closeOver([slope], inputs, since, (node) => !onlyPicks(node));
  return unknownSize(named) < unknownSize(computed) ? named : computed;
}

function traceSystem(slopes: (t: Expr, y: Expr) => Operand, init: Node, start: Node, times: Node): OdeParts {
  const since = build.nextId();
  const [time, state] = [bind(start), bind(build.reshape(init, [sizeOf(init.shape)]))];
  const returned = traceBody("ode", () =>
    slopes(new Expr(time.input), new Expr(build.reshape(state.input, init.shape))),
  );
  const slope = nodeOf(returned, "ode", "the slope");
  if (!sameShape(slope.shape, init.shape)) {
    const problem = `the slope has the shape ${formatShape(slope.shape)}, and the state ${formatShape(init.shape)}`;
    throw new ModelError("ode", problem, "Return one slope for each entry of the state");
  }
  const { outputs, invariants } = closeSlope(build.reshape(slope, state.input.shape), inputsOf([time, state]), since);
  if (opsIn({ inputs: [], outputs }).has("random")) {
    throw new ModelError("ode", "the slope makes random draws", "Draw outside the function, or use scan");
  }
  return { time, state, times, invariants, slope: outputs[0] };
}

/** When a solve starts, and when its state is wanted. */
export interface Schedule {
  readonly start: Node;
  readonly times: Node;
}

/** A solve by fixed steps is an ordinary scan, which does not show which of its arguments are times. */
const fixedSchedules = new WeakMap<Node, Schedule>();

/** The schedule of a node that was traced as the solution of an ODE, by either method. */
export function scheduleOf(node: Node): Schedule | undefined {
  if (node.op === "ode") return { start: node.args[1], times: node.args[2] };
  return node.op === "result" ? fixedSchedules.get(node) : undefined;
}

function solveFixed({ time, state, times, invariants, slope }: OdeParts, steps: number): Node {
  const system: Graph = { inputs: inputsOf([time, state, ...invariants]), outputs: [slope] };
  const f = (t: Expr, y: Expr): Expr => new Expr(applyGraph(system, [t.node, y.node, ...valuesOf(invariants)])[0]);
  const advance = (t: Expr, y: Expr, h: Expr): Expr => {
    const half = h.mul(0.5);
    const k1 = f(t, y);
    const k2 = f(t.add(half), y.add(k1.mul(half)));
    const k3 = f(t.add(half), y.add(k2.mul(half)));
    const k4 = f(t.add(h), y.add(k3.mul(h)));
    return y.add(k1.add(k4).add(k2.add(k3).mul(2)).mul(h.div(6)));
  };
  const path = scan(
    (from, to) => {
      const h = where(to.less(from.t), new Expr(build.constant(Number.NaN)), to.sub(from.t).div(steps));
      const { y } = scan((at) => ({ carry: { t: at.t.add(h), y: advance(at.t, at.y, h) } }), {
        init: from,
        length: steps,
      }).carry;
      return { carry: { t: to, y }, emit: y };
    },
    { init: { t: new Expr(time.value), y: new Expr(state.value) }, over: new Expr(times) },
  );
  fixedSchedules.set(path.emitted.node, { start: time.value, times });
  return path.emitted.node;
}

function solverFor(options: OdeOptions): (system: OdeParts) => Node {
  const method = optional("ode", "method", options.method, oneOf(["rk45", "rk4"])) ?? "rk45";
  const foreign = (method === "rk4" ? ADAPTIVE_OPTIONS : (["steps"] as const)).find(
    (name) => options[name] !== undefined,
  );
  if (foreign) {
    const other = method === "rk4" ? "rk45" : "rk4";
    throw new OptionError(
      "ode",
      `${foreign} means nothing to "${method}"`,
      `Leave it out, or write method: "${other}"`,
    );
  }
  const steps = optional("ode", "steps", options.steps, COUNT) ?? 10;
  const form = {
    relativeTolerance: optional("ode", "relativeTolerance", options.relativeTolerance, POSITIVE) ?? 1e-6,
    absoluteTolerance: optional("ode", "absoluteTolerance", options.absoluteTolerance, POSITIVE) ?? 1e-6,
    maxSteps: optional("ode", "maxSteps", options.maxSteps, COUNT) ?? 100_000,
  };
  return (system) => (method === "rk4" ? solveFixed(system, steps) : assembleOde(system, form));
}

/**
 * Solves y′ = slopes(t, y), giving one row for each of the times. The function may use any expression from outside, and
 * may return a list of expressions. The solution has derivatives in all of those, and in `init`, `start` and `times`.
 * A solve that fails gives NaN, which a sampler counts as a rejection.
 */
export function ode(slopes: (t: Expr, y: Expr) => Operand, options: OdeOptions): Expr {
  required("ode", "the function of the slopes", slopes, FUNCTION);
  checkOptions("ode", options, ["init", "times", "start", "method", "steps", ...ADAPTIVE_OPTIONS]);
  const solve = solverFor(options);
  const init = nodeOf(options.init, "ode", "init");
  const start = nodeOf(options.start === undefined ? 0 : options.start, "ode", "start");
  const times = nodeOf(options.times, "ode", "times");
  checkRank("init", init, [0, 1], "a vector or a scalar");
  checkRank("start", start, [0], "one time");
  checkRank("times", times, [1], "a vector");
  checkTimes(start, times);
  return new Expr(build.reshape(solve(traceSystem(slopes, init, start, times)), [...times.shape, ...init.shape]));
}
