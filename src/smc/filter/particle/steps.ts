// What a filter does to one particle. Its row holds the present state and then, for moves, the `lag` before it.
import { Expr } from "../../../graph/expr.js";
import { concat, where } from "../../../graph/functions.js";
import { indicesBelow } from "../../../graph/shape.js";
import { random } from "../../../model/distributions/parts.js";
import { type ParticleFunction, particleFunction } from "../across.js";
import { densityOf, type RowLaw } from "../state.js";
import type { Traced } from "./model.js";

const made = new WeakMap<Traced, Map<string, ParticleFunction>>();

function cached(traced: Traced, key: string, make: () => ParticleFunction): ParticleFunction {
  const known = made.get(traced) ?? new Map<string, ParticleFunction>();
  const fn = known.get(key) ?? make();
  made.set(traced, known.set(key, fn));
  return fn;
}

/** A draw from the proposal if there is one, with the log of the weight that makes it a draw from the law. */
function propose(law: RowLaw, proposal: RowLaw | undefined, given: readonly Expr[]): [Expr, Expr | 0] {
  if (proposal === undefined) return [law.draw(...given), 0];
  const state = proposal.draw(...given);
  const [wanted, used] = [law, proposal].map((each) => densityOf(each, "a guided filter")(state, ...given));
  return [state, wanted.sub(used)];
}

/** A draw that is impossible need not have a likelihood. */
function weigh(traced: Traced, state: Expr, correction: Expr | 0, shared: readonly Expr[]): Expr {
  // A state that holds a NaN is a failed weight, even where the observation is missing or never looks at it.
  const size = state.abs().sum();
  const score = where(size.lessEqual(Infinity), traced.logLikelihood(state, shared[0], shared[1]), size);
  return correction instanceof Expr ? where(correction.equal(-Infinity), -Infinity, score.add(correction)) : score;
}

/** (parameters, frame) → the first row and its log weight. */
export function firstStep(traced: Traced, lag: number, guided: boolean): ParticleFunction {
  return cached(traced, `first ${lag} ${guided}`, () =>
    particleFunction([], traced.shared, (...shared) => {
      const [state, correction] = propose(traced.initial, guided ? traced.initialProposal : undefined, shared);
      return [concat(indicesBelow(lag + 1).map(() => state)), weigh(traced, state, correction, shared)];
    }),
  );
}

/** (row, parameters, frame) → the log of the weight that anticipates the observation. */
export function lookAheadStep(traced: Traced, lag: number): ParticleFunction {
  const { width } = traced.state;
  return cached(traced, `ahead ${lag}`, () =>
    particleFunction([[width * (lag + 1)]], traced.shared, (row, parameters, frame) => [
      traced.lookAhead?.(row.slice(0, width), parameters, frame) as Expr,
    ]),
  );
}

/** (row, parameters, frame) → the next row and its log weight, from which any anticipation is taken out again. */
export function nextStep(traced: Traced, lag: number, guided: boolean, anticipated: boolean): ParticleFunction {
  const { width } = traced.state;
  return cached(traced, `next ${lag} ${guided} ${anticipated}`, () =>
    particleFunction([[width * (lag + 1)]], traced.shared, (row, ...shared) => {
      const last = row.slice(0, width);
      const [state, correction] = propose(traced.transition, guided ? traced.proposal : undefined, [last, ...shared]);
      const ahead = anticipated ? traced.lookAhead?.(last, shared[0], shared[1]) : undefined;
      const weight = weigh(traced, state, correction, shared);
      return [lag > 0 ? concat([state, row.slice(0, width * lag)]) : state, ahead ? weight.sub(ahead) : weight];
    }),
  );
}

/**
 * (row, parameters, its frame, the frame after) → the row after a Metropolis–Hastings update of the state `back` steps
 * ago, given its neighbours, and 1 if that was accepted. An auxiliary filter's target includes the anticipation.
 */
export function moveStep(
  traced: Traced,
  lag: number,
  back: number,
  isFirst: boolean,
  anticipated: boolean,
): ParticleFunction {
  const { width } = traced.state;
  const purpose = "a move after resampling";
  return cached(traced, `move ${lag} ${back} ${isFirst} ${anticipated}`, () =>
    particleFunction([[width * (lag + 1)]], [...traced.shared, traced.shared[1]], (row, parameters, frame, after) => {
      const states = indicesBelow(lag + 1).map((i) => row.slice(i * width, (i + 1) * width));
      const law = isFirst ? traced.initial : traced.transition;
      const given = isFirst ? [parameters, frame] : [states[back + 1], parameters, frame];
      const { moveProposal, lookAhead } = traced;
      const old = states[back];
      const fresh = moveProposal ? moveProposal.draw(old, parameters, frame) : law.draw(...given);
      const score = (state: Expr, other: Expr): Expr => {
        const terms = [traced.logLikelihood(state, parameters, frame)];
        if (back > 0) terms.push(densityOf(traced.transition, purpose)(states[back - 1], state, parameters, after));
        if (anticipated && lookAhead) terms.push(lookAhead(state, parameters, after));
        if (moveProposal) {
          terms.push(densityOf(law, purpose)(state, ...given));
          terms.push(densityOf(moveProposal, purpose)(other, state, parameters, frame));
        }
        return terms.reduce((sum, term) => sum.add(term));
      };
      const accepted = random("uniform", [])
        .log()
        .less(score(fresh, old).sub(score(old, fresh)));
      return [concat(states.with(back, where(accepted, fresh, old))), accepted];
    }),
  );
}

/** (state, the state after, parameters, the frame after) → the log density of that transition. */
export function backwardStep(traced: Traced): ParticleFunction {
  const row = [traced.state.width];
  const logDensity = densityOf(traced.transition, "backward sampling");
  return cached(traced, "backward", () =>
    particleFunction([row], [row, ...traced.shared], (state, after, ...shared) => [
      logDensity(after, state, ...shared),
    ]),
  );
}
