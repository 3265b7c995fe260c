// The No-U-Turn tree (Hoffman and Gelman, 2014), multinomial and with the generalised criterion (Betancourt, 2017).
// It is built leaf by leaf. The bits of a leaf's index say which buffer its momentum goes to and which subtrees it
// completes, and positions are passed round by pointer, so that no leaf is ever copied.
import { addProduct, vectorScale } from "../../linalg/vector";
import { expScalar } from "../../math/index";
import { fillNormal } from "../../random/normal";
import { drawBernoulli } from "../../random/uniform";
import { copyPairs, copyPoint, Point, POINT_HEADER } from "../point";
import { ensureValue } from "../target";
import { advance, beginPhase, DIVERGENCE, Dynamics, kineticEnergy, Phase, prepareStart } from "./integrator";

/** Weights are kept as plain numbers, and rescaled when one passes e to this power. */
const LARGEST_LOG_WEIGHT: f64 = 500;
/** The two ends, the tree's choice and the growing half's. The start may be any of them, but is never written. */
const POOLED_POINTS: usize = 5;

@unmanaged
export class Tree {
  acceptance: f64;
  steps: f64;
  energy: f64;
  energyError: f64;
  /** The greatest rise in energy at any leaf. */
  worstError: f64;
  startLogDensity: f64;
  /** The power to which the whole density is raised: 1, but early in warm-up. */
  coolness: f64;
  /** Weights are exp(log weight − logUnit). */
  logUnit: f64;
  weight: f64;
  halfWeight: f64;
  candidateEnergy: f64;
  dynamics: Dynamics;
  forward: Phase;
  backward: Phase;
  start: Point;
  chosen: Point;
  candidate: Point;
  points: usize;
  /** The sum of all momenta; then each end's momentum. */
  total: usize;
  /** By the count of ones in its index, the momentum of each even leaf: the first of some unfinished subtrees. */
  firsts: usize;
  /** By its depth, the last momentum of each subtree that awaits its sibling, and the sum of its momenta. */
  lasts: usize;
  sums: usize;
  moved: bool;
  /** Whether the depth limit, and no U-turn or divergence, ended it. */
  exhausted: bool;
}

const PHASE_BYTES: usize = (offsetof<Phase>() + 15) & ~15;
const TREE_BYTES: usize = (offsetof<Tree>() + 15) & ~15;

export function treeBytes(dynamics: Dynamics, maxDepth: i32): f64 {
  const vectors = <f64>(2 * <i32>POOLED_POINTS + 3 + maxDepth) * <f64>dynamics.size;
  const momenta = <f64>(2 + 2 * maxDepth) * <f64>dynamics.width;
  return <f64>(TREE_BYTES + 2 * PHASE_BYTES + POOLED_POINTS * POINT_HEADER) + vectors + momenta;
}

export function initTree(tree: Tree, dynamics: Dynamics, maxDepth: i32): void {
  const size = dynamics.size, width = dynamics.width;
  const phases = changetype<usize>(tree) + TREE_BYTES;
  const forces = phases + 2 * PHASE_BYTES;
  tree.dynamics = dynamics;
  tree.forward = changetype<Phase>(phases);
  tree.backward = changetype<Phase>(phases + PHASE_BYTES);
  tree.forward.force = forces;
  tree.backward.force = forces + size;
  tree.points = forces + 2 * size;
  tree.total = tree.points + POOLED_POINTS * (POINT_HEADER + 2 * size);
  tree.firsts = tree.total + size + 2 * width;
  tree.lasts = tree.firsts + <usize>maxDepth * width;
  tree.sums = tree.lasts + <usize>maxDepth * width;
}

/** Where the next leaf may be written: over the last one, unless that is still wanted. */
@inline
function freePoint(tree: Tree, end: Phase, otherEnd: Phase): Point {
  const other = otherEnd.point, chosen = tree.chosen, candidate = tree.candidate;
  let point = end.point;
  let next = tree.points;
  while (point == candidate || point == chosen || point == other || point == tree.start) {
    point = changetype<Point>(next);
    next += POINT_HEADER + 2 * tree.dynamics.size;
  }
  return point;
}

