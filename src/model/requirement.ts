// Checks on data. Each is plain data, so that it can be made again when a model is given new values.
import { match } from "ts-pattern";
import { DataError } from "../core/errors.js";
import { knownValues } from "../graph/known.js";
import type { Node, Shape } from "../graph/node.js";
import { broadcastShapes, formatPosition, sizeOf } from "../graph/shape.js";
import { type Bound, type Domain, isDiscrete, nodesIn, rankOf, TOLERANCE } from "./domain.js";
import { settledValues } from "./facts.js";

/** That a value lies in a domain. */
export interface Requirement {
  /** The function that errors name. */
  readonly where: string;
  /** What errors call the value. */
  readonly name: string;
  readonly subject: Node;
  readonly domain: Domain;
  /** Why the domain is what it is, as a clause that follows the value. */
  readonly reason?: string;
  /** Flat positions that are not checked. */
  readonly missing?: readonly number[];
  /** Whether the values that were traced are already known to pass. */
  readonly passed?: boolean;
}

/** The values of a node, or nothing if they depend on parameters. */
export type Lookup = (node: Node) => Float64Array | undefined;

/** What is wrong, in the words "name`position` `problem`", and the mend. */
interface Fault {
  readonly position: string;
  readonly problem: string;
  readonly mend: string;
}

/** The flat position in an array of shape `from` of entry `flat` of that array stretched to `to`. */
export function sourceIndex(from: Shape, to: Shape, flat: number): number {
  let [index, stride, rest] = [0, 1, flat];
  for (let back = 1; back <= from.length; back++) {
    const [own, full] = [from[from.length - back], to[to.length - back]];
    if (own > 1) index += (rest % full) * stride;
    stride *= own;
    rest = Math.floor(rest / full);
  }
  return index;
}

function describeInterval(domain: Domain, lower: number, upper: number): string {
  const noun = isDiscrete(domain) ? "a whole number" : domain.infinite ? "a number" : "a finite number";
  const from = lower === -Infinity ? "" : domain.openLower ? `above ${lower}` : `not below ${lower}`;
  const to = upper === Infinity ? "" : domain.openUpper ? `below ${upper}` : `not above ${upper}`;
  return `${noun} ${from}${from && to ? " and " : ""}${to}`.trim();
}

/** The quick pass that nearly all data take. It is kept small so that the engine optimises it at once. */
function allStrictlyBetween(values: Float64Array, lower: number, upper: number, whole: boolean): boolean {
  for (let i = 0; i < values.length; i++) {
    const x = values[i];
    if (!(x > lower && x < upper) || (whole && Math.floor(x) !== x)) return false;
  }
  return true;
}

function passesQuickly(domain: Domain, values: Float64Array): boolean {
  const { lower = -Infinity, upper = Infinity } = domain;
  if (typeof lower !== "number" || typeof upper !== "number") return false;
  const whole = isDiscrete(domain);
  const margin = whole && Number.isInteger(lower) && !domain.openLower && !domain.openUpper ? 1 : 0;
  return allStrictlyBetween(values, lower - margin, Math.floor(upper) === upper ? upper + margin : upper, whole);
}

function entryFault(
  { subject, domain, missing }: Requirement,
  values: Float64Array,
  lookup: Lookup,
): Fault | undefined {
  if (passesQuickly(domain, values)) return undefined;
  let shape = subject.shape;
  for (const bound of [domain.lower, domain.upper]) {
    if (typeof bound === "object") shape = broadcastShapes("bounds", shape, bound.shape);
  }
  const size = sizeOf(shape);
  const stretched = (from: Shape, source: Float64Array): Float64Array =>
    source.length === size ? source : new Float64Array(size).map((_, i) => source[sourceIndex(from, shape, i)]);
  const read = (bound: Bound | undefined, absent: number): number | Float64Array => {
    if (typeof bound !== "object") return bound ?? absent;
    const source = lookup(bound);
    return source ? stretched(bound.shape, source) : absent;
  };
  const [entries, lowers, uppers] = [
    stretched(subject.shape, values),
    read(domain.lower, -Infinity),
    read(domain.upper, Infinity),
  ];
  const { openLower, openUpper, infinite } = domain;
  const whole = isDiscrete(domain);
  const skipped = missing?.length ? new Set(missing) : undefined;
  for (let i = 0; i < size; i++) {
    const x = entries[i];
    const lower = typeof lowers === "number" ? lowers : lowers[i];
    const upper = typeof uppers === "number" ? uppers : uppers[i];
    const inside = (openLower ? x > lower : x >= lower) && (openUpper ? x < upper : x <= upper);
    if ((inside && (whole ? Number.isInteger(x) : infinite || Number.isFinite(x))) || skipped?.has(i)) continue;
    const position = formatPosition(subject.shape, sourceIndex(subject.shape, shape, i));
    return { position, problem: `is ${x}`, mend: `Give ${describeInterval(domain, lower, upper)}` };
  }
  return undefined;
}

const fault = (position: string, problem: string, mend: string): Fault => ({ position, problem, mend });
const sum = (values: Float64Array): number => values.reduce((a, b) => a + b, 0);

function orderFault(x: Float64Array): Fault | undefined {
  const at = x.findIndex((value, i) => i > 0 && value <= x[i - 1]);
  return at < 0 ? undefined : fault(`[${at}]`, `is ${x[at]}, after ${x[at - 1]}`, "Give values that increase");
}

