import { describeValue, OptionError } from "../../core/errors.js";
import { suggestName } from "../../core/options.js";
import type { Pointer } from "../../core/workspace.js";
import { Chain } from "../../kernels/chain.js";
import { identity } from "../../kernels/combinators/sequence.js";
import { copyState } from "../../kernels/custom/copy.js";
import type { AnyTarget } from "../../kernels/load-space.js";
import type { Variable } from "../../model/loaded.js";
import { reporterOf, rowWidth } from "../../run/reporter.js";
import type { Cloud } from "./cloud.js";

/** Particles with their weights, copied out of a run. Dead ones are left out. */
export interface WeightedParticles<Name extends string = string, State = Float64Array> {
  /** They sum to 1. */
  readonly weights: Float64Array;
  /** A reported variable, laid out particle, then its own shape. */
  values(name: Name): Float64Array;
  /** The states themselves. A model's are its unconstrained coordinates. */
  states(): State[];
}

export interface Snapshot {
  readonly variables: readonly Variable[];
  /** The indices of the living particles, which the other fields describe. */
  readonly living: readonly number[];
  readonly weights: Float64Array;
  /** A row of reported numbers for each. */
  readonly table: Float64Array;
  readonly states: readonly unknown[];
}

export function snapshotOf(cloud: Cloud, target: AnyTarget): Snapshot {
  const { workspace, population } = cloud;
  const living = Array.from({ length: population.size }, (_, i) => i).filter((i) => cloud.isAlive(i));
  const weights = Float64Array.from(living, (i) => workspace.f64[(population.weights >>> 3) + i]);
  if (population.size === 0) return { variables: [], living, weights, table: weights, states: [] };
  return cloud.scoped(() => {
    const chain = new Chain(workspace, identity(), cloud.open({ target }));
    const { space, point } = chain;
    cloud.load(living[0] ?? 0, space, point);
    const { variables, routine, x } = reporterOf(chain);
    const report = workspace.core.table.get(routine) as (x: Pointer, out: Pointer) => void;
    const width = rowWidth(variables);
    const [row, table] = [workspace.allocate(width), new Float64Array(living.length * width)];
    const states = living.map((particle, at) => {
      cloud.load(particle, space, point);
      if (width > 0) report(x, row);
      table.set(workspace.view(row, width), at * width);
      return space.read(point);
    });
    return { variables, living, weights, table, states };
  });
}

/** A variable's values at some rows of the table. */
export function valuesAt(
  where: string,
  { variables, table }: Snapshot,
  name: string,
  rows: ArrayLike<number>,
): Float64Array {
  const variable = variables.find((each) => each.name === name);
  if (variable === undefined) {
    const known = variables.map((each) => each.name);
    throw new OptionError(where, `there is no variable ${describeValue(name)}`, suggestName(String(name), known));
  }
  const [{ offset, size }, width] = [variable, rowWidth(variables)];
  const out = new Float64Array(rows.length * size);
  for (let i = 0; i < rows.length; i++) {
    for (let j = 0; j < size; j++) out[i * size + j] = table[rows[i] * width + offset + j];
  }
  return out;
}

export function weightedParticles<Name extends string, State>(snapshot: Snapshot): WeightedParticles<Name, State> {
  const rows = snapshot.living.map((_, row) => row);
  return Object.freeze({
    weights: snapshot.weights.slice(),
    values: (name: Name) => valuesAt("values", snapshot, name, rows),
    states: () => copyState(snapshot.states as State[]),
  });
}
