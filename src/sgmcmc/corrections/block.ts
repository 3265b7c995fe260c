// A block of stochastic-gradient steps as a proposal. Given its batches, each kick and drift keeps volume and is undone by a
// flip, and each refresh keeps the momentum's law. So the log ratio is minus the kinetic energy that the kicks added.
import { KernelError } from "../../core/errors.js";
import type { Pointer } from "../../core/workspace.js";
import type { Context, Proposer } from "../../kernels/context.js";
import type { AnyProposal } from "../../kernels/kernel.js";
import { type ProposalPart, proposal } from "../../kernels/part.js";
import type { Point } from "../../kernels/space.js";
import { type Batch, createBatch } from "../data/rows.js";
import { Whitening } from "../dynamics/whitening.js";
import { Gradient } from "../estimators/gradient.js";
import { Carried, ENTRY } from "../machine.js";
import type { StochasticTrajectoryOptions } from "./options.js";
import { StepTuner } from "./step-tuner.js";

const LEAST_ACCEPTANCE = 0.05;

/** The last of a block's batches, if it stops short of the end of a pass, would not be like its first. */
function checkShuffledBlock(place: string, used: number, size: number, count: number): void {
  if (used <= count || (count % size === 0 && used % count === 0)) return;
  const problem = `a block reads ${used} rows of ${count}, in batches of ${size}, which is neither within one pass nor whole passes`;
  throw new KernelError(place, problem, 'Change steps or batchSize, or pass direction: "either"');
}

class Block implements Proposer {
  private readonly options: StochasticTrajectoryOptions;
  private readonly context: Context;
  private readonly gradient: Gradient;
  private readonly whitening: Whitening;
  private readonly tuner: StepTuner | undefined;
  private readonly factors: Float64Array;
  private readonly batches: readonly Batch[];
  /** Whitened: the block's own, and that which persists. */
  private readonly momentum: Pointer;
  private readonly kept: Pointer;
  private readonly noise: Pointer;
  private readonly accepted: Carried;
  private readonly tried: Carried;

  constructor(options: StochasticTrajectoryOptions, context: Context) {
    const { chain, place } = context;
    const { schedule, steps = schedule?.length ?? 10, batchSize = 0, direction = "forward" } = options;
    if (options.persistent && context.undoable) {
      throw new KernelError(place, "a persistent momentum cannot be restored here", "Leave persistent out");
    }
    this.options = options;
    this.context = context;
    this.gradient = new Gradient(context, options);
    const { machine, dim, space, count = 0 } = this.gradient;
    space.requireValue();
    this.whitening = new Whitening(machine, dim, options);
    this.tuner =
      options.stepSize === undefined ? new StepTuner(machine, chain, options.targetAcceptance ?? 0.85) : undefined;
    this.factors = schedule === undefined ? new Float64Array(steps).fill(1) : Float64Array.from(schedule);
    const length = options.scheme === "aboba" || options.batches === "step" ? steps : steps + 1;
    this.batches = Array.from({ length: direction === "palindrome" ? Math.ceil(length / 2) : length }, () =>
      createBatch(machine, batchSize),
    );
    if (direction === "palindrome") this.batches = [...this.batches, ...this.batches.slice(0, length >> 1).reverse()];
    if (direction === "forward" && options.design?.order === "reshuffled")
      checkShuffledBlock(place, length * batchSize, batchSize, count);
    this.momentum = machine.workspace.allocate(dim);
    this.noise = machine.workspace.allocate(dim);
    this.kept = options.persistent ? machine.carried(dim) : 0;
    this.accepted = new Carried(machine);
    this.tried = new Carried(machine);
    chain.atFinish(({ warnings }) => {
      const rate = this.accepted.value / this.tried.value;
      const message = `The test accepts ${(100 * rate).toPrecision(2)}% of the blocks of ${place}. Use a smaller stepSize, fewer steps, a larger batchSize or controlVariate().`;
      if (rate < LEAST_ACCEPTANCE) warnings.push({ code: "low-acceptance", message });
    });
  }

  start(point: Point): void {
    const { machine, space, dim, count = 1 } = this.gradient;
    this.gradient.start(space.x(point));
    this.tuner?.start(0.1 / Math.sqrt(count));
    if (this.kept !== 0) machine.core.fillNormal(machine.stream, this.kept, dim);
  }

