import { Stream } from "../../../core/stream.js";
import type { Pointer, Workspace } from "../../../core/workspace.js";
import { type FeynmanKac, Loop } from "../../loop/loop.js";
import { Population } from "../../loop/population.js";
import { RowStore } from "../../loop/store.js";
import { Across } from "../across.js";
import { momentsOf } from "../moments.js";
import { type Feed, isWhole } from "./frames.js";
import type { Traced } from "./model.js";
import type { FilterSettings } from "./settings.js";
import { firstStep, lookAheadStep, moveStep, nextStep } from "./steps.js";

/**
 * A filter on the loop, whose stage t takes observation t. The reweighting that comes before resampling is the auxiliary
 * filter's alone, and the move is a weighted one. So a stage ends with the weighted particles of the filter itself, and
 * needs nothing from the observations after it (Johansen and Doucet, 2008).
 */
export class FilterRun implements FeynmanKac {
  readonly population: Population;
  readonly store: RowStore;
  readonly loop: Loop;
  /** Where the model's parameters go. */
  readonly parameters: Pointer;
  feed: Feed = { length: 0, frame: () => new Float64Array(0) };
  /** Moves tried and accepted since the start. */
  readonly moves: { tried: number; accepted: number } = { tried: 0, accepted: 0 };
  private readonly traced: Traced;
  private readonly settings: FilterSettings;
  private readonly across: Across;
  private readonly frames: readonly [Pointer, Pointer, Pointer];
  private readonly moments: Pointer;
  /** Whether the present observation has no gaps. One that has is taken by a bootstrap step. */
  private whole: boolean = true;

  constructor(workspace: Workspace, traced: Traced, settings: FilterSettings) {
    const stream = new Stream(workspace);
    const [frameSize] = traced.shared[1];
    this.traced = traced;
    this.settings = settings;
    this.population = new Population(workspace, settings.particles);
    this.store = this.population.attach(new RowStore(workspace, traced.state.width * (settings.lag + 1)));
    this.loop = new Loop(this, this.population, stream, settings);
    this.across = new Across(workspace, stream.pointer, [settings.particles]);
    this.parameters = workspace.allocate(traced.parameters.width);
    this.frames = [workspace.allocate(frameSize), workspace.allocate(frameSize), workspace.allocate(frameSize)];
    this.moments = workspace.allocate(2 * traced.state.width);
  }

  start(): void {
    const { population, settings, parameters, frames, store } = this;
    this.take(0);
    const step = firstStep(this.traced, settings.lag, settings.guided && this.whole);
    this.across.run(step, population.size, parameters, frames[0], store.rows, population.increments);
    population.reweight();
  }

  done(): boolean {
    return this.loop.stage + 1 >= this.feed.length;
  }

  reweight(time: number): void {
    const { population, settings, parameters, frames, store } = this;
    this.take(time);
    if (!(settings.auxiliary && this.whole)) return;
    const step = lookAheadStep(this.traced, settings.lag);
    this.across.run(step, population.size, store.rows, parameters, frames[0], population.increments);
    population.reweight();
  }

  move(time: number, resampled: boolean): void {
    const { population, settings, parameters, frames, store, whole } = this;
    if (resampled && settings.lag > 0) for (let sweep = 0; sweep < settings.sweeps; sweep++) this.sweep(time - 1);
    const step = nextStep(this.traced, settings.lag, settings.guided && whole, settings.auxiliary && whole);
    this.across.run(step, population.size, store.rows, parameters, frames[0], store.spare, population.increments);
    store.swap();
    population.reweight();
  }

  /** The state's means, then its variances, as a view that lasts until the next step. They are NaN if all have died. */
  summary(): Float64Array {
    const { population, moments, store } = this;
    const { workspace, weights, size } = population;
    const { width } = this.traced.state;
    if (population.died) return workspace.view(moments, 2 * width).fill(Number.NaN);
    momentsOf(workspace, moments, store, width, weights, size);
    return workspace.view(moments, 2 * width);
  }

  private take(time: number): void {
    const frame = this.feed.frame(time);
    this.population.workspace.write(this.frames[0], frame);
    this.whole = isWhole(this.traced, frame);
  }

  /** Updates each of the latest states in turn, oldest first. */
  private sweep(latest: number): void {
    const { population, settings, parameters, frames, store, moves } = this;
    const { workspace, size, increments } = population;
    for (let back = Math.min(settings.lag - 1, latest); back >= 0; back--) {
      workspace.write(frames[1], this.feed.frame(latest - back));
      workspace.write(frames[2], this.feed.frame(latest - back + 1));
      const anticipated = back === 0 && settings.auxiliary && this.whole;
      const step = moveStep(this.traced, settings.lag, back, back === latest, anticipated);
      this.across.run(step, size, store.rows, parameters, frames[1], frames[2], store.spare, increments);
      store.swap();
      moves.tried += size;
      moves.accepted += workspace.core.vectorSum(increments, size);
    }
  }
}
