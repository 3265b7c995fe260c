/** The body of a fused loop, on a pair of neighbouring elements. A lone element fills both lanes and writes one. */
import { type Code, I32, OP, type Operator, PAIR_OP, SCALAR_OP, SIMD, V128 } from "./code.js";
import type { Stage } from "./kernel-plan.js";
import { isAction, SCATTER_COPIES, type Term } from "./term.js";

/** The current element is `offset` bytes past a local, and the next is `stride` bytes further. */
export interface Cursor {
  readonly local: number;
  readonly offset: number;
  readonly stride: number;
}

export interface LoopState {
  /** The terms that this stage computes. */
  readonly own: ReadonlySet<Term>;
  readonly cursors: ReadonlyMap<Term, Cursor>;
  /** The locals of what does not change in the loop. */
  readonly fixed: ReadonlyMap<Term, number>;
  /** For each reduction along the columns, a local for each copy of the body. */
  readonly accumulators: ReadonlyMap<Term, readonly number[]>;
  /** The local that walks the blocks, and each block's offset from it. */
  readonly block: number;
  readonly blocks: ReadonlyMap<Term, number>;
}

function isPositiveZero({ op, value }: Term): boolean {
  return op === "constant" && Object.is(value, 0);
}

export class PairWriter {
  private readonly code: Code;
  private readonly state: LoopState;
  private readonly copy: number;
  private readonly lanes: 1 | 2;
  private readonly computed = new Map<Term, number>();

  constructor(code: Code, state: LoopState, copy: number, lanes: 1 | 2) {
    this.code = code;
    this.state = state;
    this.copy = copy;
    this.lanes = lanes;
  }

  emit({ terms, leaves }: Stage): void {
    for (const term of leaves) this.store(this.blockOf(term), () => this.push(term));
    for (const term of terms) if (isAction(term)) this.write(term);
  }

  private cursorOf(access: Term): Cursor {
    return this.state.cursors.get(access) as Cursor;
  }

  private blockOf(term: Term): Cursor {
    return { local: this.state.block, offset: this.state.blocks.get(term) as number, stride: 8 };
  }

  /** Pushes the address of a lane, moved by the offset that `index` holds for it, and returns what is left to add. */
  private address({ local, offset, stride }: Cursor, lane: number, index?: Cursor): number {
    const bytes = offset + (2 * this.copy + lane) * stride;
    this.code.get(local).plus(Math.min(bytes, 0));
    if (index !== undefined) {
      const at = this.address(index, lane);
      this.code.op(OP.i32Load).at(at).op(OP.i32Add);
    }
    return Math.max(bytes, 0);
  }

  private load(cursor: Cursor, index?: Cursor): Code {
    const { code } = this;
    const together = this.lanes === 1 || index === undefined || index.stride === 0;
    if (together && (this.lanes === 1 || cursor.stride === 0 || cursor.stride === 8)) {
      const at = this.address(cursor, 0, index);
      return code.simd(this.lanes === 2 && cursor.stride === 8 ? SIMD.load : SIMD.loadSplat).at(at);
    }
    const second = this.address(cursor, 1, index);
    const first = this.address(cursor, 0, index);
    return code.simd(SIMD.loadLow).at(first).simd(SIMD.loadLane).at(second).lane(1);
  }

  private store(cursor: Cursor, pushValue: () => Code, index?: Cursor): void {
    const first = this.address(cursor, 0, index);
    const code = pushValue();
    if (this.lanes === 1) code.simd(SIMD.storeLane).at(first).lane(0);
    else if (cursor.stride === 8) code.simd(SIMD.store).at(first);
    else {
      const pair = code.local(V128);
      code.tee(pair).simd(SIMD.storeLane).at(first).lane(0);
      const second = this.address(cursor, 1, index);
      code.get(pair).simd(SIMD.storeLane).at(second).lane(1);
    }
  }

  private write(action: Term): void {
    const { code } = this;
    const [x, place, offsets] = action.args;
    const cursor = this.cursorOf(place);
    const index = offsets === undefined ? undefined : this.cursorOf(offsets);
    const combine = action.op === "storeMax" ? PAIR_OP.max : PAIR_OP.add;
    const accumulator = this.state.accumulators.get(action)?.[this.copy];
    if (action.op === "store") this.store(cursor, () => this.push(x));
    else if (accumulator !== undefined) {
      code.get(accumulator);
      this.push(x);
      if (this.lanes === 1 && action.op === "storeSum") code.f64(0).simd(SIMD.replaceLane).lane(1);
      code.simd(combine).set(accumulator);
    } else if (index === undefined || (index.stride === 0 && cursor.stride !== 0)) {
      const pushCombined = (): Code => {
        this.load(cursor, index);
        return this.push(x).simd(combine);
      };
      this.store(cursor, pushCombined, index);
    } else this.scatterLanes(x, cursor, index, action.offset);
  }

  /** The two lanes may name the same element, so they are added in turn. */
  private scatterLanes(x: Term, cursor: Cursor, index: Cursor, betweenCopies: number): void {
    const { code } = this;
    const pair = this.push(x).keep(V128);
    const target = code.local(I32);
    for (let lane = 0; lane < this.lanes; lane++) {
      const at = this.address(cursor, lane, index) + ((2 * this.copy + lane) % SCATTER_COPIES) * betweenCopies;
      code.tee(target).get(pair).simd(SIMD.extractLane).lane(lane);
      code.get(target).op(OP.f64Load).at(at).op(SCALAR_OP.add).op(OP.f64Store).at(at);
    }
  }

  private push(term: Term): Code {
    const { code, state } = this;
    const local = state.fixed.get(term) ?? this.computed.get(term);
    if (local !== undefined) return code.get(local);
    if (term.op === "load") this.load(this.cursorOf(term));
    else if (state.own.has(term)) this.compute(term);
    else this.load(this.blockOf(term));
    if (term.uses === 1) return code;
    this.computed.set(term, code.local(V128));
    return code.tee(this.computed.get(term) as number);
  }

  private compute({ op, args }: Term): void {
    if (op === "gather") this.load(this.cursorOf(args[0]), this.cursorOf(args[1]));
    else if (op === "ifLess" || op === "ifLessEqual" || op === "ifEqual") {
      const [left, right, yes, no] = args;
      const [skipsYes, skipsNo] = [isPositiveZero(yes), isPositiveZero(no)];
      if (!skipsYes) this.push(yes);
      if (!skipsNo) this.push(no);
      this.push(left);
      this.push(right)
        .simd(PAIR_OP[op])
        .simd(skipsNo ? SIMD.and : skipsYes ? SIMD.andNot : SIMD.select);
    } else if (op === "min" || op === "max") {
      // Either order of the quick form passes on one argument's NaN, and the two together cost less than the full form.
      const quick = op === "min" ? PAIR_OP.smaller : PAIR_OP.larger;
      const [x, y] = args.map((arg) => this.push(arg).keep(V128));
      this.code.get(x).get(y).simd(quick).get(y).get(x).simd(quick).simd(SIMD.or);
    } else {
      for (const arg of args) this.push(arg);
      this.code.simd(PAIR_OP[op as Operator]);
    }
  }
}
