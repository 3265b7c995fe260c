// The path of a rare event: gates that close step by step, and last the event itself.
import type { AnyTarget } from "../../kernels/load-space.js";
import { memoised } from "../filter/routines.js";
import type { Cloud } from "../sampler/cloud.js";
import type { Route } from "../sampler/paths/path.js";
import { writeLogLikelihoods } from "../sampler/reweight.js";
import type { Gate, Gated } from "./gates.js";

/** The particles at one target. */
export interface Scored {
  /** Absent at the start, where they follow the law itself. */
  readonly gate: Gate | undefined;
  /** The log of the law's mean weight under the gate. */
  readonly logMass: number;
  readonly scores: Float64Array;
  readonly weights: Float64Array;
}

/** The gate after so many, or nothing to go to the event. */
export type Schedule = (passed: number, particles: Scored) => Gate | undefined;

/** Below this no probability is a double above 0, so a threshold that has not been reached is taken to be out of reach. */
const LEAST_LOG_PROBABILITY = -750;

export function evenlySharper(level: number, sharpness: number, steps: number): Schedule {
  return (passed) => (passed < steps ? { level, sharpness: (sharpness * (passed + 1)) / steps } : undefined);
}

export function atLevels(levels: readonly number[]): Schedule {
  return (passed) => (passed < levels.length - 1 ? { level: levels[passed], sharpness: Infinity } : undefined);
}

/** The living particles' scores in rising order, each with the weight of it and those below. */
export function ranked({ scores, weights }: Scored): { readonly score: number; readonly below: number }[] {
  let below = 0;
  return [...weights.keys()]
    .filter((i) => weights[i] > 0 && !Number.isNaN(scores[i]))
    .sort((a, b) => scores[a] - scores[b] || 0)
    .map((i) => {
      below += weights[i];
      return { score: scores[i], below };
    });
}

/**
 * Just above `cut`, yet clear of its rounding. A level at the lowest survivor's own score would be crossed by one particle
 * too many for certain, and inflate the estimate by 1 / survivors at every level.
 */
function justAbove(cut: number, next: number): number {
  const level = cut + (next - cut) * 1e-4;
  return level > cut ? level : next;
}

/** Each level lets about a share of the particles pass, so only the order of the scores matters (Au and Beck, 2001). */
export function atQuantiles(threshold: number, keep: number): Schedule {
  return (_, particles) => {
    const order = ranked(particles);
    const cut = order.find(({ below }) => below >= 1 - keep - 1e-9)?.score ?? Infinity;
    const next = order.find(({ score }) => score > cut)?.score;
    // Where the best are all tied, they alone go on.
    const level = next === undefined ? cut : justAbove(cut, Math.min(next, threshold));
    const rises = level < threshold && level > order[0].score && particles.logMass > LEAST_LOG_PROBABILITY;
    return rises ? { level, sharpness: Infinity } : undefined;
  };
}

function scoreParticles(cloud: Cloud, scoring: AnyTarget, gate: Gate | undefined): Scored {
  const { workspace, population } = cloud;
  cloud.forget();
  writeLogLikelihoods(cloud, { target: scoring });
  cloud.forget();
  const [scores, weights] = [population.increments, population.weights].map((at) =>
    workspace.read(at, population.size),
  );
  return { gate, logMass: population.logEvidence, scores, weights };
}

/** A position is the number of gates passed, and ∞ at the event. `watch` is shown every target before the event. */
export function gatedRoute(
  gated: Gated,
  event: AnyTarget,
  schedule: Schedule,
  watch: (particles: Scored) => void,
): Route {
  const gates: Gate[] = [];
  const targetAt = memoised(
    (position: number) => (position === 0 ? gated.open : gated.through(gates[position - 1])),
    4,
  );
  return {
    end: Infinity,
    tempers: false,
    place: (position) => ({ target: position === Infinity ? event : targetAt(position) }),
    next(position, cloud) {
      const particles = scoreParticles(cloud, gated.scoring, gates[position - 1]);
      watch(particles);
      const gate = schedule(position, particles);
      return { position: gate === undefined ? Infinity : gates.push(gate) };
    },
  };
}
