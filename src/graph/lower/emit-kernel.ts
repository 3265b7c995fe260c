/** A fused loop: the walk over its tiles, and the core's passes. */
import { type Code, F64, I32, OP, SCALAR_OP, type ValueType } from "./code.js";
import { ScalarWriter } from "./emit-scalars.js";
import { emitStage, type Tile } from "./emit-stage.js";
import type { Emitter } from "./emitter.js";
import { type KernelPlan, planKernel } from "./kernel-plan.js";
import { isAction, type Step, type Term, viewIn } from "./term.js";

/** Sets what the loop accumulates into to the result over no elements. */
function emitInitialValues(emitter: Emitter, code: Code, terms: readonly Term[]): void {
  const scalars = new ScalarWriter(emitter, code);
  for (const { op, args, domain, value } of terms.filter((term) => isAction(term) && term.op !== "store")) {
    const { strides } = viewIn(args[1]);
    const count =
      value > 0 ? value : domain.reduce((size, length, axis) => size * (strides[axis] === 0 ? 1 : length), 1);
    scalars.pushAddress(args[1]).f64(op === "storeMax" ? Number.NEGATIVE_INFINITY : 0);
    if (count === 1) code.op(OP.f64Store).at(0);
    else emitter.call(code.i32(count), "vectorFill", [I32, F64, I32]);
  }
}

/** A pass works on blocks, or on memory where it lies when the domain is one row. */
function emitPass(emitter: Emitter, code: Code, tile: Tile, pass: Term): void {
  const { op, args, orders, name, value: width } = pass;
  const scalars = new ScalarWriter(emitter, code);
  const inPlace = (load: Term): Code => {
    const stride = 8 * viewIn(load).strides[viewIn(load).strides.length - 1];
    return scalars.pushAddress(load).get(tile.corner[1]).i32(stride).op(OP.i32Mul).op(OP.i32Add);
  };
  const array = (term: Term): Code => {
    const block = tile.blocks.get(term);
    return block === undefined ? inPlace(term) : code.get(code.base).plus(block);
  };
  const count = (): Code => code.get(tile.rows).get(tile.columns).op(OP.i32Mul);
  const integers = (length: number): ValueType[] => new Array(length).fill(I32);
  if (op === "call") {
    for (const order of orders) code.i32(order);
    for (const term of [pass, ...args]) array(term);
    emitter.call(count(), `${name}Pass`, integers(orders.length + args.length + 2));
  } else if (op === "storeLogSum") {
    scalars.pushAddress(args[1]);
    array(args[0]);
    emitter.call(count(), `${name}Sum`, integers(2), F64);
    scalars.push(args[1]).op(SCALAR_OP.add).op(OP.f64Store).at(0);
  } else if (op === "rowProducts") {
    array(pass);
    inPlace(args[0]);
    scalars.pushAddress(args[1]);
    emitter.call(count().i32(width).i32(width), "matVec", integers(6));
  } else {
    scalars.pushAddress(args[1]);
    inPlace(args[2]);
    array(args[0]);
    emitter.call(count().i32(width).i32(width), "matTVecAdd", integers(6));
  }
}

/** Gives a block to each term that one stage hands to another. A pass overwrites an argument that only it reads. */
function assignBlocks({ stages }: KernelPlan, borrow: () => number): Map<Term, number> {
  const blocks = new Map<Term, number>();
  for (const { leaves, calls } of stages) {
    for (const term of leaves) if (!blocks.has(term)) blocks.set(term, borrow());
    for (const call of calls.filter((pass) => !isAction(pass))) {
      const [arg] = call.args;
      blocks.set(call, arg.step === call.step && arg.uses === 1 ? (blocks.get(arg) as number) : borrow());
    }
  }
  return blocks;
}

/** Sets `size` to what is left of `length` from `start`, up to `most`. */
function emitTileSize(code: Code, size: number, start: number, length: number, most: number): void {
  const remainder = length % most;
  const lastStart = length - remainder;
  code.i32(most);
  if (remainder > 0) code.i32(remainder).get(start).i32(lastStart).op(OP.i32Less).op(OP.select);
  code.set(size);
}

export function emitKernel(emitter: Emitter, code: Code, { terms }: Step): void {
  const plan = planKernel(terms);
  const { lengths, tileRows, tileColumns } = plan;
  const borrowed: number[] = [];
  const borrow = (): number => borrowed[borrowed.push(emitter.borrow(tileRows * tileColumns)) - 1];
  const tile: Tile = {
    plan,
    corner: lengths.map(() => code.local(I32)),
    rows: code.local(I32),
    columns: code.local(I32),
    blocks: assignBlocks(plan, borrow),
  };
  const rowAxis = lengths.length - 2;
  const walk = (axis: number): void => {
    if (axis < lengths.length) {
      code.count(tile.corner[axis], lengths[axis], axis < rowAxis ? 1 : axis === rowAxis ? tileRows : tileColumns, () =>
        walk(axis + 1),
      );
      return;
    }
    emitTileSize(code, tile.rows, tile.corner[rowAxis], lengths[rowAxis], tileRows);
    emitTileSize(code, tile.columns, tile.corner[rowAxis + 1], lengths[rowAxis + 1], tileColumns);
    for (const stage of plan.stages) {
      if (stage.terms.length + stage.leaves.length > 0) emitStage(emitter, code, tile, stage);
      for (const call of stage.calls) emitPass(emitter, code, tile, call);
    }
  };
  emitInitialValues(emitter, code, terms);
  walk(0);
  for (const address of borrowed) emitter.release(address, tileRows * tileColumns);
}
