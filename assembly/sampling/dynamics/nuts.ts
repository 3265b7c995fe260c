import { noteMove, TransitionRecord } from "../chain/record";
import { Step } from "../chain/step";
import { Point } from "../point";
import { growTree, Outcome, Tree } from "./tree";
import { metricProgress, observeMove, Tuner } from "./tuning/tuner";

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

/** Long trajectories are wasted on a metric that is still far off, so the depth allowed grows as it is learnt. */
function depthLimit(nuts: Nuts): i32 {
  const progress = metricProgress(nuts.tuner);
  return progress < 1 ? min(nuts.maxDepth, <i32>(5 + 20 * progress)) : nuts.maxDepth;
}

function stepNuts(nuts: Nuts, point: Point): void {
  const tree = nuts.tree, record = nuts.record;
  const step = nuts.keptStep > 0 ? nuts.keptStep : nuts.tuner.tuned.step;
  const limit = depthLimit(nuts);
  const outcome = growTree(tree, point, step, limit);
  noteMove(record, tree.acceptance, (outcome & Outcome.Moved) != 0);
  if (tree.divergent) record.divergent = 1;
  if (outcome & Outcome.Exhausted && limit == nuts.maxDepth) record.maxDepthReached = 1;
  record.treeDepth = max(record.treeDepth, <f64>(outcome >> Outcome.DepthShift));
  record.steps += tree.steps;
  record.stepSize = step;
  record.energy = tree.energy;
  record.energyError = tree.energyError;
  observeMove(nuts.tuner, point, tree.acceptance, tree.divergent, tree.steps);
}

export function initNuts(nuts: Nuts, tree: Tree, tuner: Tuner, record: TransitionRecord, maxDepth: i32, keptStep: f64): void {
  nuts.routine = stepNuts.index;
  nuts.tree = tree;
  nuts.tuner = tuner;
  nuts.record = record;
  nuts.maxDepth = maxDepth;
  nuts.keptStep = keptStep;
}
