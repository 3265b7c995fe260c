import { KernelError } from "../../core/errors.js";
import { checkOptions } from "../../core/options.js";
import { acceptProbability, accepts } from "../accept.js";
import type { Context, Mover } from "../context.js";
import type { Kernel } from "../kernel.js";
import { type LeafPart, leaf } from "../part.js";
import type { Point } from "../space.js";
import { type VectorSpace, vectorSpace } from "../vector-space.js";

const MOST_ENUMERATED = 32;
/** The doubles that the core's `drawConditional` needs for each value. */
const SCRATCH_PER_VALUE = 7;
const MOST_JUMPS = 8;

interface Coordinate {
  readonly index: number;
  readonly lower: number;
  readonly upper: number;
  /** How many jumps it tries in a sweep; 0 if it is drawn exactly. */
  readonly jumps: number;
}

/** A wider range has more scales of jump, of which fewer suit the target: one more try for each doubling past 128. */
function jumpsFor(values: number): number {
  if (values <= MOST_ENUMERATED) return 0;
  let jumps = 1;
  for (let reach = 128; reach < values && jumps < MOST_JUMPS; reach *= 2) jumps++;
  return jumps;
}

function discreteCoordinates({ parameters }: VectorSpace, place: string): readonly Coordinate[] {
  if (parameters.every(({ discrete }) => discrete === undefined)) {
    const mend = "Move continuous parameters with another kernel, such as nuts() or slice()";
    throw new KernelError(place, "there is no discrete parameter here", mend);
  }
  return parameters.flatMap(({ discrete, offset, size }) => {
    if (discrete === undefined) return [];
    const [lower, upper] = [Math.ceil(discrete.lower), Math.floor(discrete.upper)];
    const jumps = jumpsFor(upper - lower + 1);
    return Array.from({ length: size }, (_, i) => ({ index: offset + i, lower, upper, jumps }));
  });
}

function bindDiscreteSweep(_options: object, context: Context): Mover {
  const { chain, record } = context;
  const { workspace } = chain;
  const { core } = workspace;
  const space = vectorSpace(context);
  const coordinates = discreteCoordinates(space, context.place);
  space.requireValue();
  const [target, stream, trial] = [space.pointer, chain.stream.pointer, space.createPoint()];
  const scratch = workspace.allocate(SCRATCH_PER_VALUE * MOST_ENUMERATED);

  /** Gives the mean chance of acceptance. */
  function update(point: Point, { index, lower, upper, jumps }: Coordinate): number {
    if (jumps === 0) {
      core.drawConditional(target, stream, point, trial, index, lower, upper - lower + 1, scratch);
      return 1;
    }
    let sum = 0;
    for (let jump = 0; jump < jumps; jump++) {
      const probability = acceptProbability(chain, core.proposeJump(target, stream, point, trial, index, lower, upper));
      core.adoptTrial(point, trial, index, Number(accepts(chain, probability)));
      sum += probability;
    }
    return sum / jumps;
  }

  return {
    start: () => {},
    step(point) {
      const count = coordinates.length;
      const x = space.x(point) >>> 3;
      space.logDensity(point);
      space.copy(trial, point);
      // Either order at random: a fixed one would keep the target but not detailed balance.
      const backwards = count > 1 && core.drawBernoulli(stream, 0.5) !== 0;
      let sum = 0;
      let moved = false;
      for (let i = 0; i < count; i++) {
        const coordinate = coordinates[backwards ? count - 1 - i : i];
        const before = workspace.f64[x + coordinate.index];
        sum += update(point, coordinate);
        moved ||= workspace.f64[x + coordinate.index] !== before;
      }
      record.noteMove(count === 0 ? 1 : sum / count, moved);
    },
    tuned: () => discreteSweep(),
  };
}

export const DISCRETE_SWEEP: LeafPart<object> = { entry: "ergodica", name: "discreteSweep", bind: bindDiscreteSweep };

/**
 * Updates each discrete coordinate in turn, and leaves continuous ones alone. One with up to 32 values is drawn exactly
 * from its conditional distribution; any other makes Metropolis jumps of mixed sizes. It has no options.
 */
export function discreteSweep(options: Readonly<Record<string, never>> = {}): Kernel<"reversible"> {
  checkOptions("discreteSweep", options, []);
  return leaf(DISCRETE_SWEEP, {}, "reversible");
}
