import { exp, log } from "../../core/math.js";
import { Stream } from "../../core/stream.js";
import type { Pointer, Workspace } from "../../core/workspace.js";
import { sizeOf } from "../../graph/shape.js";
import { Across } from "../filter/across.js";
import { logAdd } from "../filter/log-add.js";
import { type FeynmanKac, Loop, type LoopSettings } from "../loop/loop.js";
import { Population } from "../loop/population.js";
import { RowStore } from "../loop/store.js";
import type { Arrival, TracedObjects } from "./model.js";
import type { Scan } from "./scans.js";
import { Update, type Updated } from "./update.js";

export interface PhdSettings extends LoopSettings {
  readonly births: number;
}

/** Told of each scan once it is absorbed, before the particles are resampled. */
export type OnScan = (predictedMass: number, updated: Updated) => void;

/** The particle PHD filter on the loop. The population's total mass is the expected number of objects. */
export class PhdRun implements FeynmanKac {
  readonly revives: boolean = true;
  readonly population: Population;
  readonly store: RowStore;
  readonly loop: Loop;
  onScan: OnScan = () => {};
  private readonly traced: TracedObjects;
  private readonly settings: PhdSettings;
  private readonly scans: readonly Scan[];
  private readonly stream: Stream;
  private readonly across: Across;
  private readonly update: Update;
  private readonly point: Pointer;
  private scratch: { readonly capacity: number; readonly arrays: readonly Pointer[] } = { capacity: 0, arrays: [] };

  constructor(workspace: Workspace, traced: TracedObjects, settings: PhdSettings, scans: readonly Scan[]) {
    const { particles, births } = settings;
    const pointSize = sizeOf(traced.pointShape);
    this.traced = traced;
    this.settings = settings;
    this.scans = scans;
    this.stream = new Stream(workspace);
    this.population = new Population(workspace, particles + births);
    this.store = this.population.attach(new RowStore(workspace, traced.state.width));
    this.loop = new Loop(this, this.population, this.stream, settings);
    this.across = new Across(workspace, this.stream.pointer, [particles, births, particles + births]);
    this.update = new Update(traced, this.population, this.store, this.across, pointSize);
    this.point = workspace.allocate(pointSize);
  }

  start(): void {
    this.population.reset(0);
    if (this.traced.initial) this.bear(this.traced.initial, this.settings.particles, []);
  }

  done(): boolean {
    return this.loop.stage === this.scans.length;
  }

  reweight(stage: number): void {
    const { population, store, traced } = this;
    const scan = this.scans[stage - 1];
    if (population.died) population.reset(0);
    else {
      this.arrive(traced.motion, population.size, store.rows, store.spare, population.increments, scan ?? []);
      store.swap();
      population.reweight();
    }
    this.bear(traced.birth, this.settings.births, scan ?? []);
    const [predicted, { failures }] = [exp(population.logEvidence), population];
    const updated = scan ? this.update.apply(scan) : { objects: [], unexplained: 0, failures: 0 };
    population.failures = 0;
    this.onScan(predicted, { ...updated, failures: failures + updated.failures });
  }

  private bear(arrival: Arrival, count: number, points: readonly Float64Array[]): void {
    const { population, store } = this;
    population.append(count, (first, logMasses) => {
      this.arrive(arrival, count, store.spare, store.row(first), logMasses, points);
      const [logs, logCount] = [population.workspace.view(logMasses, count), log(count)];
      for (let i = 0; i < count; i++) logs[i] -= logCount;
    });
  }

  /** A guided particle is drawn from a mixture: half its own law, and half shared among the points' proposals. */
  private arrive(
    { draw, guide }: Arrival,
    count: number,
    last: Pointer,
    states: Pointer,
    logMasses: Pointer,
    points: readonly Float64Array[],
  ): void {
    const { across, stream } = this;
    const { workspace } = this.population;
    if (guide === undefined || points.length === 0) {
      across.run(draw, count, last, states, logMasses);
      return;
    }
    const size = points[0].length;
    if (count > this.scratch.capacity) {
      const capacity = Math.ceil(1.1 * count);
      this.scratch = { capacity, arrays: [size, 1, 1, 1, 1].map((width) => workspace.allocate(width * capacity)) };
    }
    const [chosen, follows, own, ...sums] = this.scratch.arrays;
    for (let i = 0; i < count; i++) {
      const pick = stream.rng.integer(2 * points.length);
      workspace.write(chosen + 8 * size * i, points[pick >>> 1]);
      workspace.f64[(follows >>> 3) + i] = pick & 1;
    }
    across.run(guide.draw, count, last, chosen, follows, states, logMasses, own);
    workspace.view(sums[0], count).fill(-Infinity);
    for (const point of points) {
      workspace.write(this.point, point);
      across.run(guide.add, count, last, states, sums[0], this.point, sums[1]);
      sums.reverse();
    }
    const [masses, plain, guided] = [logMasses, own, sums[0]].map((pointer) => workspace.view(pointer, count));
    const logPoints = log(points.length);
    for (let i = 0; i < count; i++) masses[i] += plain[i] - logAdd(plain[i], guided[i] - logPoints) + Math.LN2;
  }
}
