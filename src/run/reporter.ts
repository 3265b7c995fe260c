import { describeValue, ModelError } from "../core/errors.js";
import type { Chain } from "../kernels/chain.js";
import type { StateDensity } from "../kernels/state-density.js";
import { VectorSpace } from "../kernels/vector-space.js";
import type { Variable } from "../model/loaded.js";

/** Turns a chain's current state into a row of numbers. */
export interface Reporter {
  readonly variables: readonly Variable[];
  /** Whether the fit keeps the states themselves, there being nothing to report of them. */
  readonly keepsStates: boolean;
  write(out: Float64Array, at: number): void;
}

export function rowWidth(variables: readonly Variable[]): number {
  return variables.reduce((sum, variable) => sum + variable.size, 0);
}

function vectorReporter({ workspace, point }: Chain, space: VectorSpace): Reporter {
  const { variables } = space.root.layout;
  const width = rowWidth(variables);
  const report = space.root.loaded.reporter();
  const row = workspace.allocate(width);
  const x = space.x(point);
  let view = workspace.view(row, width);
  return {
    variables,
    keepsStates: false,
    write(out, at) {
      report(x, row);
      // Growing the memory empties the view.
      if (view.length !== width) view = workspace.view(row, width);
      out.set(view, at);
    },
  };
}

const WHERE = "densityOver: report";

function numbersOf(name: string, value: unknown): ArrayLike<number> {
  const list = (Array.isArray(value) || ArrayBuffer.isView(value) ? value : [value]) as ArrayLike<unknown>;
  for (let i = 0; i < list.length; i++) {
    if (typeof list[i] === "number" || typeof list[i] === "boolean") continue;
    throw new ModelError(WHERE, `${name} holds ${describeValue(list[i])}`, "Report numbers, or flat arrays of them");
  }
  return list as ArrayLike<number>;
}

function stateReporter({ space, point }: Chain, { report }: StateDensity): Reporter {
  const reported = (): Readonly<Record<string, unknown>> => {
    const values = report === undefined ? {} : report(space.read(point));
    if (typeof values === "object" && values !== null && !Array.isArray(values)) return values;
    throw new ModelError(WHERE, `it returned ${describeValue(values)}`, "Return numbers by name, as in { total }");
  };
  let offset = 0;
  const variables = Object.entries(reported()).map(([name, value]) => {
    const size = numbersOf(name, value).length;
    offset += size;
    return { name, shape: typeof value === "object" ? [size] : [], offset: offset - size, size };
  });
  return {
    variables,
    keepsStates: report === undefined,
    write(out, at) {
      const values = reported();
      for (const { name, offset, size } of variables) {
        const numbers = numbersOf(name, values[name]);
        if (numbers.length !== size) {
          const problem = `${name} had length ${size} and now has length ${numbers.length}`;
          throw new ModelError(
            WHERE,
            problem,
            "Report the same sizes for every state, or leave report out to keep the states",
          );
        }
        out.set(numbers, at + offset);
      }
    },
  };
}

/** For a target on other states than vectors, the chain must be at a state, whose report gives the sizes. */
export function reporterOf(chain: Chain): Reporter {
  const { space, target } = chain;
  return space instanceof VectorSpace ? vectorReporter(chain, space) : stateReporter(chain, target as StateDensity);
}
