import { drawCategorical } from "../../random/choice";

/** A transition that the core can make. Each kind extends it with what its routine needs. */
@unmanaged
export class Step {
  /** The table index of a function (step, point). */
  routine: u32;
}

/** `point` is whatever the chain's space takes for one: only the leaves look inside. */
export function runStep(step: Step, point: usize): void {
  call_indirect<void>(step.routine, step, point);
}

@unmanaged
class Composite extends Step {
  count: i32;
  /** The addresses of `count` steps. */
  parts: usize;
  weights: usize;
  stream: usize;
  times: f64;

  @inline part(i: i32): Step {
    return changetype<Step>(load<usize>(this.parts + (<usize>i << 2)));
  }
}

export function compositeBytes(): usize {
  return offsetof<Composite>();
}

function runSequence(sequence: Composite, point: usize): void {
  for (let round: f64 = 0; round < sequence.times; round++) {
    for (let i = 0; i < sequence.count; i++) runStep(sequence.part(i), point);
  }
}

/** Runs the parts in order, `times` over. */
export function initSequence(sequence: Composite, parts: usize, count: i32, times: f64): void {
  sequence.routine = runSequence.index;
  sequence.parts = parts;
  sequence.count = count;
  sequence.times = times;
}

function runChoice(choice: Composite, point: usize): void {
  runStep(choice.part(drawCategorical(choice.stream, choice.weights, choice.count)), point);
}

/** Runs one of the parts, chosen by weight. */
export function initChoice(choice: Composite, parts: usize, count: i32, weights: usize, stream: usize): void {
  choice.routine = runChoice.index;
  choice.parts = parts;
  choice.count = count;
  choice.weights = weights;
  choice.stream = stream;
}