/** Joins two leaves: sum = a + b. True unless they have turned. */
@inline
function joinLeaves(sum: usize, a: usize, b: usize, size: usize, probe: usize): bool {
  const probeA = a + probe, probeB = b + probe;
  let atA = f64x2.splat(0), atB = atA;
  for (let i: usize = 0; i < size; i += 16) {
    const first = v128.load(probeA + i), last = v128.load(probeB + i);
    const both = f64x2.add(v128.load(a + i), v128.load(b + i));
    v128.store(sum + i, both);
    atA = addProduct(atA, first, both);
    atB = addProduct(atB, last, both);
  }
  return bothPositive(atA, atB);
}

@inline
function bothPositive(a: v128, b: v128): bool {
  const totals = f64x2.add(v128.shuffle<f64>(a, b, 0, 2), v128.shuffle<f64>(a, b, 1, 3));
  return i64x2.all_true(f64x2.gt(totals, f64x2.splat(0)));
}

/**
 * Joins neighbouring subtrees, each given by its sum and its outer and inner momenta; `sum` may be either's. True unless
 * there is a U-turn over the whole, or over either subtree with the nearest leaf of the other.
 */
function joinSubtrees(
  sum: usize, sumA: usize, outerA: usize, innerA: usize, sumB: usize, innerB: usize, outerB: usize, size: usize,
  probe: usize,
): bool {
  // Compiled apart, the usual case reads each vector once.
  return probe == 0
    ? joinAlong(sum, sumA, outerA, innerA, sumB, innerB, outerB, size, 0)
    : joinAlong(sum, sumA, outerA, innerA, sumB, innerB, outerB, size, probe);
}

@inline
function joinAlong(
  sum: usize, sumA: usize, outerA: usize, innerA: usize, sumB: usize, innerB: usize, outerB: usize, size: usize,
  probe: usize,
): bool {
  let wholeA = f64x2.splat(0), wholeB = wholeA, overA = wholeA, pastA = wholeA, overB = wholeA, pastB = wholeA;
  for (let i: usize = 0; i < size; i += 16) {
    const a = v128.load(sumA + i), b = v128.load(sumB + i);
    const farA = v128.load(outerA + probe + i), nearA = v128.load(innerA + probe + i);
    const farB = v128.load(outerB + probe + i), nearB = v128.load(innerB + probe + i);
    const whole = f64x2.add(a, b);
    const longerA = f64x2.add(a, v128.load(innerB + i)), longerB = f64x2.add(b, v128.load(innerA + i));
    v128.store(sum + i, whole);
    wholeA = addProduct(wholeA, farA, whole);
    wholeB = addProduct(wholeB, farB, whole);
    overA = addProduct(overA, farA, longerA);
    pastA = addProduct(pastA, nearB, longerA);
    overB = addProduct(overB, farB, longerB);
    pastB = addProduct(pastB, nearA, longerB);
  }
  return bothPositive(wholeA, wholeB) && bothPositive(overA, pastA) && bothPositive(overB, pastB);
}

function rescaleWeights(tree: Tree, logUnit: f64): void {
  const factor = expScalar(tree.logUnit - logUnit);
  tree.weight *= factor;
  tree.halfWeight *= factor;
  tree.logUnit = logUnit;
}

/** Weighs the newest leaf, and makes it the half's candidate with its share of the half's weight. */
@inline
function weighLeaf(tree: Tree, end: Phase, logWeight: f64): void {
  if (logWeight - tree.logUnit > LARGEST_LOG_WEIGHT) rescaleWeights(tree, logWeight);
  const weight = expScalar(logWeight - tree.logUnit);
  tree.acceptance += tree.logUnit == 0 ? (weight < 1 ? weight : 1) : expScalar(min(logWeight, 0));
  tree.halfWeight += weight;
  if (!drawBernoulli(tree.dynamics.stream, weight / tree.halfWeight)) return;
  tree.candidate = end.point;
  tree.candidateEnergy = end.kinetic - end.point.logDensity;
}

