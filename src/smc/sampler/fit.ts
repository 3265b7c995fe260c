import type { Key } from "../../core/key.js";
import { splitKey } from "../../core/key.js";
import { log } from "../../core/math.js";
import type { Warning } from "../../kernels/context.js";
import { copyState } from "../../kernels/custom/copy.js";
import { printEstimates } from "../../run/table.js";
import type { LoopOptions } from "../loop/options.js";
import { systematic } from "../loop/resamplers.js";
import { resample } from "../loop/standalone.js";
import type { SamplerStage, Settings } from "./options.js";
import type { Sampler } from "./sampler.js";
import { type Snapshot, snapshotOf, valuesAt, type WeightedParticles, weightedParticles } from "./snapshot.js";
import { type ParticleSummaryRow, summaryOf } from "./summary.js";
import { warningsOf } from "./warnings.js";

/** What a replay may change. */
export type ReplayOptions = Pick<LoopOptions, "particles" | "seed" | "signal">;

/** What a run took, tuning included. */
export interface SmcCost {
  readonly gradients: number;
  /** Evaluations of the density without its gradient. */
  readonly values: number;
  readonly seconds: number;
}

/** How a fit came about. */
export interface Origin<Fit> {
  readonly settings: Settings;
  readonly key: Key;
  readonly seconds: number;
  replay(options: ReplayOptions): Promise<Fit>;
}

/** Beyond the index of any stage or epoch. */
const DRAWS_KEY = 2 ** 41;

/** The result of `smc`. It never changes: every array that it gives is a copy. */
export class SmcFit<Name extends string = string, State = Float64Array> {
  /** What it reports, in order. */
  readonly variables: readonly { readonly name: Name; readonly shape: readonly number[] }[];
  /** The log of the product of the stages' mean weights: −∞ if all particles died. */
  readonly logEvidence: number;
  /** Its standard error, estimated from this one run. */
  readonly logEvidenceError: number;
  /** The trapezoid rule's estimate of the same, on a path that tempers. Its bias falls only with shorter steps. */
  readonly pathSamplingLogEvidence: number | undefined;
  /** How many `draws` gives. */
  readonly drawCount: number;
  readonly stages: readonly SamplerStage<State>[];
  /** What may be wrong and what to try. Empty when all is well. */
  readonly warnings: readonly Warning[];
  /** Passing it to `smc` again repeats the run. */
  readonly seed: number;
  readonly cost: SmcCost;
  readonly #snapshot: Snapshot;
  readonly #founders: Int32Array;
  readonly #drawn: Int32Array;
  readonly #replay: Origin<SmcFit<Name, State>>["replay"];
  #summary: readonly ParticleSummaryRow[] | undefined;

  constructor(sampler: Sampler, { settings, key, seconds, replay }: Origin<SmcFit<Name, State>>) {
    const { cloud, families } = sampler;
    const { died, logEvidence, size } = cloud.population;
    const snapshot = snapshotOf(cloud, settings.target);
    const { weights, living } = snapshot;
    const founders = families.read();
    this.#snapshot = snapshot;
    this.#founders = Int32Array.from(living, (particle) => founders[particle]);
    this.#drawn = weights.every((weight) => weight === weights[0])
      ? Int32Array.from(living.keys())
      : resample(splitKey(key, DRAWS_KEY), weights.map(log), { resampler: systematic(), count: size });
    this.#replay = replay;
    this.variables = Object.freeze(
      snapshot.variables.map(({ name, shape }) =>
        Object.freeze({ name: name as Name, shape: Object.freeze([...shape]) }),
      ),
    );
    this.logEvidence = logEvidence;
    this.logEvidenceError = died || Number.isNaN(families.variance) ? Infinity : Math.sqrt(families.variance);
    this.pathSamplingLogEvidence = settings.route.tempers ? (died ? -Infinity : sampler.pathSampling) : undefined;
    this.drawCount = this.#drawn.length;
    this.stages = Object.freeze([...sampler.stages] as SamplerStage<unknown>[]);
    this.warnings = warningsOf(sampler);
    this.seed = settings.seed;
    this.cost = Object.freeze({ ...cloud.counts, seconds });
    Object.freeze(this);
  }

  /** A variable's draws, equally weighted, laid out draw, then its own shape. Neighbours may share an ancestor. */
  draws(name: Name): Float64Array {
    return valuesAt("fit.draws", this.#snapshot, name, this.#drawn);
  }

  /** The states of the same draws. A model's are its unconstrained coordinates. */
  states(): State[] {
    return Array.from(this.#drawn, (row) => copyState(this.#snapshot.states[row] as State));
  }

  /** The last particles as they were. Where their weights differ, `draws` has resampled them. */
  weighted(): WeightedParticles<Name, State> {
    return weightedParticles(this.#snapshot);
  }

  /** A row for each scalar. It is worked out when first asked for. */
  summary(): ParticleSummaryRow[] {
    this.#summary ??= summaryOf(this.#snapshot, this.#founders);
    return [...this.#summary];
  }

  /**
   * Runs the same steps, kernels and numbers of moves on fresh particles. Nothing then depends on the particles, so the
   * evidence is exactly unbiased.
   */
  replay(options: ReplayOptions = {}): Promise<SmcFit<Name, State>> {
    return this.#replay(options);
  }

  /** The summary as a table, with the evidence and the warnings under it. */
  toString(): string {
    const evidence = `log evidence ${this.logEvidence.toFixed(3)} ± ${this.logEvidenceError.toPrecision(2)}, in ${this.stages.length} stages`;
    const warnings = this.warnings.map(({ code, message }) => `Warning (${code}): ${message}`);
    return [printEstimates(this.summary(), { ess: 0 }), "", evidence, ...warnings].join("\n");
  }
}

Object.defineProperty(SmcFit.prototype, Symbol.for("nodejs.util.inspect.custom"), { value: SmcFit.prototype.toString });
