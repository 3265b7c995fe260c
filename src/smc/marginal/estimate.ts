import { describeValue, OptionError } from "../../core/errors.js";
import { checkOptions, FUNCTION, numberRule, optional, required, wholeNumber } from "../../core/options.js";
import { defineKernel } from "../../kernels/custom/kernel.js";
import type { Kernel } from "../../kernels/kernel.js";
import { densityOver, type StateDensity } from "../../kernels/state-density.js";
import { LOOP_OPTIONS, type LoopOptions, loopSettings } from "../loop/options.js";
import type { SmcFit } from "../sampler/fit.js";
import { defineWeightedMove, type WeightedMove } from "../sampler/moves/weighted.js";
import { throughTargets } from "../sampler/paths/targets.js";
import { smc } from "../sampler/smc.js";
import type { Copy, IntractableProblem, Replicated, TractableProblem } from "./problem.js";

export interface MarginalOptions extends LoopOptions {
  /** The number of copies at each stage: rising, above 0 and at most 10,000. Fractions need a problem that takes shares. */
  readonly copies: ArrayLike<number>;
  /** At each stage. Default 1. */
  readonly moves?: number;
}

export interface MarginalEstimate<Parameters, Latent, Name extends string> {
  /** The weighted mean of each reported variable. It nears the maximiser as the copies grow, if that is unique. */
  readonly estimate: Readonly<Record<Name, Float64Array>>;
  /** For a tractable problem, the last stage's particle of highest likelihood or posterior density, with its log. */
  readonly best: { readonly parameters: Parameters; readonly logDensity: number } | undefined;
  /** The run, with its stages and warnings. */
  readonly fit: SmcFit<Name, Replicated<Parameters, Latent>>;
}

type Tractable = TractableProblem<unknown, unknown, string>;
type Intractable = IntractableProblem<unknown, unknown, string>;

/** An instance of a class is taken to be immutable, so the sampler does not copy the latent variables at each step. */
class Particle implements Replicated<unknown, unknown> {
  readonly parameters: unknown;
  readonly copies: readonly Copy<unknown>[];

  constructor(parameters: unknown, copies: readonly Copy<unknown>[] = []) {
    this.parameters = parameters;
    this.copies = copies;
  }
}

const WHERE = "marginalEstimate";
const COPIES = numberRule("a number above 0, and at most 10,000", (x) => x > 0 && x <= 10_000);

function readSchedule(copies: ArrayLike<number>): number[] {
  const mend = "Give rising numbers, such as [1, 2, 3]";
  if (!(Array.isArray(copies) || ArrayBuffer.isView(copies)) || !(copies.length > 0)) {
    throw new OptionError(WHERE, `copies is ${describeValue(copies)}`, mend);
  }
  const schedule = Array.from(copies, (each, i) => required(WHERE, `copies[${i}]`, each, COPIES));
  const fall = schedule.findIndex((each, i) => i > 0 && each <= schedule[i - 1]);
  if (fall >= 0) throw new OptionError(WHERE, `copies[${fall}] is no greater than the one before`, mend);
  return schedule;
}

function sharesOf(copies: number): number[] {
  return Array.from({ length: Math.ceil(copies) }, (_, i) => Math.min(1, copies - i));
}

/** A prior to a power below 1 may be improper. */
function priorPower(problem: Tractable | Intractable, copies: number): number {
  return problem.logPrior === undefined ? 1 : Math.max(1, copies);
}

/** Particles begin as draws from the prior, so its first power is left out. An intractable problem's weights do the rest. */
function targetAt(problem: Tractable | Intractable, copies: number): StateDensity<Particle> {
  const [whole, power] = [Math.floor(copies), priorPower(problem, copies)];
  return densityOver<Particle, string>({
    drawPrior: (rng) => new Particle(problem.drawPrior(rng)),
    report: ({ parameters }) => problem.report(parameters),
    logDensity({ parameters }) {
      const prior = power > 1 ? (power - 1) * (problem.logPrior?.(parameters) as number) : 0;
      if (!("logMarginal" in problem)) return prior;
      const last = copies > whole ? problem.logMarginal(parameters, copies - whole) : 0;
      return prior + last + (whole > 0 ? whole * problem.logMarginal(parameters, 1) : 0);
    },
  });
}

