// The loop of `sample`. It is here because V8 takes longer to optimise a JavaScript loop than a small model takes to run.
import { seekChildStream } from "../../random/stream";
import { KNOWS_NOTHING, Point } from "../point";
import { Counters } from "../target";
import { clearRecord, TransitionRecord } from "./record";
import { runStep, Step } from "./step";

/** Where a chain is in time. src/kernels/chain.ts mirrors the layout. */
@unmanaged
export class Clock {
  iteration: f64;
  warmup: f64;
}

@unmanaged
class Run {
  step: Step;
  point: usize;
  clock: Clock;
  record: TransitionRecord;
  counters: Counters;
  stream: usize;
  /** The position, for a chain on real vectors; otherwise 0. */
  x: usize;
  /** Table indices: of a function (x, out) that writes a draw, and of one that gives the untempered log density. */
  report: u32;
  logDensity: u32;
  w0: u32;
  w1: u32;
  w2: u32;
  w3: u32;
}

export function runBytes(): usize {
  return offsetof<Run>();
}

export function initRun(
  run: Run, step: Step, point: usize, clock: Clock, record: TransitionRecord, counters: Counters, stream: usize,
): void {
  run.step = step;
  run.point = point;
  run.clock = clock;
  run.record = record;
  run.counters = counters;
  run.stream = stream;
}

export function setRunReport(run: Run, x: usize, report: u32, logDensity: u32): void {
  run.x = x;
  run.report = report;
  run.logDensity = logDensity;
}

export function setRunKey(run: Run, w0: u32, w1: u32, w2: u32, w3: u32): void {
  run.w0 = w0;
  run.w1 = w1;
  run.w2 = w2;
  run.w3 = w3;
}

/** Makes transitions, all into one fresh record. */
export function runTransitions(run: Run, count: f64): void {
  const clock = run.clock;
  clearRecord(run.record);
  for (let i: f64 = 0; i < count; i++) {
    // Child 0 of the chain's key chose its start.
    seekChildStream(run.stream, run.w0, run.w1, run.w2, run.w3, clock.iteration + 1);
    runStep(run.step, run.point);
    clock.iteration += 1;
  }
}

function logDensityOf(run: Run): f64 {
  const point = changetype<Point>(run.point);
  const cached = run.x != 0 && point.knows != KNOWS_NOTHING;
  return cached ? point.logPrior + point.logLikelihood : call_indirect<f64>(run.logDensity);
}

/** The record's fields before `moves`, between the log density and the failures. src/run/stats.ts names them. */
const RECORDED_BYTES = offsetof<TransitionRecord>("moves");

/** Makes draws, and writes for each a row of `width` values and a row of statistics. */
export function runDraws(run: Run, draws: i32, thin: f64, values: usize, width: usize, stats: usize): void {
  const record = run.record;
  for (let draw = 0; draw < draws; draw++, values += width << 3, stats += RECORDED_BYTES + 16) {
    const failures = run.counters.failures;
    runTransitions(run, thin);
    call_indirect<void>(run.report, run.x, values);
    store<f64>(stats, logDensityOf(run));
    store<f64>(stats, record.acceptSum / record.moves, 8);
    for (let at: usize = 8; at < RECORDED_BYTES; at += 8) store<f64>(stats + at, load<f64>(changetype<usize>(record) + at), 8);
    store<f64>(stats + RECORDED_BYTES, run.counters.failures - failures, 8);
  }
}
