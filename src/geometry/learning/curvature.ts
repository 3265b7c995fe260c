// The rules that learn from changes of the gradient.
import { checkFits, type Pointer } from "../../core/workspace.js";
import type { Point } from "../../kernels/space.js";
import type { VectorSpace } from "../../kernels/vector-space.js";
import { checkDense, nativeOf } from "../native.js";
import { type Learner, type LearningSite, type Move, writeIdentity } from "./learner.js";
import type { BfgsOptions, FisherOptions } from "./rules.js";

function withGradient(space: VectorSpace, point: Point): Point {
  space.root.workspace.core.ensureGradient(space.pointer, point);
  return point;
}

export function fisherLearner(options: FisherOptions, site: LearningSite): Learner {
  const { chain, space, place } = site;
  const [{ workspace }, { dim }] = [chain, space];
  checkDense(place, "its rule", dim, "Use eigenRule()");
  space.requireGradient(place);
  const [native, { core }] = [nativeOf(workspace), workspace];
  const { delay = chain.warmup / 10, ridge = 10 } = options;
  const metric = chain.carried(core.metricLength(dim, 0, 1));
  const [factor, change, scratch] = [
    site.remember(dim * dim),
    workspace.allocate(dim),
    workspace.allocate(3 * dim + 1),
  ];
  return {
    metric,
    followsPaths: true,
    start: () => writeIdentity(workspace, factor, dim, 1 / Math.sqrt(ridge)),
    observe(move, time) {
      // A refused proposal teaches too, by its chance of acceptance. Where it is not known, the move itself does.
      const [end, weight] = move.passed > 0 ? [move.pointAt(move.passed - 1), move.acceptProbability] : [move.to, 1];
      if (time <= delay || !(weight > 0)) return;
      const [before, after] = [withGradient(space, move.from), withGradient(space, end)];
      core.vectorAxpy(change, -1, space.gradient(before), space.gradient(after), dim);
      core.vectorScale(change, Math.sqrt(weight), change, dim);
      native.addToPrecision(factor, dim, change, scratch);
    },
    update: () => native.setFactor(metric, factor, Math.sqrt(dim / core.vectorDot(factor, factor, dim * dim))),
  };
}

/** The last few secant pairs, the oldest first, and the metric that they give. */
export class Pairs {
  private readonly space: VectorSpace;
  private readonly capacity: number;
  /** The number of pairs, and then the pairs. */
  private readonly state: Pointer;
  private readonly scratch: Pointer;

  constructor(place: string, space: VectorSpace, capacity: number, allocate: (count: number) => Pointer) {
    const { workspace } = space.root;
    const length = nativeOf(workspace).pairsScratchLength(space.dim, capacity);
    checkFits(place, 24 * length, `${capacity} pairs in ${space.dim} dimensions`);
    this.space = space;
    this.capacity = capacity;
    this.state = allocate(1 + 2 * capacity * space.dim);
    this.scratch = workspace.allocate(length);
  }

  clear(): void {
    this.space.root.workspace.f64[this.state >>> 3] = 0;
  }

  /** False if the pair is dropped, as the density does not curve down between the points. */
  add(from: Point, to: Point): boolean {
    const { space, state, scratch, capacity } = this;
    const [{ workspace }, { dim }] = [space.root, space];
    if (!nativeOf(workspace).secantPair(scratch, withGradient(space, from), withGradient(space, to), dim)) return false;
    const count = workspace.f64[state >>> 3];
    if (count === capacity) workspace.copy(state + 8, state + 8 + 16 * dim, 2 * dim * (capacity - 1));
    const slot = Math.min(count, capacity - 1);
    workspace.copy(state + 8 + 16 * dim * slot, scratch, 2 * dim);
    workspace.f64[state >>> 3] = slot + 1;
    return true;
  }

  setMetric(metric: Pointer, squared: boolean): void {
    const { workspace } = this.space.root;
    nativeOf(workspace).usePairs(
      metric,
      this.state + 8,
      workspace.f64[this.state >>> 3],
      Number(squared),
      this.scratch,
    );
  }
}

/** An estimate of the inverse Hessian, whole or from a few pairs. */
interface Secant extends Pick<Pairs, "add" | "setMetric"> {
  clear(): void;
}

function wholeSecant({ chain, space, place, remember }: LearningSite): Secant {
  const [{ workspace }, { dim }] = [chain, space];
  checkDense(place, "its rule", dim, "Give it a memory, such as 7");
  const native = nativeOf(workspace);
  const [matrix, pair, scratch] = [remember(dim * dim), workspace.allocate(2 * dim), workspace.allocate(dim * dim)];
  return {
    clear: () => writeIdentity(workspace, matrix, dim, 1),
    add(from, to) {
      if (!native.secantPair(pair, withGradient(space, from), withGradient(space, to), dim)) return false;
      native.updateInverseHessian(matrix, dim, pair, scratch);
      return true;
    },
    setMetric: (metric, squared) => native.useInverseHessian(metric, matrix, Number(squared), scratch),
  };
}

export function bfgsLearner({ memory, squared = false }: BfgsOptions, site: LearningSite): Learner {
  const { chain, space, place } = site;
  const { core } = chain.workspace;
  space.requireGradient(place);
  const secant = memory === undefined ? wholeSecant(site) : new Pairs(place, space, memory, site.remember);
  const metric = chain.carried(
    core.metricLength(space.dim, Math.min(space.dim, 2 * (memory ?? 0)), Number(memory === undefined)),
  );
  let changed = false;
  function observe({ from, to, passed, pointAt }: Move): void {
    // A move that was refused, or went nowhere, gives no pair, and then its path is discarded too.
    if (passed === 0) changed = secant.add(from, to) || changed;
    else if (
      chain.workspace.view(space.x(to), space.dim).some((x, i) => x !== chain.workspace.f64[(space.x(from) >>> 3) + i])
    ) {
      for (let i = 0; i < passed; i++) changed = secant.add(i === 0 ? from : pointAt(i - 1), pointAt(i)) || changed;
    }
  }
  return {
    metric,
    followsPaths: true,
    start: () => secant.clear(),
    observe,
    update() {
      if (changed) secant.setMetric(metric, squared);
      changed = false;
    },
  };
}
