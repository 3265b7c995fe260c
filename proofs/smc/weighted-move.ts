import { describeValue } from "../../src/core/errors.js";
import { exp } from "../../src/core/math.js";
import { checkOptions, FUNCTION, optional, required, wholeNumber } from "../../src/core/options.js";
import { withWorkspace } from "../../src/core/pool.js";
import { Stream } from "../../src/core/stream.js";
import { copyState } from "../../src/kernels/custom/copy.js";
import { type Bridge, WEIGHTED_MOVE, type WeightedMove } from "../../src/smc/sampler/moves/weighted.js";
import { branches } from "../finite/branches.js";
import { brief, type Finding, type Report, reportOf, SetupError, show, thrown } from "../report.js";

/** Two unnormalised log densities on a finite space. */
export interface FiniteBridge<State> extends Pick<Bridge<State>, "from" | "to"> {
  /** Every state where `from` is above 0. */
  readonly states: readonly State[];
  /** Every state where `to` is above 0, if the space changes. Default `states`. */
  readonly nextStates?: readonly State[];
  /** What the move is told that the stage is. Default 1. */
  readonly stage?: number;
}

const WHERE = "checkWeightedMove";
const TOLERANCE = 1e-10;
const CAUSES = [
  "The weight uses the new density where the old one belongs, or is taken at the wrong state.",
  "The backward kernel does not sum to 1 over the states that can lead to the new one.",
  "The forward density is not that of the draw that was made.",
];

function statesIn<State>(name: string, states: readonly State[]): Map<string, State> {
  const byName = new Map(Array.isArray(states) ? states.map((state) => [show(state), state]) : []);
  if (byName.size > 0 && byName.size === states.length) return byName;
  throw new SetupError(WHERE, `${name} is ${describeValue(states)}`, "Give an array of one or more different states");
}

/** The mass that the move brings to each state. */
function arrivals<State>(
  move: WeightedMove<State>,
  states: Iterable<State>,
  bridge: Bridge<State>,
): Map<string, number> {
  return withWorkspace((workspace) => {
    const stream = new Stream(workspace);
    const masses = new Map<string, number>();
    for (const x of states) {
      const logMass = bridge.from(x);
      if (logMass === -Infinity) continue;
      for (const [moved, chance] of branches(WHERE, stream, () => move.move(copyState(x), stream.rng, bridge))) {
        const name = show(moved.state);
        masses.set(name, (masses.get(name) ?? 0) + chance * exp(logMass + moved.logWeight));
      }
    }
    return masses;
  });
}

/**
 * Tests a weighted move exactly, by running it down every branch: the mass `from` of each state, times the chance and
 * the weight of each outcome, must add up to the mass `to` of every state. The move may draw with `rng.bernoulli`,
 * `rng.categorical` and `rng.integer`.
 */
export function checkWeightedMove<State>(move: WeightedMove<State>, options: FiniteBridge<NoInfer<State>>): Report {
  required(WHERE, "the move", move, WEIGHTED_MOVE);
  checkOptions(WHERE, options, ["states", "nextStates", "from", "to", "stage"]);
  const { from, to } = options;
  for (const [name, given] of Object.entries({ from, to })) required(WHERE, name, given, FUNCTION);
  const stage = optional(WHERE, "stage", options.stage, wholeNumber(1)) ?? 1;
  const [states, next] = [
    statesIn("states", options.states),
    statesIn("nextStates", options.nextStates ?? options.states),
  ];
  const findings: Finding[] = [];
  try {
    const masses = arrivals(move, states.values(), { stage, from, to });
    const wanted = (name: string): number => (next.has(name) ? exp(to(next.get(name) as State)) : 0);
    const wrong = [...next.keys(), ...masses.keys()].find(
      (name) => !(Math.abs((masses.get(name) ?? 0) - wanted(name)) <= TOLERANCE * wanted(name)),
    );
    if (wrong !== undefined) {
      const seen = `it brings a mass of ${brief(masses.get(wrong) ?? 0)} to a state whose mass is ${brief(wanted(wrong))}`;
      findings.push({ law: "unbiasedness", seen, counterexample: { state: next.get(wrong) ?? wrong }, causes: CAUSES });
    }
  } catch (error) {
    findings.push(thrown(error, {}, CAUSES));
  }
  const facts = { checked: ["validity", "unbiasedness"], notes: [], cases: states.size, seed: undefined } as const;
  return reportOf(String(move), findings, facts);
}
