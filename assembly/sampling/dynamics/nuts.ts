import { noteMove, TransitionRecord } from "../chain/record";
import { Step } from "../chain/step";
import { Point } from "../point";
import { DIVERGENCE } from "./integrator";
import { growTree, Tree } from "./tree";
import { coolness, depthLimit, leapIfStalled } from "./tuning/burn-in";
import { EARLY, metricProgress, observeMove, Tuner } from "./tuning/tuner";

@unmanaged
class Nuts extends Step {
  tree: Tree;
  tuner: Tuner;
  record: TransitionRecord;
  maxDepth: i32;
  /** 0 when the step is tuned. */
  keptStep: f64;
}

export function nutsBytes(): usize {
  return offsetof<Nuts>();
}

function stepNuts(nuts: Nuts, point: Point): void {
  const tree = nuts.tree, tuner = nuts.tuner, record = nuts.record;
  const step = nuts.keptStep > 0 ? nuts.keptStep : tuner.tuned.step;
  const progress = metricProgress(tuner);
  const limit = progress < 1 ? min(nuts.maxDepth, depthLimit(progress)) : nuts.maxDepth;
  const exploring = progress < EARLY && nuts.keptStep == 0;
  const depth = growTree(tree, point, step, limit, exploring ? coolness(tuner, point) : 1);
  noteMove(record, tree.acceptance, tree.moved);
  if (tree.worstError > DIVERGENCE) record.divergent = 1;
  if (tree.exhausted && limit == nuts.maxDepth) record.maxDepthReached = 1;
  record.treeDepth = max(record.treeDepth, <f64>depth);
  record.steps += tree.steps;
  record.stepSize = step;
  record.energy = tree.energy;
  record.energyError = tree.energyError;
  observeMove(tuner, point, tree.acceptance, tree.worstError, tree.steps);
  if (exploring) leapIfStalled(tuner, tree.dynamics, point, changetype<Point>(tree.points));
}

export function initNuts(nuts: Nuts, tree: Tree, tuner: Tuner, record: TransitionRecord, maxDepth: i32, keptStep: f64): void {
  nuts.routine = stepNuts.index;
  nuts.tree = tree;
  nuts.tuner = tuner;
  nuts.record = record;
  nuts.maxDepth = maxDepth;
  nuts.keptStep = keptStep;
}
