// Each scheme writes, for every particle, how many offspring it and those before it have. `listAncestors` then lists
// them in order. Neither step branches on a weight, so neither is slowed by mispredictions.
import { isScripted } from "../../random/stream";
import {
  drawBernoulli, drawCategorical, drawUniform, fillUniform, indexAt, logPass, numberAt, setIndex, setNumber, vectorSum,
} from "./core";

/** Rounding may leave the last offspring unassigned. They go to the last particle that has any weight. */
function finishTally(tally: usize, weights: usize, n: i32, count: i32): void {
  let i = n - 1;
  do setIndex(tally, i, count);
  while (!(numberAt(weights, i) > 0) && --i >= 0);
}

@inline
function tallyStrata(tally: usize, weights: usize, n: i32, count: i32, uniforms: usize, mask: i32): void {
  let sum: f64 = 0;
  for (let i = 0; i < n; i++) {
    sum += numberAt(weights, i);
    const place = sum * <f64>count;
    const stratum = min(<i32>place, count - 1);
    setIndex(tally, i, stratum + <i32>(numberAt(uniforms, stratum & mask) < place - <f64>stratum));
  }
  finishTally(tally, weights, n, count);
}

/** The weights sum to 1 in all of these, and `scratch` has room for `count` + 1 + `n` doubles. */
export function tallyStratified(tally: usize, weights: usize, n: i32, count: i32, stream: usize, scratch: usize): void {
  fillUniform(stream, scratch, count);
  tallyStrata(tally, weights, n, count, scratch, -1);
}

export function tallySystematic(tally: usize, weights: usize, n: i32, count: i32, stream: usize, scratch: usize): void {
  setNumber(scratch, 0, drawUniform(stream));
  tallyStrata(tally, weights, n, count, scratch, 0);
}

/** One discrete choice a draw, so that a script sees every branch. */
function tallyChoices(tally: usize, weights: usize, n: i32, count: i32, stream: usize): void {
  memory.fill(tally, 0, <usize>n << 2);
  for (let j = 0; j < count; j++) {
    for (let i = drawCategorical(stream, weights, n); i < n; i++) setIndex(tally, i, indexAt(tally, i) + 1);
  }
}

/** Here the weights may have any sum. Running sums of exponentials give uniforms that are already sorted. */
export function tallyMultinomial(tally: usize, weights: usize, n: i32, count: i32, stream: usize, scratch: usize): void {
  if (count == 0 || isScripted(stream)) {
    tallyChoices(tally, weights, n, count, stream);
    return;
  }
  fillUniform(stream, scratch, count + 1);
  logPass(scratch, scratch, count + 1);
  let span: f64 = 0;
  for (let j = 0; j <= count; j++) setNumber(scratch, j, (span -= numberAt(scratch, j)));
  const scale = span / vectorSum(weights, n);
  let sum: f64 = 0, drawn = 0;
  for (let i = 0; i < n; i++) {
    sum += scale * numberAt(weights, i);
    while (drawn < count && numberAt(scratch, drawn) < sum) drawn++;
    setIndex(tally, i, drawn);
  }
  finishTally(tally, weights, n, count);
}

// Equal weights of 1/n, times n, can round to just below 1, which would make every copy random.
const NEARLY_WHOLE: f64 = 1 + 1e-12;

@inline
function sureCopies(weight: f64, count: i32): f64 {
  return floor(weight * <f64>count * NEARLY_WHOLE);
}

export function tallyResidual(tally: usize, weights: usize, n: i32, count: i32, stream: usize, scratch: usize): void {
  let sure = 0;
  for (let i = 0; i < n; i++) {
    const copies = sureCopies(numberAt(weights, i), count);
    setNumber(scratch, i, max(0, numberAt(weights, i) * <f64>count - copies));
    sure += <i32>copies;
  }
  tallyMultinomial(tally, scratch, n, count - sure, stream, scratch + (<usize>n << 3));
  sure = 0;
  for (let i = 0; i < n; i++) {
    sure += <i32>sureCopies(numberAt(weights, i), count);
    setIndex(tally, i, indexAt(tally, i) + sure);
  }
}

/** Each particle rounds its expected offspring up or down on its own, so the total is `count` only on average. */
export function tallyBranching(tally: usize, weights: usize, n: i32, count: i32, stream: usize, scratch: usize): void {
  let total = 0;
  for (let i = 0; i < n; i++) {
    const copies = sureCopies(numberAt(weights, i), count);
    total += <i32>copies + <i32>drawBernoulli(stream, numberAt(weights, i) * <f64>count - copies);
    setIndex(tally, i, total);
  }
}

/** `ancestors` has room for one more than the tally's total. */
export function listAncestors(ancestors: usize, tally: usize, n: i32): void {
  const count = indexAt(tally, n - 1);
  memory.fill(ancestors, 0, <usize>count << 2);
  // Of the particles whose offspring begin at one place, only the last has any.
  for (let i = 1; i < n; i++) setIndex(ancestors, indexAt(tally, i - 1), i);
  let ancestor = 0;
  for (let j = 0; j < count; j++) setIndex(ancestors, j, (ancestor = max(ancestor, indexAt(ancestors, j))));
}

/** Row j of `out` becomes row `ancestors[j]` of `rows`. */
export function gatherRows(out: usize, rows: usize, ancestors: usize, count: i32, width: i32): void {
  if (width == 1) {
    for (let j = 0; j < count; j++) setNumber(out, j, numberAt(rows, indexAt(ancestors, j)));
    return;
  }
  const bytes = <usize>width << 3, pairs = bytes & ~15;
  for (let j = 0; j < count; j++, out += bytes) {
    const row = rows + <usize>indexAt(ancestors, j) * bytes;
    for (let at: usize = 0; at < pairs; at += 16) v128.store(out + at, v128.load(row + at));
    if (width & 1) store<f64>(out + pairs, load<f64>(row + pairs));
  }
}
