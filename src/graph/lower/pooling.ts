/** Takes the logarithms out of a sum, so that each is summed alone and can cost one logarithm for a whole tile. */
import { binaryTerm, choose, unaryTerm } from "./arithmetic.js";
import type { Builder } from "./builder.js";
import { NO_LOOPS, type Term } from "./term.js";

const MOST_VISITS = 256;

/** A term as `rest + Σ scale(log)`, where each `scale` is linear and the same at every point. */
export interface Split {
  readonly rest: Term | undefined;
  readonly logs: readonly { readonly log: Term; readonly scale: (x: Term) => Term }[];
}

function isLogarithm({ op, name }: Term): boolean {
  return op === "call" && (name === "log" || name === "log1p");
}

function scaled({ rest, logs }: Split, by: (x: Term) => Term): Split {
  return { rest: rest && by(rest), logs: logs.map(({ log, scale }) => ({ log, scale: (x) => by(scale(x)) })) };
}

export function splitLogarithms(b: Builder, summand: Term): Split {
  const zero = b.constant(0);
  const isScalar = (term: Term): boolean => term.domain === NO_LOOPS;
  const negated = (x: Term): Term => unaryTerm(b, "neg", x);
  const joined = (x: Split, y: Split, fn: "add" | "sub"): Split => {
    const signed = fn === "add" ? y : scaled(y, negated);
    const rest = x.rest && y.rest ? binaryTerm(b, fn, x.rest, y.rest) : (x.rest ?? signed.rest);
    return { rest, logs: [...x.logs, ...signed.logs] };
  };
  const open = ({ op, args }: Term): Split | undefined => {
    const [x, y, yes, no] = args;
    if (op === "add" || op === "sub") return joined(split(x), split(y), op);
    if (op === "neg") return scaled(split(x), negated);
    if (op === "mul" && isScalar(x)) return scaled(split(y), (part) => binaryTerm(b, op, x, part));
    if ((op === "mul" || op === "div") && isScalar(y)) return scaled(split(x), (part) => binaryTerm(b, op, part, y));
    if ((op !== "ifLess" && op !== "ifLessEqual" && op !== "ifEqual") || !isScalar(x) || !isScalar(y)) return undefined;
    const whenYes = scaled(split(yes), (part) => choose(b, op, x, y, part, zero));
    return joined(
      whenYes,
      scaled(split(no), (part) => choose(b, op, x, y, zero, part)),
      "add",
    );
  };
  let visits = 0;
  const split = (term: Term): Split => {
    if (isScalar(term) || ++visits > MOST_VISITS) return { rest: term, logs: [] };
    if (isLogarithm(term)) return { rest: undefined, logs: [{ log: term, scale: (x) => x }] };
    const parts = open(term);
    return parts !== undefined && parts.logs.length > 0 ? parts : { rest: term, logs: [] };
  };
  return split(summand);
}
