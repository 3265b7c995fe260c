import { describeValue, OptionError } from "../../core/errors.js";
import { checkOptions, FINITE, numberRule, optional, POSITIVE, type Rule, required } from "../../core/options.js";
import { describe, frozenOptions, isDescription } from "../description.js";
import type { Flow, Integrator } from "./integrator.js";

/** Shares that should be equal, or sum to 1, may be out by this much. */
const TOLERANCE = 1e-12;

const FLOW: Rule<Flow> = {
  expected: "a flow: kick(share), drift(share) or refresh(share)",
  allows: (value): value is Flow => isDescription(value) && (value as Flow).kind === "flow",
};

const FRICTION = numberRule("a number, 0 or more; Infinity draws the momentum afresh", (x) => x >= 0);

function flowOf<const Name extends Flow["flow"]>(flow: Name, share: number, rule: Rule<number>): Flow<Name> {
  return describe(flow, [share], { kind: "flow", flow, share: required(flow, "share", share, rule) });
}

/** The flow p ← p + share·ε·∇log π(x). The share is any finite number. */
export function kick(share: number): Flow<"kick"> {
  return flowOf("kick", share, FINITE);
}

/** The flow x ← x + share·ε·Σ·p, with Σ the metric. The share is any finite number. */
export function drift(share: number): Flow<"drift"> {
  return flowOf("drift", share, FINITE);
}

/** The flow that keeps exp(−friction·share·|ε|) of the momentum and draws the rest afresh. The share is above 0. */
export function refresh(share: number): Flow<"refresh"> {
  return flowOf("refresh", share, POSITIVE);
}

/** The options of an integrator that refreshes its momentum. */
export interface FrictionOptions {
  /** The rate at which the momentum is forgotten: 0 or more, and Infinity for all at once. Default 1. */
  readonly friction?: number;
}

function checkShares(flows: readonly Flow[]): void {
  for (const name of ["kick", "drift", "refresh"]) {
    const shares = flows.filter(({ flow }) => flow === name).map(({ share }) => share);
    const total = shares.reduce((sum, share) => sum + share, 0);
    if (Math.abs(total - 1) <= TOLERANCE || (name === "refresh" && shares.length === 0)) continue;
    throw new OptionError("splitting", `the shares of ${name} sum to ${total}`, "Make them sum to 1, one whole step");
  }
}

/** The same flows, with neighbours of one kind joined and those that do nothing dropped. */
function joined(flows: readonly Flow[]): readonly Flow[] {
  const result: Flow[] = [];
  for (const next of flows) {
    const share = next.share + (result.at(-1)?.flow === next.flow ? (result.pop() as Flow).share : 0);
    if (share !== 0) result.push(flowOf(next.flow, share, FINITE));
  }
  return result;
}

function isPalindrome(flows: readonly Flow[]): boolean {
  return flows.every(({ flow, share }, i) => {
    const mirror = flows[flows.length - 1 - i];
    return flow === mirror.flow && Math.abs(share - mirror.share) <= TOLERANCE;
  });
}

/** The order up to 4, from how well the kicks integrate powers of time and the drifts powers of the impulse. */
function orderOf(flows: readonly Flow[], palindrome: boolean): number {
  const moment = (of: Flow["flow"], power: 1 | 2): number => {
    let clock = 0;
    let sum = 0;
    for (const { flow, share } of flows) {
      if (flow === of) sum += share * (power === 1 ? clock : clock * clock);
      else if (flow !== "refresh") clock += share;
    }
    return sum;
  };
  const near = (value: number, wanted: number): boolean => Math.abs(value - wanted) < 1e-10;
  if (!near(moment("kick", 1), 1 / 2)) return 1;
  if (!near(moment("kick", 2), 1 / 3) || !near(moment("drift", 2), 1 / 3)) return 2;
  return palindrome ? 4 : 3;
}

type Names<Flows extends readonly Flow[]> = { readonly [I in keyof Flows]: Flows[I]["flow"] };

type Collapsed<List, Last = never> = List extends readonly [infer First, ...infer Rest]
  ? [First] extends [Last]
    ? Collapsed<Rest, Last>
    : [First, ...Collapsed<Rest, First>]
  : [];

type Mirrors<List> = List extends readonly [infer First, ...infer Middle, infer Last]
  ? First extends Last
    ? Mirrors<Middle>
    : false
  : true;

/** The compiler sees the kinds of flows but not their shares, which are checked when the integrator is used. */
type Splitting<Flows extends readonly Flow[]> = Integrator<
  Mirrors<Collapsed<Names<Flows>>>,
  "refresh" extends Flows[number]["flow"] ? true : false
>;

/**
 * The integrator that runs these flows in order. The shares of each kind must sum to 1. It is reversible if the list
 * reads the same backwards, and keeps volume and is symplectic unless it has a `refresh`. Its order is worked out, up
 * to 4.
 */
export function splitting<const Flows extends readonly Flow[]>(
  flows: Flows,
  options: FrictionOptions = {},
): Splitting<Flows> {
  if (!Array.isArray(flows)) {
    const mend = "Give an array, such as [kick(0.5), drift(1), kick(0.5)]";
    throw new OptionError("splitting", `flows is ${describeValue(flows)}`, mend);
  }
  const given = Object.freeze(Array.from(flows, (flow, i) => required("splitting", `flows[${i}]`, flow, FLOW)));
  const friction = checkFriction("splitting", options);
  checkShares(given);
  const noisy = given.some(({ flow }) => flow === "refresh");
  if (!noisy && options.friction !== undefined) {
    throw new OptionError("splitting", "friction is given, and no flow uses it", "Add a refresh, or leave it out");
  }
  const simplest = joined(given);
  const reversible = isPalindrome(simplest);
  // Shares that mirror only to rounding are made to mirror exactly.
  const steps = reversible ? simplest.map((_, i) => simplest[Math.min(i, simplest.length - 1 - i)]) : simplest;
  const integrator: Integrator = describe("splitting", [given, frozenOptions(options)], {
    kind: "integrator",
    method: "splitting",
    flows: Object.freeze(steps),
    friction: noisy ? friction : 0,
    reversible,
    noisy,
    keepsVolume: !noisy,
    symplectic: !noisy,
    order: orderOf(steps, reversible),
  });
  return integrator as Splitting<Flows>;
}

/** The friction that the options ask for. */
export function checkFriction(where: string, options: FrictionOptions): number {
  checkOptions(where, options, ["friction"]);
  return optional(where, "friction", options.friction, FRICTION) ?? 1;
}
