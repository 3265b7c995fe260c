/**
 * Steps as functions. Each loop is a function of its own: an engine optimises a function only once it is hot, and
 * switches to the faster code only at its next call.
 */
import { Code, F64, I32, OP } from "./code.js";
import { emitKernel } from "./emit-kernel.js";
import { byteOffset, ScalarWriter } from "./emit-scalars.js";
import type { Emitter } from "./emitter.js";
import { LONGEST_SCALAR_STEP } from "./schedule.js";
import type { Buffer, Carry, CountedLoop, DrivenLoop, Loop, Step, Term } from "./term.js";

const LONGEST_FUNCTION = 2 * LONGEST_SCALAR_STEP;
const LARGEST_CARRY_IN_LOCALS = 64;

function lengthOf(steps: readonly Step[]): number {
  return steps.reduce((sum, step) => sum + (step.kind === "scalars" ? step.terms.length : 2), 0);
}

function callNewFunction(emitter: Emitter, caller: Code, emitBody: (code: Code) => void): void {
  const code = new Code();
  emitBody(code);
  caller.callOwn(emitter.module.add(code));
}

function emitStep(emitter: Emitter, code: Code, step: Step): void {
  const [first] = step.terms;
  const { loop } = first;
  if (step.kind === "scalars") new ScalarWriter(emitter, code, step).emitStep(step);
  else if (step.kind === "kernel") callNewFunction(emitter, code, (own) => emitKernel(emitter, own, step));
  else if (loop === undefined) new ScalarWriter(emitter, code).invoke(first);
  else
    callNewFunction(emitter, code, (own) =>
      emitter.withBuffers(loop.buffers, loop.buffers, () => emitLoop(emitter, own, loop)),
    );
}

export function emitSteps(emitter: Emitter, code: Code, steps: readonly Step[]): void {
  if (lengthOf(steps) <= LONGEST_FUNCTION) {
    for (const step of steps) emitter.withBuffers(step.opens, step.closes, () => emitStep(emitter, code, step));
    return;
  }
  for (let start = 0, end = 0; start < steps.length; start = end) {
    for (let length = 0; end < steps.length && length < LONGEST_SCALAR_STEP; end++) length += lengthOf([steps[end]]);
    callNewFunction(emitter, code, (own) => emitSteps(emitter, own, steps.slice(start, end)));
  }
}

function emitLoop(emitter: Emitter, code: Code, { control, steps }: Loop): void {
  if (control.kind === "counted") emitCounted(emitter, code, control, steps);
  else emitDriven(emitter, code, control, steps);
}

function emitDriven(emitter: Emitter, code: Code, { start, advance }: DrivenLoop, steps: readonly Step[]): void {
  const scalars = new ScalarWriter(emitter, code);
  scalars.invoke(start, I32);
  code.when(() =>
    code.repeat(() => {
      emitSteps(emitter, code, steps);
      scalars.invoke(advance, I32);
    }),
  );
}

/** The buffers that a body reaches other than by plain scalar loads and stores in the loop's own function. */
function addressedBuffers(emitter: Emitter, steps: readonly Step[]): Set<Buffer> {
  const addressed = new Set<Buffer>();
  for (const { kind, terms } of steps) {
    for (const { args } of terms) {
      for (const { view } of args)
        if (view && (kind !== "scalars" || view.pointer !== emitter.base)) addressed.add(view.buffer);
    }
  }
  return addressed;
}

/** Either end of a copy: a buffer of the loop's own, or an access from outside. */
type End = Pick<Buffer, "address" | "locals"> & { readonly pointer: Term };

function emitCopy(emitter: Emitter, code: Code, to: End, from: End, size: number): void {
  const scalars = new ScalarWriter(emitter, code);
  if (size > 8 && to.locals === undefined && from.locals === undefined) {
    for (const { pointer, address } of [to, from]) scalars.push(pointer).plus(address);
    emitter.call(code.i32(size), "vectorCopy", [I32, I32, I32]);
    return;
  }
  for (let i = 0; i < size; i++) {
    if (to.locals === undefined) scalars.push(to.pointer);
    if (from.locals === undefined)
      scalars
        .push(from.pointer)
        .op(OP.f64Load)
        .at(from.address + 8 * i);
    else code.get(from.locals[i]);
    if (to.locals === undefined) code.op(OP.f64Store).at(to.address + 8 * i);
    else code.set(to.locals[i]);
  }
}

function emitCounted(emitter: Emitter, code: Code, loop: CountedLoop, steps: readonly Step[]): void {
  const { counter, count, reverse, carries } = loop;
  const isOneFunction = lengthOf(steps) <= LONGEST_FUNCTION;
  const addressed = addressedBuffers(emitter, steps);
  for (const buffer of carries.flatMap(({ current, next }) => [current, next])) {
    if (!isOneFunction || addressed.has(buffer) || buffer.size > LARGEST_CARRY_IN_LOCALS) continue;
    buffer.locals = Array.from({ length: buffer.size }, () => code.local(F64));
  }
  const own = ({ address, locals }: Buffer): End => ({ address, locals, pointer: emitter.base });
  const outer = (access: Term): End => ({ address: byteOffset(access), locals: undefined, pointer: access.args[0] });
  const copyEach = (ends: (carry: Carry) => [End, End]): void => {
    for (const carry of carries) emitCopy(emitter, code, ...ends(carry), carry.current.size);
  };
  copyEach(({ current, initial }) => [own(current), outer(initial)]);
  counter.owner = code;
  counter.local = code.i32(reverse ? count - 1 : 0).keep(I32);
  code.repeat(() => {
    if (!isOneFunction) new ScalarWriter(emitter, code).share(counter);
    emitSteps(emitter, code, steps);
    copyEach(({ current, next }) => [own(current), own(next)]);
    code
      .get(counter.local)
      .plus(reverse ? -1 : 1)
      .tee(counter.local)
      .i32(reverse ? -1 : count)
      .op(OP.i32NotEqual);
  });
  copyEach(({ current, final }) => [outer(final), own(current)]);
}
