import { LimitError } from "../../core/errors.js";
import { randomKey } from "../../core/key.js";
import { exp } from "../../core/math.js";
import { BOOLEAN, checkOptions, optional, wholeNumber } from "../../core/options.js";
import { checkFits } from "../../core/workspace.js";
import type { Warning } from "../../kernels/context.js";
import type { Observed } from "../../model/observation.js";
import { type Cloud, cloudOf, failureWarnings } from "../filter/particle/cloud.js";
import { drive, running } from "../loop/drive.js";
import { type LoopOptions, loopSettings, MOST_PARTICLES } from "../loop/options.js";
import { type MultiObjectModel, tracedObjectsOf } from "./model.js";
import { MOST_CLUSTER_POINTS } from "./partitions.js";
import { PhdRun } from "./run.js";
import { readScans } from "./scans.js";

export interface PhdOptions extends Omit<LoopOptions, "resampleBelow"> {
  /** How many are kept after each scan, from 1 to 10⁷. Default 4000. */
  readonly particles?: number;
  /** How many are added for the births before each scan. Default a quarter of `particles`. */
  readonly births?: number;
  /** Keeps each scan's particles. Default false. */
  readonly history?: boolean;
}

/** What is known after one scan. */
export interface PhdScan<Name extends string = string> {
  /** The expected number of objects before the scan was seen, and after. */
  readonly predictedMass: number;
  readonly mass: number;
  /** The likeliest objects that gave points, at most as many as the mass rounds to. They have no identity across scans. */
  readonly objects: readonly {
    readonly state: Readonly<Record<Name, Float64Array>>;
    /** The indices of its points in the scan. */
    readonly points: readonly number[];
    /** The chance that those points came from one object. */
    readonly chance: number;
  }[];
  /** With `history`, and for the last scan. The intensity is `mass` times these weights. */
  readonly particles: Cloud<Name> | undefined;
}

export interface PhdResult<Name extends string = string> {
  readonly scans: readonly PhdScan<Name>[];
  readonly warnings: readonly Warning[];
  readonly seed: number;
}

const WHERE = "phdFilter";

export function unexplainedWarnings(count: number): Warning[] {
  const message = `${count} points could come neither from clutter nor from any object, and were left out. Allow some clutter, or births where they lie.`;
  return count > 0 ? [{ code: "unexplained-points", message }] : [];
}

function collapseWarnings(count: number): Warning[] {
  const message = `${count} objects were placed by only a few particles, so their states and masses may be far off. Use more particles or births, a proposal or a birthProposal.`;
  return count > 0 ? [{ code: "collapsed-weights", message }] : [];
}

/**
 * Tracks an unknown number of objects by their intensity: the particle PHD filter of Vo, Singh and Doucet (2005). Each
 * scan is a list of points, which may be empty, or `missing` if it was not made. It is consistent, not unbiased.
 */
export async function phdFilter<Name extends string>(
  model: MultiObjectModel<Name>,
  scans: readonly Observed[],
  options: PhdOptions = {},
): Promise<PhdResult<Name>> {
  const traced = tracedObjectsOf(WHERE, model);
  checkOptions(WHERE, options, ["particles", "births", "resampler", "history", "seed", "signal"]);
  const loop = loopSettings(WHERE, options, { particles: 4000, resampleBelow: 1 });
  const births =
    optional(WHERE, "births", options.births, wholeNumber(1, MOST_PARTICLES)) ?? Math.ceil(loop.particles / 4);
  const keeps = optional(WHERE, "history", options.history, BOOLEAN) ?? false;
  const read = readScans(WHERE, scans, traced.pointShape);
  const crowded = read.findIndex((scan) => (traced.mostClusters ?? 1) > 1 && (scan?.length ?? 0) > MOST_CLUSTER_POINTS);
  if (crowded >= 0) {
    const problem = `scans[${crowded}] has ${read[crowded]?.length} points, and the cluster update can share out ${MOST_CLUSTER_POINTS} at most`;
    throw new LimitError(WHERE, problem, "Filter separate regions apart, or give cluster.most: 1");
  }
  const { state } = traced;
  checkFits(WHERE, 8 * (loop.particles + births) * (state.width + 4) * (keeps ? 2 + read.length : 2), "the particles");

  return drive(loop.signal, function* (workspace) {
    const run = new PhdRun(workspace, traced, { ...loop, births }, read);
    const { population, store } = run;
    const results: PhdScan<Name>[] = [];
    const counts = { failures: 0, unexplained: 0, collapsed: 0 };
    const named = (row: Float64Array): Record<Name, Float64Array> =>
      Object.fromEntries(
        state.variables.map(({ name, offset, size }) => [name, row.slice(offset, offset + size)]),
      ) as Record<Name, Float64Array>;
    run.onScan = (predictedMass, { objects, unexplained, failures }) => {
      const { size, weights, logEvidence } = population;
      const isKept = keeps || results.length === read.length - 1;
      counts.failures += failures;
      counts.collapsed += objects.filter(({ collapsed }) => collapsed).length;
      counts.unexplained += unexplained;
      results.push(
        Object.freeze({
          predictedMass,
          mass: exp(logEvidence),
          objects: objects.map(({ mean, points, chance }) => Object.freeze({ state: named(mean), points, chance })),
          particles: isKept
            ? cloudOf(state, workspace.read(weights, size), workspace.read(store.rows, size * state.width))
            : undefined,
        }),
      );
    };
    yield* running(run.loop, randomKey(loop.seed));
    const warnings = [
      ...failureWarnings(counts.failures),
      ...unexplainedWarnings(counts.unexplained),
      ...collapseWarnings(counts.collapsed),
    ];
    return Object.freeze({ scans: Object.freeze(results), warnings: Object.freeze(warnings), seed: loop.seed });
  });
}
