import type { Key } from "../../src/core/key.js";
import { withRng } from "../../src/core/stream.js";
import type { Chain } from "../../src/kernels/chain.js";
import { isStateDensity } from "../../src/kernels/state-density.js";
import { VectorSpace } from "../../src/kernels/vector-space.js";
import { numbersIn } from "../targets/numbers.js";
import { keptLogDensity, type Rig } from "./rig.js";

/** Further entries count through the projections and the density alone. */
const MOST_ENTRIES = 32;
const PROJECTIONS = 2;
/** Quantities are squashed at this many widths, where little is lost of a test on a normal's mean or variance. */
const SQUASH = 2;
const NORMAL_QUARTILE_GAP = 1.349;

/** A state that no chain may reach. */
export class ImpossibleState extends Error {}

/** The numbers that describe a chain's state: its coordinates, or what is reported or can be found in it. */
function entriesOf(chain: Chain, out: number[]): number[] {
  const { space, point, target, workspace } = chain;
  if (!(space instanceof VectorSpace)) {
    const state = space.read(point);
    const numbers = numbersIn(isStateDensity(target) && target.report ? [target.report(state), state] : state);
    numbers.unshift(numbers.length);
    return numbers;
  }
  const first = space.x(point) >>> 3;
  for (let i = 0; i < space.dim; i++) out[i] = workspace.f64[first + i];
  return out;
}

export function entryName({ space }: Chain, index: number): string {
  if (!(space instanceof VectorSpace)) return index === 0 ? "the state's size" : `number ${index - 1} of the state`;
  const { name, offset, shape } = space.parameters.findLast((each) => each.offset <= index) ?? space.parameters[0];
  return shape.length === 0 ? name : `${name}[${index - offset}]`;
}

/** The median, and a width that is 0 only if all the values are the same. */
function middleAndWidth(values: Float64Array): readonly [number, number] {
  const sorted = values.toSorted();
  const at = (share: number): number => sorted[Math.floor(share * sorted.length)];
  const middle = at(0.5);
  const deviation = (): number => values.reduce((sum, value) => sum + Math.abs(value - middle), 0) / values.length;
  // A density that is flat differs from place to place by rounding, which must not be magnified.
  const width = [(at(0.75) - at(0.25)) / NORMAL_QUARTILE_GAP, deviation()].find((w) => w > 1e-10 * Math.abs(middle));
  return [middle, width ?? 0];
}

function squash(u: number): number {
  const squashed = u / Math.sqrt(SQUASH * SQUASH + u * u);
  return Number.isNaN(squashed) ? 0 : squashed;
}

/**
 * What is measured of a state: its log density, its entries and random projections of them, each standardised by draws
 * that no test uses and squashed into (−1, 1). Being bounded, they have all their moments whatever the target's tails.
 */
export class Features {
  /** The log density comes first, then the entries. */
  readonly names: readonly string[];
  readonly entries: number;
  /** The log density's comes last. */
  private readonly middles: Float64Array;
  private readonly gains: Float64Array;
  private readonly chosen: Int32Array;
  private readonly projections: readonly Float64Array[];
  private readonly scratch: number[] = [];
  private readonly standard: Float64Array;

  constructor(rig: Rig, key: Key, draws: number) {
    let chain = rig.next();
    const logDensities = new Float64Array(draws);
    const rows = Array.from(logDensities, (_, i) => {
      chain = rig.next();
      logDensities[i] = keptLogDensity(chain);
      return entriesOf(chain, []);
    });
    const length = rows.reduce((most, row) => Math.max(most, row.length), 0);
    const columns = Array.from({ length }, (_, j) => logDensities.map((_, i) => rows[i][j] ?? 0));
    const standards = [...columns, logDensities].map(middleAndWidth);
    this.middles = Float64Array.from(standards, ([middle]) => middle);
    this.gains = Float64Array.from(standards, ([, width]) => 1 / (width || 1));
    this.standard = new Float64Array(length);
    const varying = columns.flatMap((_, j) => (standards[j][1] > 0 ? [j] : []));
    const stride = Math.max(1, varying.length / MOST_ENTRIES);
    this.entries = Math.min(varying.length, MOST_ENTRIES);
    this.chosen = Int32Array.from({ length: this.entries }, (_, i) => varying[Math.floor(i * stride)]);
    this.projections = withRng(key, (rng) =>
      Array.from({ length: length > 1 ? PROJECTIONS : 0 }, () => {
        const weights = this.standard.map(() => rng.normal());
        const norm = Math.sqrt(weights.reduce((sum, weight) => sum + weight * weight, 0));
        return weights.map((weight) => weight / norm);
      }),
    );
    this.names = [
      "the log density",
      ...Array.from(this.chosen, (index) => entryName(chain, index)),
      ...this.projections.map(() => "a random projection"),
    ];
  }

  /** Writes a value for each name. An exact kernel may not leave the support; none may give what is not finite. */
  measure(chain: Chain, out: Float64Array): void {
    const { middles, gains, chosen, projections, standard } = this;
    const { length } = standard;
    const entries = entriesOf(chain, this.scratch);
    for (let j = 0; j < entries.length; j++) {
      if (!Number.isFinite(entries[j])) throw new ImpossibleState(`${entryName(chain, j)} became ${entries[j]}`);
    }
    const logDensity = keptLogDensity(chain);
    if (!(logDensity > -Infinity) && chain.kernel.law !== "approximate") {
      throw new ImpossibleState("it moved to a state whose density is 0");
    }
    for (let j = 0; j < length; j++) standard[j] = ((j < entries.length ? entries[j] : 0) - middles[j]) * gains[j];
    let at = 0;
    out[at++] = squash((logDensity - middles[length]) * gains[length]);
    for (let i = 0; i < chosen.length; i++) out[at++] = squash(standard[chosen[i]]);
    for (const weights of projections) {
      let sum = 0;
      for (let j = 0; j < length; j++) sum += weights[j] * standard[j];
      out[at++] = squash(sum);
    }
  }
}
