/** WebAssembly instructions, in the binary format. */

export const I32 = 0x7f;
export const F64 = 0x7c;
export const V128 = 0x7b;
export type ValueType = typeof I32 | typeof F64 | typeof V128;

export const OP = {
  select: 0x1b,
  i32Load: 0x28,
  f64Load: 0x2b,
  i32Store: 0x36,
  f64Store: 0x39,
  i32NotEqual: 0x47,
  i32Less: 0x48,
  i32Add: 0x6a,
  i32Mul: 0x6c,
  i32And: 0x71,
} as const;

export const SIMD = {
  load: 0,
  loadSplat: 10,
  store: 11,
  splat: 20,
  extractLane: 33,
  replaceLane: 34,
  and: 78,
  andNot: 79,
  or: 80,
  select: 82,
  loadLane: 87,
  storeLane: 91,
  loadLow: 93,
} as const;

/** The operators on one double. */
export const SCALAR_OP = {
  ifEqual: 0x61,
  ifLess: 0x63,
  ifLessEqual: 0x65,
  abs: 0x99,
  neg: 0x9a,
  floor: 0x9c,
  sqrt: 0x9f,
  add: 0xa0,
  sub: 0xa1,
  mul: 0xa2,
  div: 0xa3,
  min: 0xa4,
  max: 0xa5,
} as const;

export type Operator = keyof typeof SCALAR_OP;

/** The same on a pair. */
export const PAIR_OP: Readonly<Record<Operator | "smaller" | "larger", number>> = {
  ifEqual: 71,
  ifLess: 73,
  ifLessEqual: 75,
  abs: 236,
  neg: 237,
  floor: 117,
  sqrt: 239,
  add: 240,
  sub: 241,
  mul: 242,
  div: 243,
  min: 244,
  max: 245,
  smaller: 246,
  larger: 247,
};

const NO_RESULT = 0x40;
export const END = 0x0b;
const double = new DataView(new ArrayBuffer(8));

export function pushUnsigned(bytes: number[], value: number): void {
  let rest = value;
  for (; rest > 0x7f; rest >>>= 7) bytes.push((rest & 0x7f) | 0x80);
  bytes.push(rest);
}

/** The body of one function. Every parameter is an integer, and there is no result. */
export class Code {
  readonly parameters: number;
  readonly bytes: number[] = [];
  readonly locals: ValueType[] = [];
  /** Where a function's number is still to be written, and which of the module's own functions is meant. */
  readonly ownCalls: [position: number, own: number][] = [];
  /** The local that holds the module's base address. */
  readonly base: number;

  constructor(parameters = 0) {
    this.parameters = parameters;
    this.base = this.local(I32);
    this.indexed(0x23, 0).set(this.base);
  }

  local(type: ValueType): number {
    return this.parameters + this.locals.push(type) - 1;
  }

  op(code: number): this {
    this.bytes.push(code);
    return this;
  }

  simd(code: number): this {
    return this.indexed(0xfd, code);
  }

  get(local: number): this {
    return this.indexed(0x20, local);
  }

  set(local: number): this {
    return this.indexed(0x21, local);
  }

  tee(local: number): this {
    return this.indexed(0x22, local);
  }

  /** Moves the top of the stack to a new local. */
  keep(type: ValueType): number {
    const local = this.local(type);
    this.set(local);
    return local;
  }

  i32(value: number): this {
    this.bytes.push(0x41);
    let rest = value;
    for (; rest < -64 || rest > 63; rest >>= 7) this.bytes.push((rest & 0x7f) | 0x80);
    return this.op(rest & 0x7f);
  }

  f64(value: number): this {
    double.setFloat64(0, value, true);
    this.bytes.push(0x44);
    for (let i = 0; i < 8; i++) this.bytes.push(double.getUint8(i));
    return this;
  }

  /** Adds a constant to the integer on the stack. */
  plus(value: number): this {
    return value === 0 ? this : this.i32(value).op(OP.i32Add);
  }

  /** Truncates the double on the stack, without a trap. */
  toInteger(): this {
    return this.indexed(0xfc, 2);
  }

  /** Follows a load or a store: how far past the address on the stack it reaches. */
  at(offset: number): this {
    return this.indexed(0, offset);
  }

  /** Follows an instruction on one lane. */
  lane(lane: number): this {
    return this.op(lane);
  }

  callImport(index: number): this {
    return this.indexed(0x10, index);
  }

  /** Own functions are numbered after the imports, which are not all known yet, so this leaves three bytes to fill. */
  callOwn(own: number): this {
    this.ownCalls.push([this.bytes.push(0x10, 0, 0, 0) - 3, own]);
    return this;
  }

  /** Runs the body if the integer on the stack is not 0. */
  when(body: () => void): void {
    this.bytes.push(0x04, NO_RESULT);
    body();
    this.bytes.push(END);
  }

  /** Runs the body again for as long as it leaves an integer other than 0. */
  repeat(body: () => void): void {
    this.bytes.push(0x03, NO_RESULT);
    body();
    this.bytes.push(0x0d, 0, END);
  }

  /** Runs the body with `counter` at 0, step, 2·step, … below `end`, which is positive. */
  count(counter: number, end: number, step: number, body: () => void): void {
    this.i32(0).set(counter);
    if (end <= step) {
      body();
      return;
    }
    this.repeat(() => {
      body();
      this.get(counter).plus(step).tee(counter).i32(end).op(OP.i32Less);
    });
  }

  private indexed(code: number, index: number): this {
    this.bytes.push(code);
    pushUnsigned(this.bytes, index);
    return this;
  }
}