  propose(from: Point, to: Point): number {
    const { gradient, momentum, options, factors } = this;
    const { machine, space, dim } = gradient;
    const { core, stream } = machine;
    const { record } = this.context;
    const x = space.x(to);
    const stepSize = options.stepSize ?? (this.tuner as StepTuner).stepSize;
    core.vectorCopy(x, space.x(from), dim);
    space.forget(to);
    if (this.kept === 0) core.fillNormal(stream, momentum, dim);
    else core.vectorCopy(momentum, this.kept, dim);
    this.drawBatches();
    const backwards = options.direction === "either" && core.drawBernoulli(stream, 0.5) !== 0;
    record.stepSize = stepSize;
    let rise = 0;
    for (let i = 0; i < factors.length; i++) {
      const size = stepSize * factors[backwards ? factors.length - 1 - i : i];
      rise +=
        options.scheme === "aboba"
          ? this.aboba(x, size, this.batchAt(i, backwards))
          : this.obabo(x, size, i, backwards);
      record.steps++;
      if (!Number.isFinite(rise) || !machine.passes.allFinite(x, dim)) return Number.NaN;
    }
    return -rise;
  }

  settle(_: Point, accepted: boolean, acceptProbability: number): void {
    const { machine, dim } = this.gradient;
    const { iteration, warmup } = this.context.chain;
    if (this.kept !== 0)
      machine.core.vectorScale(this.kept, accepted ? 1 : -1, accepted ? this.momentum : this.kept, dim);
    this.tuner?.update(acceptProbability);
    if (iteration < warmup) return;
    this.tried.value++;
    this.accepted.value += acceptProbability;
  }

  tuned(): AnyProposal {
    const { options } = this;
    return describeBlock({ ...options, stepSize: options.stepSize ?? this.tuner?.stepSize });
  }

  private drawBatches(): void {
    const { design } = this.gradient;
    const { direction = "forward" } = this.options;
    if (design === undefined) return;
    if (direction === "forward") design.restart?.();
    const distinct = direction === "palindrome" ? Math.ceil(this.batches.length / 2) : this.batches.length;
    for (let i = 0; i < distinct; i++) design.draw(this.batches[i], 0);
  }

  private batchAt(i: number, backwards: boolean): Batch {
    return this.batches[backwards ? this.batches.length - 1 - i : i];
  }

  private kick(size: number): number {
    const { machine, value, dim } = this.gradient;
    return machine.passes.kickMomentum(this.momentum, size, this.whitening.force(value), dim);
  }

  private refresh(kept: number, added: number): void {
    const { momentum, noise } = this;
    const { machine, dim } = this.gradient;
    if (added === 0) return;
    machine.core.fillNormal(machine.stream, noise, dim);
    machine.core.vectorScale(momentum, kept, momentum, dim);
    machine.core.vectorAxpy(momentum, added, noise, momentum, dim);
  }

  /** AMAGOLD's implicit friction is this refresh between two half kicks by one gradient. */
  private aboba(x: Pointer, size: number, batch: Batch): number {
    const half = (size * (this.options.friction ?? 0.5)) / 2;
    this.whitening.move(x, size / 2, this.momentum);
    this.gradient.at(x, batch);
    let rise = this.kick(size / 2);
    this.refresh((1 - half) / (1 + half), (2 * Math.sqrt(half)) / (1 + half));
    rise += this.kick(size / 2);
    this.whitening.move(x, size / 2, this.momentum);
    return rise;
  }

  private obabo(x: Pointer, size: number, i: number, backwards: boolean): number {
    const { gradient } = this;
    const { core } = gradient.machine;
    const decay = size * (this.options.friction ?? 0.5);
    const kept = core.expScalar(-decay / 2);
    const added = Math.sqrt(-core.expm1Scalar(-decay));
    const perStep = this.options.batches === "step";
    this.refresh(kept, added);
    if (perStep || i === 0) gradient.at(x, this.batchAt(i, backwards));
    let rise = this.kick(size / 2);
    this.whitening.move(x, size, this.momentum);
    gradient.at(x, this.batchAt(perStep ? i : i + 1, backwards));
    rise += this.kick(size / 2);
    this.refresh(kept, added);
    return rise;
  }
}

export const STOCHASTIC_TRAJECTORY: ProposalPart<StochasticTrajectoryOptions> = {
  entry: ENTRY,
  name: "stochasticTrajectory",
  bind: (options, context) => new Block(options, context),
};

export function describeBlock(options: StochasticTrajectoryOptions): AnyProposal {
  return proposal(STOCHASTIC_TRAJECTORY, options, options.persistent ? "invariant" : "reversible");
}
