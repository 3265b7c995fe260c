/** One stage of a fused loop: its walk over a tile, two columns at a time, and then one. */
import { type Code, I32, OP, PAIR_OP, SCALAR_OP, SIMD, V128 } from "./code.js";
import { type Cursor, type LoopState, PairWriter } from "./emit-pairs.js";
import { byteOffset, ScalarWriter } from "./emit-scalars.js";
import type { Emitter } from "./emitter.js";
import type { KernelPlan, Stage } from "./kernel-plan.js";
import { isAccess, NO_LOOPS, type Term } from "./term.js";

export interface Tile {
  readonly plan: KernelPlan;
  /** The locals that hold its first index along each axis, and its size. */
  readonly corner: readonly number[];
  readonly rows: number;
  readonly columns: number;
  /** The address of each term's block. */
  readonly blocks: ReadonlyMap<Term, number>;
}

/** A pointer that moves with the loop, shared by all the accesses that move alike. */
interface Walker {
  readonly local: number;
  readonly pointer: Term;
  readonly strides: readonly number[];
  readonly start: number;
}

/** Short bodies are repeated, each copy with its own accumulators, so that additions do not wait on one another. */
function copiesOfBody({ terms }: Stage, columns: number): number {
  if (columns < 32 || terms.length > 16) return 1;
  return terms.length > 4 ? 2 : 4;
}

class StageWriter {
  private readonly code: Code;
  private readonly tile: Tile;
  private readonly stage: Stage;
  private readonly scalars: ScalarWriter;
  private readonly walkers = new Map<string, Walker>();
  private readonly cursors = new Map<Term, Cursor>();
  private readonly fixed = new Map<Term, number>();
  private readonly accumulators = new Map<Term, number[]>();
  private readonly copies: number;
  private readonly state: LoopState;

  constructor(emitter: Emitter, code: Code, tile: Tile, stage: Stage) {
    this.code = code;
    this.tile = tile;
    this.stage = stage;
    this.scalars = new ScalarWriter(emitter, code);
    this.copies = copiesOfBody(stage, tile.plan.tileColumns);
    const { cursors, fixed, accumulators } = this;
    const block = code.get(code.base).keep(I32);
    this.state = { cursors, fixed, accumulators, block, blocks: tile.blocks, own: new Set(stage.terms) };
    for (const term of stage.leaves) this.prepareOperand(term);
    for (const term of stage.terms) {
      for (const arg of term.args) this.prepareOperand(arg);
      if ((term.op === "storeSum" || term.op === "storeMax") && cursors.get(term.args[1])?.stride === 0) {
        accumulators.set(
          term,
          Array.from({ length: this.copies }, () => code.local(V128)),
        );
      }
    }
  }

  emit(): void {
    const { code, tile } = this;
    const { lengths, tileRows } = tile.plan;
    const rowAxis = lengths.length - 2;
    const sums = [...this.accumulators.keys()];
    const byRow = sums.filter(({ args }) => tile.plan.strides.get(args[1])?.[rowAxis] !== 0);
    const byTile = sums.filter((sum) => !byRow.includes(sum));
    const row = code.get(tile.corner[rowAxis]).keep(I32);
    const emitRow = (): void => {
      this.placeWalkers(tile.corner.with(rowAxis, row));
      this.accumulate(byRow, () => this.emitColumns(tile.columns));
    };
    this.accumulate(byTile, () => {
      if (tileRows === 1) return emitRow();
      const end = code.get(row).get(tile.rows).op(OP.i32Add).keep(I32);
      code.repeat(() => {
        emitRow();
        code.get(row).plus(1).tee(row).get(end).op(OP.i32Less);
      });
    });
  }

