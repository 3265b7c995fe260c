/** Straight-line code on locals. */
import { type Code, F64, I32, OP, type Operator, PAIR_OP, SCALAR_OP, SIMD, V128, type ValueType } from "./code.js";
import type { Emitter } from "./emitter.js";
import { callsCore, type Step, type Term, viewIn } from "./term.js";

/** The core's functions that take two arguments in one vector for about the price of one. */
const PAIRED: ReadonlySet<string> = new Set(["exp", "log", "log1p", "expm1", "tanh", "sin", "cos"]);

function typeOf({ op }: Term): ValueType {
  return op === "given" || op === "integer" || op === "advance" ? I32 : F64;
}

/** The bytes from an access's pointer to its first element. */
export function byteOffset(access: Term): number {
  const { buffer, offset } = viewIn(access);
  return buffer.address + 8 * offset;
}

/** Writes scalar code into one function. It computes the terms of `step` on demand, and fetches any others. */
export class ScalarWriter {
  private readonly emitter: Emitter;
  private readonly code: Code;
  private readonly step: Step | undefined;

  constructor(emitter: Emitter, code: Code, step?: Step) {
    this.emitter = emitter;
    this.code = code;
    this.step = step;
  }

  push(term: Term): Code {
    const { code } = this;
    if (term.owner === code) return code.get(term.local);
    if (term.op === "constant") return code.f64(term.value);
    if (term === this.emitter.base) return code.get(code.base);
    if (term.view !== undefined) {
      const { locals } = term.view.buffer;
      if (locals !== undefined) return code.get(locals[term.view.offset]);
      return this.push(term.args[0]).op(OP.f64Load).at(byteOffset(term));
    }
    if (this.step === undefined || term.step !== this.step) {
      return code
        .get(code.base)
        .op(typeOf(term) === I32 ? OP.i32Load : OP.f64Load)
        .at(this.emitter.slotOf(term));
    }
    this.compute(term);
    return term.uses === 1 && !term.shared ? code : code.tee(this.bind(term));
  }

  pushAddress(access: Term): Code {
    return this.push(access.args[0]).plus(byteOffset(access));
  }

  /** Makes a term available to other functions. */
  share(term: Term): void {
    this.code.get(this.code.base);
    this.push(term)
      .op(typeOf(term) === I32 ? OP.i32Store : OP.f64Store)
      .at(this.emitter.slotOf(term));
  }

  invoke({ name, args, value: count }: Term, result?: ValueType): void {
    for (const operand of args.slice(0, count)) {
      if (operand.view !== undefined) this.pushAddress(operand);
      else if (operand.op === "constant") this.code.i32(operand.value);
      else this.push(operand);
    }
    this.emitter.call(this.code, name, new Array(count).fill(I32), result);
  }

  emitStep({ terms }: Step): void {
    for (const calls of callsByDepth(terms)) this.emitCalls(calls);
    for (const term of terms) {
      if (term.op === "store") this.store(term.args[0], term.args[1]);
      else if (term.shared) this.share(term);
    }
  }

  private bind(term: Term): number {
    term.owner = this.code;
    term.local = this.code.local(typeOf(term));
    return term.local;
  }

  private store(x: Term, place: Term): void {
    const { buffer, offset } = viewIn(place);
    if (buffer.locals !== undefined) {
      this.push(x).set(buffer.locals[offset]);
      return;
    }
    this.push(place.args[0]);
    this.push(x).op(OP.f64Store).at(byteOffset(place));
  }

  /** Makes independent calls, two at a time where the core can. */
  private emitCalls(calls: readonly Term[]): void {
    const { code } = this;
    const waiting = new Map<string, Term>();
    for (const second of calls) {
      const first = waiting.get(second.name);
      if (first === undefined) {
        if (PAIRED.has(second.name)) waiting.set(second.name, second);
        else this.compute(second).set(this.bind(second));
        continue;
      }
      waiting.delete(second.name);
      this.push(first.args[0]).simd(SIMD.splat);
      this.push(second.args[0]).simd(SIMD.replaceLane).lane(1);
      const pair = this.emitter.call(code, `${first.name}Pair`, [V128], V128).keep(V128);
      code.get(pair).simd(SIMD.extractLane).lane(0).set(this.bind(first));
      code.get(pair).simd(SIMD.extractLane).lane(1).set(this.bind(second));
    }
    for (const single of waiting.values()) this.compute(single).set(this.bind(single));
  }

  private compute(term: Term): Code {
    const { code } = this;
    const { op, args } = term;
    switch (op) {
      case "ifLess":
      case "ifLessEqual":
      case "ifEqual":
        this.push(args[2]);
        this.push(args[3]);
        this.push(args[0]);
        return this.push(args[1]).op(SCALAR_OP[op]).op(OP.select);
      case "smaller":
      case "larger":
        // A choice between doubles would become a branch.
        for (const arg of args) this.push(arg).simd(SIMD.splat);
        return code.simd(PAIR_OP[op]).simd(SIMD.extractLane).lane(0);
      case "integer":
        return this.push(args[0]).toInteger();
      case "advance":
        this.push(args[0]);
        return this.push(args[1]).i32(term.value).op(OP.i32Mul).op(OP.i32Add).plus(term.offset);
      case "call": {
        for (const order of term.orders) code.i32(order);
        for (const arg of args) this.push(arg);
        const parameters = [...term.orders.map((): ValueType => I32), ...args.map((): ValueType => F64)];
        return this.emitter.call(code, `${term.name}Scalar`, parameters, F64);
      }
      default:
        this.push(args[0]);
        if (args.length === 2) this.push(args[1]);
        return code.op(SCALAR_OP[op as Operator]);
    }
  }
}

/** Sets each term's level to the most calls on a path to it within its step, and lists the calls of each level from 1. */
export function callsByDepth(terms: readonly Term[]): Term[][] {
  const calls: Term[][] = [];
  for (const term of terms) {
    term.level = 0;
    for (const arg of term.args) if (arg.step === term.step && arg.level > term.level) term.level = arg.level;
    if (!callsCore(term)) continue;
    calls[term.level] ??= [];
    calls[term.level++].push(term);
  }
  return calls;
}
