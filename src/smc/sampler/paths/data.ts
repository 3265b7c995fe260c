import { OptionError } from "../../../core/errors.js";
import { BOOLEAN, checkOptions, OPEN_UNIT, optional } from "../../../core/options.js";
import type { Pointer } from "../../../core/workspace.js";
import { frozenOptions } from "../../../kernels/description.js";
import { isModel, type Model } from "../../../model/model.js";
import type { Cloud } from "../cloud.js";
import { type Path, pathOf, type Step } from "./path.js";
import { firstRows, loadRowTerms, rowCount } from "./rows.js";
import { centre, furthest, keepsEss, relativeEss } from "./search.js";

export interface DataTemperingOptions {
  /** Each step takes as many rows as leave this share of the effective sample size. Default 0.5. */
  readonly ess?: number;
  /** Whether a row that is too much for one step is tempered in over several. If not, it is forced in. Default true. */
  readonly hybrid?: boolean;
}

const WHERE = "dataTempering";
/** The most log likelihoods that are held at once. */
const LARGEST_TABLE = 2 ** 21;

/** Gives each row's log likelihoods for all the particles. Rows are asked for in order, and computed a block at a time. */
function rowReader(cloud: Cloud, target: Model, from: number): (row: number) => Pointer {
  const { workspace } = cloud;
  const { size } = cloud.population;
  const count = rowCount(target);
  const block = Math.max(1, Math.min(count - from, from + 16, Math.floor(LARGEST_TABLE / size)));
  const evaluate = loadRowTerms(workspace, target);
  const [terms, table] = [workspace.allocate(count), workspace.allocate(block * size)];
  return (row) => {
    const offset = (row - from) % block;
    for (let i = 0; offset === 0 && i < size; i++) {
      evaluate(cloud.position(i), terms);
      const { f64 } = workspace;
      const [source, column, held] = [(terms >>> 3) + row, (table >>> 3) + i, Math.min(block, count - row)];
      for (let j = 0; j < held; j++) f64[column + j * size] = f64[source + j];
    }
    if (offset === 0) cloud.counts.values += size;
    return table + 8 * offset * size;
  };
}

function nextStep(cloud: Cloud, target: Model, position: number, ess: number, hybrid: boolean): Step {
  const { workspace, population } = cloud;
  const { core } = workspace;
  const { size } = population;
  const [first, count] = [Math.floor(position), rowCount(target)];
  const rowAt = rowReader(cloud, target, first);
  const sums = workspace.allocate(size);
  workspace.copy(sums, rowAt(first), size);
  if (centre(population, sums) === -Infinity) return { position: first + 1 };
  const passes = keepsEss(population, sums, ess);
  if (!passes(first + 1 - position)) {
    return hybrid ? { position: furthest(position, first + 1, passes) } : { position: first + 1, forced: true };
  }
  core.vectorScale(sums, first + 1 - position, sums, size);
  for (let row = first + 1; row < count; row++) {
    core.vectorAxpy(sums, 1, rowAt(row), sums, size);
    if (relativeEss(population, sums, 1) < ess) return { position: row };
  }
  return { position: count };
}

/**
 * Adds a model's data in the order of their leading axis, so each stage is the posterior given the rows so far, with its
 * evidence. Row i of every observation comes in together. Single numbers and factors count as one further list of rows.
 */
export function dataTempering(options: DataTemperingOptions = {}): Path {
  checkOptions(WHERE, options, ["ess", "hybrid"]);
  const ess = optional(WHERE, "ess", options.ess, OPEN_UNIT) ?? 0.5;
  const hybrid = optional(WHERE, "hybrid", options.hybrid, BOOLEAN) ?? true;
  return pathOf(WHERE, [frozenOptions(options)], true, (target, start) => {
    if (!isModel(target)) {
      throw new OptionError(
        WHERE,
        "the target is a plain density, which has no rows",
        "Use throughTargets, or a model",
      );
    }
    if (start !== undefined) throw new OptionError(WHERE, "it begins at the prior", "Leave start out");
    return {
      end: rowCount(target),
      tempers: false,
      place: (position) => ({ target: firstRows(target, position) }),
      next: (position, cloud) => nextStep(cloud, target, position, ess, hybrid),
    };
  });
}
