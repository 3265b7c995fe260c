/** What all of a module's functions share while they are written: its imports and its memory. */
import { checkFits } from "../../core/workspace.js";
import type { Code, ValueType } from "./code.js";
import { ModuleWriter } from "./module.js";
import type { Buffer, Term } from "./term.js";

function bytesFor(count: number): number {
  return 16 * Math.ceil(count / 2);
}

export class Emitter {
  readonly module: ModuleWriter = new ModuleWriter();
  readonly base: Term;
  /** The bytes of memory used so far. */
  size = 0;
  private readonly free = new Map<number, number[]>();

  constructor(base: Term) {
    this.base = base;
  }

  /** The address of `count` doubles that nothing has used, or will unless they are released. */
  reserve(count: number): number {
    this.size += bytesFor(count);
    checkFits("compile", this.size, "this graph's data and working arrays");
    return this.size - bytesFor(count);
  }

  /** The address of `count` doubles that hold anything. */
  borrow(count: number): number {
    return this.free.get(bytesFor(count))?.pop() ?? this.reserve(count);
  }

  release(address: number, count: number): void {
    const addresses = this.free.get(bytesFor(count));
    if (addresses === undefined) this.free.set(bytesFor(count), [address]);
    else addresses.push(address);
  }

  /** Gives memory to buffers for the length of some code, unless they have it for good. */
  withBuffers(opens: readonly Buffer[], closes: readonly Buffer[], emit: () => void): void {
    for (const buffer of opens) if (!buffer.isKept) buffer.address = this.borrow(buffer.size);
    emit();
    for (const buffer of closes) if (!buffer.isKept) this.release(buffer.address, buffer.size);
  }

  keep(buffer: Buffer): void {
    if (buffer.isKept) return;
    buffer.address = this.reserve(buffer.size);
    buffer.isKept = true;
  }

  /** Where a scalar waits between the steps that compute and use it. */
  slotOf(term: Term): number {
    if (term.slot < 0) term.slot = this.reserve(1);
    return term.slot;
  }

  call(code: Code, name: string, parameters: readonly ValueType[], result?: ValueType): Code {
    return code.callImport(this.module.imported(name, parameters, result));
  }
}