function kernelAt(problem: Tractable | Intractable, copies: number): Kernel<"invariant", Particle> {
  const [shares, power] = [sharesOf(copies), priorPower(problem, copies)];
  return defineKernel<"invariant", Particle>({
    name: WHERE,
    law: "invariant",
    step(particle, rng) {
      if ("logMarginal" in problem) {
        const drawn = shares.map((share) => ({ share, latent: problem.drawLatent(particle.parameters, share, rng) }));
        return new Particle(problem.drawParameters(drawn, power, rng));
      }
      const moved = problem.move(particle, power, rng);
      if (moved?.copies?.length === shares.length) return new Particle(moved.parameters, moved.copies);
      throw new OptionError(
        WHERE,
        `move returned ${describeValue(moved)}`,
        "Return { parameters, copies }, with every copy",
      );
    },
  });
}

function extension(problem: Intractable, schedule: readonly number[]): WeightedMove<Particle> {
  return defineWeightedMove<Particle>({
    name: `${WHERE}: extend`,
    move(particle, rng, { stage, from, to }) {
      let logWeight = to(particle) - from(particle);
      const copies = sharesOf(schedule[stage - 1]).map((share, i) => {
        const old: Copy<unknown> | undefined = particle.copies[i];
        if (old?.share === share) return old;
        const grown = problem.extend(particle.parameters, old, share, rng);
        if (typeof grown?.logWeight !== "number") {
          throw new OptionError(WHERE, `extend returned ${describeValue(grown)}`, "Return { latent, logWeight }");
        }
        logWeight += grown.logWeight;
        return { latent: grown.latent, share };
      });
      return { state: new Particle(particle.parameters, copies), logWeight };
    },
  });
}

function checkProblem(problem: Tractable | Intractable): void {
  const isIntractable = typeof problem === "object" && problem !== null && "extend" in problem;
  const own = isIntractable ? ["extend", "move"] : ["logMarginal", "drawLatent", "drawParameters"];
  const needed = ["drawPrior", "report", ...own];
  checkOptions(`${WHERE}: problem`, problem, [...needed, "logPrior"]);
  for (const name of needed) required(WHERE, name, (problem as unknown as Record<string, unknown>)[name], FUNCTION);
  optional(WHERE, "logPrior", problem.logPrior, FUNCTION);
}

function meansOf(fit: SmcFit<string, Particle>): Record<string, Float64Array> {
  const [means, entries] = [fit.summary().map(({ mean }) => mean), [] as [string, Float64Array][]];
  for (const { name, shape } of fit.variables) entries.push([name, Float64Array.from(means.splice(0, shape[0] ?? 1))]);
  return Object.fromEntries(entries);
}

function bestOf(problem: Tractable, fit: SmcFit<string, Particle>): MarginalEstimate<unknown, unknown, string>["best"] {
  const scored = fit
    .weighted()
    .states()
    .map(({ parameters }) => ({
      parameters,
      logDensity: problem.logMarginal(parameters, 1) + (problem.logPrior?.(parameters) ?? 0),
    }));
  return scored.length === 0 ? undefined : scored.reduce((a, b) => (b.logDensity > a.logDensity ? b : a));
}

/**
 * Maximises a marginal likelihood or posterior by annealing on the number of copies of the latent variables (Johansen,
 * Doucet and Davy, 2008). With k copies the parameters' law is the likelihood to the power k, which gathers at the
 * global maximum, where EM stops at a local one.
 */
export async function marginalEstimate<Parameters, Latent, Name extends string>(
  problem: TractableProblem<Parameters, Latent, Name> | IntractableProblem<Parameters, Latent, Name>,
  options: MarginalOptions,
): Promise<MarginalEstimate<Parameters, Latent, Name>> {
  const given = problem as Tractable | Intractable;
  checkProblem(given);
  checkOptions(WHERE, options, [...LOOP_OPTIONS, "copies", "moves"]);
  const schedule = readSchedule(options.copies);
  const targets = schedule.map((copies) => targetAt(given, copies));
  const fit = await smc(targets[targets.length - 1], {
    ...loopSettings(WHERE, options),
    path: throughTargets(targets.slice(0, -1)),
    kernel: ({ stage }) => kernelAt(given, schedule[stage - 1]),
    moves: optional(WHERE, "moves", options.moves, wholeNumber(1, 1_000_000)) ?? 1,
    warmup: 0,
    weightedMove: "extend" in given ? extension(given, schedule) : undefined,
  });
  const best = "logMarginal" in given ? bestOf(given, fit) : undefined;
  return Object.freeze({ estimate: Object.freeze(meansOf(fit)), best, fit }) as MarginalEstimate<
    Parameters,
    Latent,
    Name
  >;
}
