import { DataError, describeValue } from "../core/errors.js";

/** The draws of one scalar variable: one array, plain or typed, for each chain, all of the same length. */
export type Chains = readonly ArrayLike<number>[];

function isNumericView(value: unknown): value is ArrayLike<number> {
  return ArrayBuffer.isView(value) && "length" in value && typeof Reflect.get(value, 0) !== "bigint";
}

function checkChain(where: string, chain: unknown, position: number): ArrayLike<number> {
  if (isNumericView(chain)) return chain;
  if (!Array.isArray(chain)) {
    const mend = "Give each chain as an array of numbers; for a single chain, write [draws]";
    throw new DataError(where, `chain ${position} is ${describeValue(chain)}`, mend);
  }
  const wrong = chain.findIndex((draw) => typeof draw !== "number" && typeof draw !== "boolean");
  if (wrong < 0) return chain;
  const problem = `draw ${wrong} of chain ${position} is ${describeValue(chain[wrong])}`;
  throw new DataError(where, problem, "Give one number for each draw, and one variable at a time");
}

/** Refuses all but one or more arrays of numbers of equal length. NaN is a number here: it gives a NaN diagnostic. */
export function checkChains(where: string, chains: unknown): Chains {
  if (!Array.isArray(chains) || chains.length === 0) {
    const mend = "Give an array of one or more chains; for a single chain, write [draws]";
    throw new DataError(where, `the chains are ${describeValue(chains)}`, mend);
  }
  const checked = Array.from(chains, (chain, position) => checkChain(where, chain, position));
  const ragged = checked.findIndex((chain) => chain.length !== checked[0].length);
  if (ragged < 0) return checked;
  const problem = `chain ${ragged} has ${checked[ragged].length} draws but chain 0 has ${checked[0].length}`;
  throw new DataError(where, problem, "Cut the chains to one length");
}