function sumFault(x: Float64Array, wanted: number | undefined, slack: number): Fault | undefined {
  if (wanted === undefined || Math.abs(sum(x) - wanted) <= slack) return undefined;
  return fault("", `sums to ${sum(x)}`, `Give values that sum to ${wanted}`);
}

function covarianceFault(x: Float64Array, n: number): Fault | undefined {
  const factor = new Float64Array(n * n);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      const [entry, mirror] = [x[i * n + j], x[j * n + i]];
      if (Math.abs(entry - mirror) > TOLERANCE * Math.sqrt(Math.abs(x[i * n + i] * x[j * n + j]))) {
        return fault(`[${i}][${j}]`, `is ${entry}, but its mirror image is ${mirror}`, "Give a symmetric matrix");
      }
      let rest = entry;
      for (let k = 0; k < j; k++) rest -= factor[i * n + k] * factor[j * n + k];
      if (i === j && !(rest > 0)) {
        return fault("", `is not positive definite, from row ${i} on`, "Give a covariance matrix of full rank");
      }
      factor[i * n + j] = i === j ? Math.sqrt(rest) : rest / factor[j * n + j];
    }
  }
  return undefined;
}

function factorFault(x: Float64Array, n: number, unitRows: boolean): Fault | undefined {
  for (let i = 0; i < n; i++) {
    const row = x.subarray(i * n, (i + 1) * n);
    const j = row.findIndex((entry, k) => (k === i ? entry <= 0 : k > i && entry !== 0));
    if (j >= 0) return fault(`[${i}][${j}]`, `is ${row[j]}`, "Give a lower-triangular matrix with a positive diagonal");
    const squares = sum(row.map((entry) => entry * entry));
    if (unitRows && Math.abs(squares - 1) > TOLERANCE) {
      return fault(`[${i}]`, `has squares that sum to ${squares}`, "Give the Cholesky factor of a correlation matrix");
    }
  }
  return undefined;
}

function memberFault(
  { subject, domain, missing }: Requirement,
  values: Float64Array,
  lookup: Lookup,
): Fault | undefined {
  const rank = rankOf(domain);
  if (rank === 0) return undefined;
  const [batch, size, n] = [
    subject.shape.slice(0, -rank),
    sizeOf(subject.shape.slice(-rank)),
    subject.shape.at(-1) ?? 0,
  ];
  const { total } = domain;
  const totals = total && lookup(total);
  const check = match<Domain["kind"], (x: Float64Array, member: number) => Fault | undefined>(domain.kind)
    .with("real", "integer", () => () => undefined)
    .with("increasing", () => orderFault)
    .with("simplex", () => (x) => sumFault(x, 1, TOLERANCE))
    .with("counts", () => (x, member) => sumFault(x, total && totals?.[sourceIndex(total.shape, batch, member)], 0))
    .with("covariance", () => (x) => covarianceFault(x, n))
    .with("choleskyCovariance", () => (x) => factorFault(x, n, false))
    .with("choleskyCorrelation", () => (x) => factorFault(x, n, true))
    .exhaustive();
  const skipped = new Set(missing);
  for (let member = 0; member < sizeOf(batch); member++) {
    const found = skipped.has(member * size)
      ? undefined
      : check(values.subarray(member * size, (member + 1) * size), member);
    if (found) return { ...found, position: formatPosition(batch, member) + found.position };
  }
  return undefined;
}

function findFault(requirement: Requirement, lookup: Lookup): Fault | undefined {
  const values = lookup(requirement.subject);
  return values && (entryFault(requirement, values, lookup) ?? memberFault(requirement, values, lookup));
}

/** Throws unless the requirement holds, as far as `lookup` knows the values. */
export function verify(requirement: Requirement, lookup: Lookup): void {
  const found = findFault(requirement, lookup);
  if (found === undefined) return;
  const { where, name, subject, reason } = requirement;
  const source = subject.op === "data" && subject.name !== name ? subject.name : undefined;
  const named = source === undefined ? "" : ` (from the data ${JSON.stringify(source)})`;
  throw new DataError(
    where,
    `${name}${found.position}${named} ${found.problem}${reason ? `, ${reason}` : ""}`,
    found.mend,
  );
}

/** Whether the node's values are known for good and lie in the domain; nothing if they are not known. */
export function settledWithin(domain: Domain, subject: Node): boolean | undefined {
  if (![subject, ...nodesIn(domain)].every(settledValues)) return undefined;
  return findFault({ where: "", name: "", subject, domain }, knownValues) === undefined;
}

let collected: Requirement[] | undefined;

/** Runs synchronous tracing, and adds to `list` the requirements that it could not settle for good. */
export function collectRequirements<T>(list: Requirement[], trace: () => T): T {
  const outer = collected;
  collected = list;
  try {
    return trace();
  } finally {
    collected = outer;
  }
}

/** Checks what is known now, and leaves the rest to the model being traced. Says whether all of it was known. */
export function demand(requirement: Requirement): boolean {
  const nodes = [requirement.subject, ...nodesIn(requirement.domain)];
  verify(requirement, knownValues);
  if (nodes.every(settledValues)) return true;
  const passed = nodes.every((node) => knownValues(node));
  collected?.push({ ...requirement, passed });
  return passed;
}
