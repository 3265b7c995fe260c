import { Chain } from "../../../kernels/chain.js";
import type { AnyKernel } from "../../../kernels/kernel.js";
import type { LoadedSpace } from "../../../kernels/load-space.js";
import type { Cloud } from "../cloud.js";
import type { Place } from "../place.js";
import { Mixing, type MoveRule } from "./mixing.js";

/** One stage's kernels. With two, the second moves the particles from `boundary` on. */
export interface Move {
  readonly place: Place;
  readonly kernels: readonly AnyKernel[];
  readonly boundary: number;
}

export interface Moved {
  readonly moves: number;
  readonly acceptance: number;
  /** False if a rule ran out of moves, or they achieved next to nothing. */
  readonly mixed: boolean;
}

export const UNMOVED: Moved = { moves: 0, acceptance: NaN, mixed: true };

/** How many particles are moved between chances to pause. */
const BATCH = 32;
const HARDLY_MOVING = 0.01;

/** A frozen kernel that moves one particle after another. */
class ParticleMover {
  readonly chain: Chain;
  private readonly cloud: Cloud;
  private readonly loaded: LoadedSpace;

  constructor(cloud: Cloud, loaded: LoadedSpace, kernel: AnyKernel) {
    this.cloud = cloud;
    this.loaded = loaded;
    this.chain = new Chain(cloud.workspace, kernel, loaded);
  }

  /** Sets particle `to` one transition on from particle `from`. Any momentum is drawn afresh, so none passes between them. */
  step(from: number, to: number): void {
    const { cloud, chain } = this;
    cloud.load(from, chain.space, chain.point);
    cloud.collect(this.loaded);
    chain.start();
    chain.step();
    cloud.save(to, chain.space, chain.point);
  }
}

function acceptanceOf(movers: readonly ParticleMover[]): number {
  const rates = movers.map(({ chain }) => chain.record.snapshot().acceptProbability).filter((rate) => rate >= 0);
  return rates.reduce((sum, rate) => sum + rate, 0) / rates.length;
}

/** Moves every living particle a fixed number of times, or until a rule is met. */
export function* moveParticles(cloud: Cloud, move: Move, wanted: number | MoveRule): Generator<undefined, Moved> {
  const leave = cloud.enter();
  const loaded = cloud.open(move.place);
  const movers = move.kernels.map((kernel) => new ParticleMover(cloud, loaded, kernel));
  const mixing = typeof wanted === "number" ? undefined : new Mixing(cloud, loaded.space, wanted);
  const most = typeof wanted === "number" ? wanted : wanted.most;
  let [moves, isEnough] = [0, false];
  while (moves < most && !isEnough) {
    for (let i = 0; i < cloud.population.size; i++) {
      if (cloud.isAlive(i)) movers[i < move.boundary ? 0 : movers.length - 1].step(i, i);
      if (i % BATCH === BATCH - 1) yield;
    }
    moves++;
    isEnough = mixing?.isEnough(moves) ?? false;
  }
  const acceptance = acceptanceOf(movers);
  leave();
  return { moves, acceptance, mixed: mixing === undefined || (isEnough && !(acceptance < HARDLY_MOVING)) };
}

/** Replaces each particle by the states of a chain that begins at it. */
export function* moveChains(cloud: Cloud, move: Move, length: number): Generator<undefined, Moved> {
  const chains = cloud.population.size;
  cloud.population.split(length);
  const leave = cloud.enter();
  const loaded = cloud.open(move.place);
  const movers = move.kernels.map((kernel) => new ParticleMover(cloud, loaded, kernel));
  for (let chain = 0; chain < chains; chain++) {
    const mover = movers[chain < move.boundary ? 0 : movers.length - 1];
    for (let i = chain * length + 1; i < (chain + 1) * length; i++) {
      mover.step(i - 1, i);
      if (i % BATCH === 1) yield;
    }
  }
  const acceptance = acceptanceOf(movers);
  leave();
  return { moves: length - 1, acceptance, mixed: !(acceptance < HARDLY_MOVING) };
}