  private prepareOperand(term: Term): void {
    if (term.domain === NO_LOOPS) {
      if (!this.fixed.has(term)) this.fixed.set(term, this.scalars.push(term).simd(SIMD.splat).keep(V128));
    } else if (isAccess(term) && !this.cursors.has(term)) {
      const strides = this.tile.plan.strides.get(term) as readonly number[];
      const [pointer] = term.args;
      // An instruction's own offset cannot be negative, nor mend a pointer that has fallen below 0.
      const start = strides.some((stride) => stride < 0) ? byteOffset(term) : 0;
      const key = `${pointer.serial} ${start} ${strides}`;
      const walker = this.walkers.get(key) ?? { local: this.code.local(I32), pointer, strides, start };
      this.walkers.set(key, walker);
      this.cursors.set(term, {
        local: walker.local,
        offset: byteOffset(term) - start,
        stride: strides[strides.length - 1],
      });
    }
  }

  private placeWalkers(indices: readonly number[]): void {
    for (const { local, pointer, strides, start } of this.walkers.values()) {
      this.scalars.push(pointer).plus(start);
      for (const [axis, stride] of strides.entries()) {
        if (stride !== 0) this.code.get(indices[axis]).i32(stride).op(OP.i32Mul).op(OP.i32Add);
      }
      this.code.set(local);
    }
  }

  /** Clears the accumulators of these reductions, runs the loop, and adds them to their places. */
  private accumulate(reductions: readonly Term[], emitLoop: () => void): void {
    const { code } = this;
    for (const term of reductions) {
      const initial = term.op === "storeMax" ? Number.NEGATIVE_INFINITY : 0;
      for (const local of this.accumulators.get(term) as number[]) code.f64(initial).simd(SIMD.splat).set(local);
    }
    emitLoop();
    for (const term of reductions) {
      const fn = term.op === "storeMax" ? "max" : "add";
      const [first, ...others] = this.accumulators.get(term) as number[];
      const { local, offset } = this.cursors.get(term.args[1]) as Cursor;
      code.get(local).get(first);
      for (const other of others) code.get(other).simd(PAIR_OP[fn]);
      code.tee(first).simd(SIMD.extractLane).lane(0).get(first).simd(SIMD.extractLane).lane(1).op(SCALAR_OP[fn]);
      code.get(local).op(OP.f64Load).at(offset).op(SCALAR_OP[fn]).op(OP.f64Store).at(offset);
    }
  }

  /** The pointer into the blocks is also the loop's counter. */
  private emitColumns(count: number): void {
    const { code, copies } = this;
    const { block } = this.state;
    const { lengths, tileColumns } = this.tile.plan;
    const columns = lengths[lengths.length - 1];
    const width = 2 * copies;
    const endAfter = (mask: number): number =>
      code.get(count).i32(mask).op(OP.i32And).i32(8).op(OP.i32Mul).get(block).op(OP.i32Add).keep(I32);
    const [wideEnd, end] = [endAfter(-width), endAfter(-1)];
    const loopUntil = (last: number, step: number, emitBody: () => void): void =>
      code
        .get(block)
        .get(last)
        .op(OP.i32NotEqual)
        .when(() =>
          code.repeat(() => {
            emitBody();
            for (const { local, strides } of this.walkers.values()) {
              const stride = strides[strides.length - 1];
              if (stride !== 0)
                code
                  .get(local)
                  .plus(step * stride)
                  .set(local);
            }
            code
              .get(block)
              .plus(8 * step)
              .tee(block)
              .get(last)
              .op(OP.i32NotEqual);
          }),
        );
    loopUntil(wideEnd, width, () => {
      for (let copy = 0; copy < copies; copy++) new PairWriter(code, this.state, copy, 2).emit(this.stage);
    });
    if (columns % width !== 0 || tileColumns % width !== 0)
      loopUntil(end, 1, () => new PairWriter(code, this.state, 0, 1).emit(this.stage));
  }
}

export function emitStage(emitter: Emitter, code: Code, tile: Tile, stage: Stage): void {
  new StageWriter(emitter, code, tile, stage).emit();
}