/** Adds 2^depth leaves at one end. False if they diverge or turn among themselves, and must be discarded. */
@inline
function growHalf(tree: Tree, end: Phase, otherEnd: Phase, depth: i32, step: f64): bool {
  const dynamics = tree.dynamics;
  const size = dynamics.size, width = dynamics.width, probe = dynamics.probe;
  tree.halfWeight = 0;
  for (let leaf = 0; leaf < 1 << depth; leaf++) {
    const completed = <usize>ctz(~leaf);
    const ones = <usize>popcnt(leaf);
    const momentum = completed == 0 ? tree.firsts + ones * width : tree.lasts + completed * width;
    const previous = end.momentum;
    const point = freePoint(tree, end, otherEnd);
    end.logRatio += advance(dynamics, end, point, momentum, step);
    tree.steps += 1;
    if (!dynamics.isLeapfrog && end.logRatio > -Infinity) ensureValue(dynamics.target, point);
    const logWeight = tree.coolness * (point.logDensity - tree.startLogDensity + end.logRatio);
    if (!(-logWeight <= tree.worstError)) {
      tree.worstError = isNaN(logWeight) ? Infinity : -logWeight;
      if (tree.worstError > DIVERGENCE) return false;
    }
    weighLeaf(tree, end, logWeight);
    if (completed == 0) continue;
    const sum = tree.sums + completed * size;
    if (!joinLeaves(sum, previous, momentum, size, probe)) return false;
    for (let level: usize = 1; level < completed; level++) {
      const inner = tree.firsts + (ones - level) * width;
      const waitingSum = tree.sums + level * size, waitingLast = tree.lasts + level * width;
      if (!joinSubtrees(sum, waitingSum, inner - width, waitingLast, sum, inner, momentum, size, probe)) return false;
    }
  }
  return true;
}

/** Draws a momentum, and puts both ends at the point. Gives the energy there. */
@inline
function plant(tree: Tree, point: Point): f64 {
  const dynamics = tree.dynamics;
  const size = dynamics.size;
  const total = tree.total;
  prepareStart(dynamics, point);
  tree.startLogDensity = ensureValue(dynamics.target, point);
  fillNormal(dynamics.stream, total, dynamics.target.dim);
  if (tree.coolness != 1) vectorScale(total, 1 / sqrt(tree.coolness), total, dynamics.target.dim);
  const ahead = total + size, behind = ahead + dynamics.width;
  const curved = dynamics.curved;
  const kinetic = curved === null ? kineticEnergy(total, size) : curved.lift(point, ahead, total);
  if (curved === null) copyPairs(ahead, total, size);
  else copyPairs(total, ahead, size);
  copyPairs(behind, ahead, dynamics.width);
  beginPhase(tree.forward, point, ahead, kinetic);
  beginPhase(tree.backward, point, behind, kinetic);
  tree.start = tree.chosen = tree.candidate = point;
  tree.acceptance = tree.steps = tree.worstError = tree.logUnit = 0;
  tree.weight = 1;
  return (tree.energy = kinetic - tree.startLogDensity);
}

/** One transition, in place. Gives the tree's depth. */
export function growTree(tree: Tree, point: Point, step: f64, maxDepth: i32, coolness: f64): i32 {
  tree.coolness = coolness;
  const dynamics = tree.dynamics;
  const size = dynamics.size;
  const startEnergy = plant(tree, point);
  let depth = 0;
  let open = true;
  while (open && depth < maxDepth) {
    const forwards = drawBernoulli(dynamics.stream, 0.5);
    const end = forwards ? tree.forward : tree.backward;
    const otherEnd = forwards ? tree.backward : tree.forward;
    const inner = end.momentum;
    open = growHalf(tree, end, otherEnd, depth, forwards ? step : -step);
    if (!open) break;
    // Favouring the new half moves further than a draw from the whole would, and keeps the same law.
    if (drawBernoulli(dynamics.stream, tree.halfWeight / tree.weight)) {
      tree.chosen = tree.candidate;
      tree.energy = tree.candidateEnergy;
    }
    tree.weight += tree.halfWeight;
    const total = tree.total;
    const sum = tree.sums + <usize>depth * size;
    open =
      depth == 0
        ? joinLeaves(total, inner, end.momentum, size, dynamics.probe)
        : joinSubtrees(total, total, otherEnd.momentum, inner, sum, tree.firsts, end.momentum, size, dynamics.probe);
    copyPairs(inner, end.momentum, dynamics.width);
    end.momentum = inner;
    depth++;
  }
  tree.moved = tree.chosen != point;
  if (tree.moved) copyPoint(point, tree.chosen, dynamics.target.dim);
  tree.exhausted = open;
  tree.acceptance /= tree.steps;
  tree.energyError = tree.energy - startEnergy;
  return depth;
}
