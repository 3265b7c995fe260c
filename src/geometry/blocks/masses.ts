import { OptionError } from "../../core/errors.js";
import { BOOLEAN, checkOptions, FINITE, FUNCTION, optional } from "../../core/options.js";
import type { Expr, Operand } from "../../graph/expr.js";
import { checkList } from "../../kernels/combinators/checks.js";
import { checkNames } from "../../kernels/combinators/coordinates.js";
import { frozenOptions } from "../../kernels/description.js";
import { readRow } from "../../kernels/metrics/metric.js";
import { type CurvedMetric, curvedMetric } from "../metrics/metric.js";

/** Some coordinates, and how their mass depends on others. Every value is on the unconstrained scale. */
export interface MassBlock {
  /** Parameters, or entries such as `"x[2]"`. One block may leave it out, and then has all that no other names. */
  readonly parameters?: readonly string[];
  /**
   * What the mass depends on, from other blocks. By default each coordinate's log mass is linear in these, which are
   * single numbers or as long as the block. With none, the mass is constant.
   */
  readonly given?: readonly string[];
  /** In place of the given values themselves, the features that the log mass is linear in. */
  readonly features?: (...given: Expr[]) => readonly Operand[];
  /** Whether a constant mass is added, as a likelihood adds its precision to a prior's. Default false. */
  readonly floor?: boolean;
  /** In place of all that: a vector of masses, or a positive definite matrix, from the given values and coefficients. */
  readonly mass?: (given: readonly Expr[], coefficients: Expr) => Operand;
  /**
   * Coefficients to keep: all the block's intercepts, then its slopes for each feature in turn, then its log floors.
   * Left out, they are learnt in warm-up.
   */
  readonly coefficients?: ArrayLike<number>;
  /** Where learning begins. Default zeros; `mass` has no coefficients unless it is given these or `coefficients`. */
  readonly initial?: ArrayLike<number>;
}

const WHERE = "blockMasses";

export function selfDependence(where: string, name: string): OptionError {
  const mend = "Give it parameters of other blocks only; for such a metric use matrixMetric with lagrangianNuts";
  return new OptionError(where, `a block's mass depends on ${JSON.stringify(name)}, which is in that block`, mend);
}

function checkBlock(value: unknown, index: number): MassBlock {
  const where = `${WHERE}: blocks[${index}]`;
  checkOptions(where, value, ["parameters", "given", "features", "floor", "mass", "coefficients", "initial"]);
  const block = value as MassBlock;
  const names = (list: unknown): readonly string[] | undefined =>
    list === undefined ? undefined : checkNames(where, list);
  const numbers = (name: "coefficients" | "initial"): readonly number[] | undefined =>
    block[name] === undefined ? undefined : readRow(where, name, block[name], FINITE);
  const [parameters, given] = [names(block.parameters), names(block.given)];
  const own = given?.find((name) => parameters?.includes(name));
  if (own !== undefined) throw selfDependence(where, own);
  optional(where, "features", block.features, FUNCTION);
  optional(where, "mass", block.mass, FUNCTION);
  optional(where, "floor", block.floor, BOOLEAN);
  for (const [a, b] of [
    ["mass", "features"],
    ["mass", "floor"],
    ["coefficients", "initial"],
  ] as const) {
    if (block[a] === undefined || block[b] === undefined) continue;
    throw new OptionError(where, `both ${a} and ${b} are given`, "Leave one of them out");
  }
  return frozenOptions({
    ...block,
    parameters,
    given,
    coefficients: numbers("coefficients"),
    initial: numbers("initial"),
  });
}

/**
 * A block-diagonal mass in which each block depends only on the others (Kailas, Vihola and Wallin). The coordinates that
 * no block names get a constant diagonal mass. It needs only the target's gradient. With `features` or `mass` it runs
 * on the calling thread.
 */
export function blockMasses(blocks: readonly MassBlock[]): CurvedMetric {
  const example = 'blockMasses([{ parameters: ["theta"], given: ["tau"] }])';
  const checked = Object.freeze(checkList(WHERE, "blocks", blocks, example).map(checkBlock));
  if (checked.filter(({ parameters }) => parameters === undefined).length > 1) {
    throw new OptionError(WHERE, "more than one block leaves its parameters out", "Name them in all but one");
  }
  return curvedMetric(WHERE, [checked], { form: "blocks", blocks: checked });
}
