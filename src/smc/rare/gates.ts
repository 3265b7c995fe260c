// A law with a score, and the targets that weight it towards high scores.
import { describeValue, ModelError, OptionError } from "../../core/errors.js";
import { softplus } from "../../core/math.js";
import { checkOptions, FUNCTION, optional, required, suggestName } from "../../core/options.js";
import type { Rng } from "../../core/stream.js";
import { dataNode } from "../../graph/build.js";
import { Expr } from "../../graph/expr.js";
import { where } from "../../graph/functions.js";
import { formatShape } from "../../graph/shape.js";
import { mhCorrect } from "../../kernels/combinators/correction.js";
import { defineProposal } from "../../kernels/custom/proposal.js";
import type { AnyKernel } from "../../kernels/kernel.js";
import type { AnyTarget } from "../../kernels/load-space.js";
import { densityOver } from "../../kernels/state-density.js";
import { guardOn } from "../../model/distribution.js";
import { type Model, modelOf, stateOf } from "../../model/model.js";
import { Program } from "../../model/program.js";
import { targetLayout } from "../../model/target.js";

/** A law on states of any type, with a score. */
export interface ScoredLaw<State> {
  draw(rng: Rng): State;
  /** Its log density, up to a constant. It may be left out if only `refresh` moves the states. */
  logDensity?(state: State): number;
  score(state: State): number;
  /**
   * The default move: a random change that is reversible under the law, such as drawing a part of the state afresh. It
   * may change `state`, which is your own copy.
   */
  readonly refresh?: NoInfer<(state: State, rng: Rng) => State>;
}

/** The weight logistic(sharpness × (score − level)). An infinite sharpness lets just the scores from the level up pass. */
export interface Gate {
  readonly level: number;
  readonly sharpness: number;
}

export interface Gated {
  /** The law itself. */
  readonly open: AnyTarget;
  /** A target whose log likelihood is the score, which is how the sampler's particles are scored. */
  readonly scoring: AnyTarget;
  through(gate: Gate): AnyTarget;
  readonly kernel?: AnyKernel;
}

export const WHERE = "rareEvent";

export function logWeightOf({ level, sharpness }: Gate, score: number): number {
  if (sharpness < Infinity) return -softplus(sharpness * (level - score));
  return score >= level ? 0 : score < level ? -Infinity : Number.NaN;
}

export function gatedLaw<State>(law: ScoredLaw<State>): Gated {
  checkOptions(WHERE, law, ["draw", "logDensity", "score", "refresh"]);
  for (const name of ["draw", "score"] as const) required(WHERE, name, law[name], FUNCTION);
  for (const name of ["logDensity", "refresh"] as const) optional(WHERE, name, law[name], FUNCTION);
  const { draw, logDensity, refresh } = law;
  const score = (state: State): number => {
    const value = law.score(state);
    if (typeof value === "number") return value;
    throw new ModelError(WHERE, `score returned ${describeValue(value)}`, "Return a number");
  };
  const weighted = (logWeight: (state: State) => number): AnyTarget =>
    densityOver({
      logDensity: logWeight,
      logPrior: logDensity,
      drawPrior: draw,
      report: (state) => ({ score: score(state) }),
    }) as AnyTarget;
  // The ratio of a reversible change's densities is that of the law's, which then cancels.
  const proposal =
    refresh &&
    defineProposal<State>({
      name: "refresh",
      draw: (x, rng) => refresh(x, rng),
      logDensity: (_, to) => logDensity?.(to) ?? 0,
    });
  return {
    open: weighted(() => 0),
    scoring: weighted(score),
    through: (gate) => weighted((state) => logWeightOf(gate, score(state))),
    kernel: proposal && (mhCorrect(proposal) as AnyKernel),
  };
}

/** No input of a user's has an empty name. */
const GATE = "";

/** The model's programs with the score, a soft gate and a hard gate as the likelihood. A gate is data, so each compiles once. */
const variants = new WeakMap<Program, Map<string, readonly Program[]>>();

function variantsOf({ definition }: Program, name: string): readonly Program[] {
  const reported = definition.reported.find((each) => each.name === name);
  if (reported === undefined) {
    const names = definition.reported.map((each) => each.name);
    throw new OptionError(
      WHERE,
      `score is ${describeValue(name)}, which the model does not report`,
      suggestName(String(name), names),
    );
  }
  const score = new Expr(reported.value);
  if (score.shape.length > 0)
    throw new ModelError(
      WHERE,
      `the score has the shape ${formatShape(score.shape)}`,
      "Report one number, such as a sum or a maximum",
    );
  const node = dataNode(new Float64Array(2), [2], GATE);
  const [level, sharpness] = new Expr(node);
  const inputs = new Map([...definition.inputs, [GATE, { node, missing: [], mayBeMissing: false }]]);
  const soft = level.sub(score).mul(sharpness).softplus().neg();
  const hard = where(score.greaterEqual(level), 0, -Infinity).add(guardOn(score.lessEqual(Infinity)));
  return [score, soft, hard].map(
    (term) => new Program({ ...definition, inputs, factors: [{ part: "likelihood", value: term.node }] }),
  );
}

export function gatedModel(target: Model, name: string): Gated {
  const { program, data } = stateOf(target);
  const { observations, factors } = program.definition;
  if (observations.length + factors.length > 0 || !targetLayout(target).properPrior) {
    const problem =
      "the model has observations, factors or an improper prior, so it is not a law that can be drawn from";
    throw new ModelError(WHERE, problem, "Write each random input with m.param and a proper prior");
  }
  const known = variants.get(program) ?? new Map<string, readonly Program[]>();
  const [scoring, soft, hard] = known.get(name) ?? variantsOf(program, name);
  variants.set(program, known.set(name, [scoring, soft, hard]));
  const withGate = (own: Program, ...gate: number[]): Model =>
    modelOf({
      program: own,
      data: new Map([...data, [GATE, { values: Float64Array.from(gate), shape: [2], missing: [] }]]),
    });
  return {
    open: target,
    scoring: withGate(scoring, 0, 0),
    through: ({ level, sharpness }) => withGate(sharpness < Infinity ? soft : hard, level, sharpness),
  };
}
