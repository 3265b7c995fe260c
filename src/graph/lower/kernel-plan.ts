/**
 * The shape of a fused loop. It walks its domain in tiles that fit the first-level cache. On each tile, stages of
 * inline arithmetic alternate with the core's passes, and hand their results on through blocks of memory.
 */
import { callsByDepth } from "./emit-scalars.js";
import { callsCore, isAccess, isAction, NO_LOOPS, type Term, viewIn } from "./term.js";

export interface Stage {
  /** The arithmetic and the writes in its loop. */
  readonly terms: Term[];
  /** What its loop leaves in blocks. */
  readonly leaves: Term[];
  /** The passes that follow its loop. */
  readonly calls: readonly Term[];
}

export interface KernelPlan {
  /** The domain, with axes joined where memory allows. It has two or more; the last are rows and columns. */
  readonly lengths: readonly number[];
  /** The bytes that each load and place moves along those axes. */
  readonly strides: ReadonlyMap<Term, readonly number[]>;
  readonly tileRows: number;
  readonly tileColumns: number;
  readonly stages: readonly Stage[];
}

/** The sums of logarithms in the core take up to 512 elements. */
const TILE = 256;
const TILE_WITH_MANY_BLOCKS = 128;
const MANY_BLOCKS = 8;
/** The entries of a matrix that can stay in the cache from its product to that of its transpose. */
const MATRIX_TILE = 2816;
const FEWEST_MATRIX_ROWS = 32;

/** The arguments that a pass reads. */
export function inputsOf({ op, args }: Term): readonly Term[] {
  return op === "call" ? args : args.slice(0, op === "rowProducts" ? 0 : 1);
}

function joinAxes(terms: readonly Term[]): Pick<KernelPlan, "lengths" | "strides"> {
  const { domain } = terms[0];
  const accesses = new Set<Term>();
  for (const term of terms)
    for (const arg of term.args) if (isAccess(arg) && arg.domain !== NO_LOOPS) accesses.add(arg);
  const all = Array.from(accesses, (access) => viewIn(access).strides);
  const lengths: number[] = [];
  const axes: number[] = [];
  for (let axis = 0; axis < domain.length; axis++) {
    const joins = axis > 0 && all.every((strides) => strides[axis - 1] === strides[axis] * domain[axis]);
    if (joins) axes.pop();
    lengths.push(domain[axis] * (joins ? (lengths.pop() as number) : 1));
    axes.push(axis);
  }
  if (lengths.length === 1) {
    lengths.unshift(1);
    axes.unshift(-1);
  }
  const strides = new Map<Term, number[]>();
  for (const access of accesses)
    strides.set(
      access,
      axes.map((axis) => (axis < 0 ? 0 : 8 * viewIn(access).strides[axis])),
    );
  return { lengths, strides };
}

/** Passes run as early as they can, and arithmetic as late. A write waits for a stage that has a loop anyway. */
function splitIntoStages(terms: readonly Term[], isInMemory: (term: Term) => boolean): Stage[] {
  const stages: Stage[] = [...callsByDepth(terms), []].map((calls) => ({ terms: [], leaves: [], calls }));
  const needsLoop = (term: Term): boolean => term.domain === NO_LOOPS || !(callsCore(term) || isInMemory(term));
  const loops = stages.map(({ calls }) => calls.length === 0 || calls.some((call) => inputsOf(call).some(needsLoop)));
  const firstUse = new Map<Term, number>();
  const lastUse = new Map<Term, number>();
  const passed = new Set<Term>();
  const stageOf = (term: Term): number => {
    if (callsCore(term)) return term.level - 1;
    return isAction(term) ? loops.indexOf(true, term.level) : (firstUse.get(term) as number);
  };
  for (const term of terms.toReversed()) {
    const stage = stageOf(term);
    const { terms: inline, leaves } = stages[stage];
    if (callsCore(term)) {
      for (const arg of inputsOf(term).filter(needsLoop)) {
        if (arg.step === term.step) passed.add(arg);
        else if (!leaves.includes(arg)) leaves.push(arg);
      }
    } else {
      inline.push(term);
      if (passed.has(term) || (lastUse.get(term) ?? stage) > stage) leaves.push(term);
    }
    for (const arg of term.args) {
      firstUse.set(arg, Math.min(firstUse.get(arg) ?? stage, stage));
      lastUse.set(arg, Math.max(lastUse.get(arg) ?? stage, stage));
    }
  }
  for (const stage of stages) {
    stage.terms.reverse();
    stage.leaves.reverse();
  }
  return stages;
}

export function planKernel(terms: readonly Term[]): KernelPlan {
  const { lengths, strides } = joinAxes(terms);
  const [rows, columns] = lengths.slice(-2);
  const isOneRow = lengths.length === 2 && rows === 1;
  const stages = splitIntoStages(terms, (term) => isOneRow && term.op === "load" && strides.get(term)?.[1] === 8);
  if (stages.length === 1) return { lengths, strides, tileRows: rows, tileColumns: columns, stages };
  const blocks = stages.reduce((sum, stage) => sum + stage.leaves.length, 0);
  const widest = terms.reduce((most, { op, value }) => (op === "rowProducts" ? Math.max(most, value) : most), 1);
  const matrixRows = Math.max(FEWEST_MATRIX_ROWS, 8 * Math.floor(MATRIX_TILE / 8 / widest));
  const tile = Math.min(matrixRows, blocks > MANY_BLOCKS ? TILE_WITH_MANY_BLOCKS : TILE);
  const tileRows = Math.max(1, Math.min(rows, Math.floor(tile / columns)));
  return { lengths, strides, tileRows, tileColumns: Math.min(columns, tile), stages };
}
