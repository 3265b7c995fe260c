// The update of an intensity by a scan. It is a sum of posteriors, one for each thing that an object may have given.
import { exp } from "../../core/math.js";
import type { Pointer } from "../../core/workspace.js";
import type { Across } from "../filter/across.js";
import { logAdd } from "../filter/log-add.js";
import { momentsOf } from "../filter/moments.js";
import { hasCollapsed } from "../filter/particle/cloud.js";
import type { Population } from "../loop/population.js";
import type { RowStore } from "../loop/store.js";
import type { Weights } from "../loop/weights.js";
import type { TracedObjects } from "./model.js";
import { logExpectedClusters } from "./partitions.js";

/** An object that may have given some points. */
interface Candidate {
  readonly points: readonly number[];
  readonly chance: number;
  readonly mean: Float64Array;
  /** Whether too few particles lie near those points to place it. */
  readonly collapsed: boolean;
}

export interface Updated {
  /** The likeliest objects, as many as the mass rounds to, of which no two share a point. */
  readonly objects: readonly Candidate[];
  /** Points that neither clutter nor any particle could have given. They were left out. */
  readonly unexplained: number;
  readonly failures: number;
}

const LEAST_CHANCE = 1e-9;

/** One scan's update. Its memory lasts as long as it does, and has room for `capacity` particles. */
export class Update {
  private readonly traced: TracedObjects;
  private readonly population: Population;
  private readonly store: RowStore;
  private readonly across: Across;
  private readonly arrays: Pointer[] = [];
  private capacity: number = 0;
  private readonly point: Pointer;
  private readonly small: Pointer;
  private candidates: Candidate[] = [];
  private failures: number = 0;

  constructor(traced: TracedObjects, population: Population, store: RowStore, across: Across, pointSize: number) {
    this.traced = traced;
    this.population = population;
    this.store = store;
    this.across = across;
    this.point = population.workspace.allocate(pointSize);
    this.small = population.workspace.allocate(2 * store.width);
  }

  apply(points: readonly Float64Array[]): Updated {
    const { population, traced } = this;
    const { workspace, size } = population;
    [this.candidates, this.failures] = [[], 0];
    const [masses, unseen] = [this.array(0), this.array(1)];
    workspace.view(masses, size).fill(0);
    this.across.run(traced.unseen, size, this.store.rows, unseen);
    const unexplained = traced.mostClusters ? this.byClusters(points, traced.mostClusters) : this.byPoints(points);
    population.reset(0);
    population.append(size, (_, logMasses) => workspace.core.logPass(logMasses, masses, size));
    const [objects, taken] = [[] as Candidate[], new Set<number>()];
    const wanted = Math.round(exp(population.logEvidence));
    for (const candidate of this.candidates.sort((a, b) => b.chance - a.chance)) {
      if (objects.length === wanted) break;
      if (candidate.points.some((point) => taken.has(point))) continue;
      objects.push(candidate);
      for (const point of candidate.points) taken.add(point);
    }
    return { objects, unexplained, failures: this.failures };
  }

  /** A double for each particle. Array 0 gathers the new masses, and array 1 is the log chance of giving no point. */
  private array(index: number): Pointer {
    const { workspace, size } = this.population;
    if (size > this.capacity) {
      this.capacity = Math.ceil(1.1 * size);
      this.arrays.length = 0;
    }
    this.arrays[index] ??= workspace.allocate(this.capacity);
    return this.arrays[index];
  }

  private intensityAt(point: Float64Array, out: Pointer): Pointer {
    this.population.workspace.write(this.point, point);
    this.across.run(this.traced.seen, this.population.size, this.store.rows, this.point, out);
    return out;
  }

  /** The posterior under these log likelihoods, and the log of its predicted mass. */
  private posterior(logLikelihoods: Pointer): [Weights, number] {
    const weights = this.population.tryReweight(logLikelihoods);
    this.failures += weights.failures;
    return [weights, weights.logTotal + this.population.logEvidence];
  }

  private add({ values, ess }: Weights, chance: number, points: readonly number[]): void {
    const { population, store, small } = this;
    const { workspace, size } = population;
    workspace.core.vectorAxpy(this.array(0), chance, values, this.array(0), size);
    if (points.length === 0 || chance < LEAST_CHANCE) return;
    momentsOf(workspace, small, store, store.width, values, size);
    this.candidates.push({
      points,
      chance,
      mean: workspace.read(small, store.width),
      collapsed: hasCollapsed(ess, size),
    });
  }

  private byPoints(points: readonly Float64Array[]): number {
    const [missed, logMissed] = this.posterior(this.array(1));
    this.add(missed, exp(logMissed), []);
    let unexplained = 0;
    for (const [index, point] of points.entries()) {
      const [weights, logMass] = this.posterior(this.intensityAt(point, this.array(2)));
      this.across.run(this.traced.clutter, 1, this.point, this.small);
      const logTotal = logAdd(this.population.workspace.f64[this.small >>> 3], logMass);
      if (logTotal > -Infinity) this.add(weights, exp(logMass - logTotal), [index]);
      else unexplained++;
    }
    return unexplained;
  }

  /** With one cluster only the whole scan can be its points, so the scan counts as one point, however long it is. */
  private byClusters(points: readonly Float64Array[], most: number): number {
    const { workspace, size } = this.population;
    const all = points.map((_, index) => index);
    const groups = most === 1 && all.length > 0 ? [all] : all.map((index) => [index]);
    const terms = groups.map((group, g) => {
      const [sum, term] = [this.array(3 + 2 * g), this.array(2)];
      workspace.view(sum, size).fill(0);
      for (const index of group) workspace.core.vectorAxpy(sum, 1, this.intensityAt(points[index], term), sum, size);
      return sum;
    });
    const visitSets = (
      visit: (set: number, logLikelihoods: Pointer) => void,
      set = 0,
      from = 0,
      sum = this.array(1),
    ): void => {
      visit(set, sum);
      for (let g = from; g < groups.length; g++) {
        workspace.core.vectorAxpy(this.array(4 + 2 * g), 1, terms[g], sum, size);
        visitSets(visit, set | (1 << g), g + 1, this.array(4 + 2 * g));
      }
    };
    const logMasses = new Float64Array(2 ** groups.length);
    visitSets((set, sum) => {
      logMasses[set] = this.posterior(sum)[1];
    });
    const expected = logExpectedClusters(logMasses, most);
    if (Number.isNaN(expected[0])) return points.length + this.byClusters([], most);
    visitSets((set, sum) => {
      const members = groups.filter((_, g) => set & (1 << g)).flat();
      if (exp(expected[set]) > 0) this.add(this.population.tryReweight(sum), exp(expected[set]), members);
    });
    return 0;
  }
}
