// The solver and the likelihood as loops over compiled rounds, which can stop as soon as they have converged.
import { type Resident, resident } from "../../core/pool.js";
import type { Pointer, Workspace } from "../../core/workspace.js";
import { type CompiledGraph, loadGraph } from "../../graph/compile.js";
import type { Expr } from "../../graph/expr.js";
import type { HostFunction, Shape } from "../../graph/node.js";
import { once } from "../../model/definition.js";
import {
  advanceCovariance,
  condition,
  correct,
  double,
  MOST_DOUBLINGS,
  NEGLIGIBLE,
  remainder,
} from "../filter/linear/recursion.js";
import { compileFunction, memoised } from "../filter/routines.js";
import { beginReduction, type Equations, finishReduction, reduce, stateForm } from "./reduction.js";

/** The gain is frozen once no entry of the covariance moves by more than this share of its scale. */
const SETTLED = 1e-13;

const equationsOf = ([lead, current, lag, shocks, persistence]: readonly Expr[]): Equations => ({
  lead,
  current,
  lag,
  shocks,
  persistence,
});

function compileDoubling(rows: number, columns: number): CompiledGraph {
  const shapes = [
    [rows, columns],
    [rows, rows],
    [columns, columns],
  ];
  return compileFunction(shapes, (sum, left, right) => {
    const next = double({ sum, left, right });
    return [next.sum, next.left, next.right, remainder(next)];
  });
}

/** Rounds that map some arrays to new ones and a size. The arrays start in `start`, and `run` gives where they end. */
function loadRounds(workspace: Workspace, compiled: CompiledGraph, sizes: readonly number[], tolerance: number) {
  const { call } = loadGraph(workspace, compiled);
  const sides = [0, 1].map(() => sizes.map((size) => workspace.allocate(size)));
  const size = workspace.allocate(1);
  const calls = [0, 1].map((side) => [...sides[side], ...sides[1 - side], size]);
  return {
    start: sides[0],
    run(): readonly Pointer[] | undefined {
      for (let round = 0; round <= MOST_DOUBLINGS; round++) {
        call(...calls[round & 1]);
        if (workspace.f64[size >>> 3] < tolerance) return sides[1 - (round & 1)];
        if (!(workspace.f64[size >>> 3] < Infinity)) break;
      }
      return undefined;
    },
  };
}

export interface Solver {
  /** Where the five matrices of the equations go. */
  readonly inputs: readonly Pointer[];
  readonly lagged: Pointer;
  /** Gives where the impact matrix lies, or nothing unless the equations are determinate. */
  solve(): Pointer | undefined;
}

/** For n variables and m shocks. */
const solverCode = memoised((key: string) => {
  const [n, m] = key.split(",").map(Number);
  const square = [n, n];
  const shapes: Shape[] = [square, square, square, [n, m], [m, m]];
  return {
    begin: compileFunction(shapes, (...given) => Object.values(beginReduction(equationsOf(given)))),
    round: compileFunction([square, square, square, square], (lead, current, lag, first) => {
      const { next, size } = reduce({ lead, current, lag, first });
      return [...Object.values(next), size];
    }),
    finish: compileFunction([...shapes, square], (...given) => {
      const { lagged, impact } = finishReduction(equationsOf(given), given[5]);
      return [lagged, impact.sum, impact.left, impact.right];
    }),
    doubling: compileDoubling(n, m),
  };
});

function loadSolver(workspace: Workspace, n: number, m: number): Solver {
  const code = solverCode(`${n},${m}`);
  const inputs = [n * n, n * n, n * n, n * m, m * m].map((size) => workspace.allocate(size));
  const lagged = workspace.allocate(n * n);
  const [begin, finish] = [code.begin, code.finish].map((compiled) => loadGraph(workspace, compiled).call);
  const reduction = loadRounds(workspace, code.round, [n * n, n * n, n * n, n * n], NEGLIGIBLE);
  const series = loadRounds(workspace, code.doubling, [n * m, n * n, m * m], NEGLIGIBLE * NEGLIGIBLE);
  return {
    inputs,
    lagged,
    solve() {
      begin(...inputs, ...reduction.start);
      const reduced = reduction.run();
      if (reduced === undefined) return undefined;
      finish(...inputs, reduced[3], lagged, ...series.start);
      return series.run()?.[0];
    },
  };
}

const solvers = memoised((key: string) => {
  const [n, m] = key.split(",").map(Number);
  return resident((workspace) => loadSolver(workspace, n, m));
});

export function solverFor(variables: number, shocks: number): Resident<Solver> {
  return solvers(`${variables},${shocks}`);
}

function compileFilter(n: number, m: number, k: number) {
  const size = n + m;
  const [state, view, noise] = [
    [size, size],
    [k, size],
    [k, k],
  ];
  const shock = [m, m];
  return {
    form: compileFunction([[n, n], [n, m], shock, shock], (lagged, impact, persistence, covariance) => {
      const [transition, spread] = stateForm(lagged, impact, persistence, covariance);
      return [transition, spread, spread, transition, transition.transpose()];
    }),
    doubling: compileDoubling(size, size),
    covariance: compileFunction(
      [state, state, state, view, noise, [k]],
      (from, transition, spread, seen, error, present) => {
        const { factor, gain, logPeak, covariance } = condition(from, seen, error, present);
        const next = advanceCovariance(covariance, transition, spread);
        const scale = next.diag().abs().sqrt();
        const moved = next
          .sub(from)
          .abs()
          .greater(scale.reshape([size, 1]).mul(scale).mul(SETTLED));
        return [next, factor, gain, logPeak, moved.sum()];
      },
    ),
    mean: compileFunction(
      [[size], state, view, [k], noise, view, [], [k], [k]],
      (from, transition, seen, offset, factor, gain, logPeak, y, present) => {
        const error = y.sub(seen.matmul(from)).sub(offset).mul(present);
        const { mean, logDensity } = correct(from, error, { factor, gain, logPeak });
        return [transition.matmul(mean), logDensity];
      },
    ),
  };
}

const filterCode = memoised((key: string) =>
  compileFilter(...(key.split(",").map(Number) as [number, number, number])),
);

/**
 * The log increments of `length` observations of k series. Its arguments are the five matrices of the equations, the
 * shocks' covariance, the observation's matrix, covariance and offset, the series, and which entries are present.
 * They are all −∞ unless the equations are determinate and the state stationary.
 */
export function likelihoodFor(n: number, m: number, k: number, length: number): HostFunction["run"] {
  const size = n + m;
  const code = once(() => filterCode(`${n},${m},${k}`));
  const loaded = resident((workspace) => {
    const solver = loadSolver(workspace, n, m);
    const room = (...sizes: number[]): Pointer[] => sizes.map((count) => workspace.allocate(count));
    const own = room(m * m, k * size, k * k, k, length * k, length * k);
    const [shocks, view, noise, offset, series, present] = own;
    const [transition, spread, factor, gain, logPeak, moved, terms] = room(
      size * size,
      size * size,
      k * k,
      k * size,
      1,
      1,
      length,
    );
    const [means, covariances] = [room(size, size), room(size * size, size * size)];
    const [form, stepCovariance, stepMean] = [code().form, code().covariance, code().mean].map(
      (compiled) => loadGraph(workspace, compiled).call,
    );
    const squares = [size * size, size * size, size * size];
    const stationary = loadRounds(workspace, code().doubling, squares, NEGLIGIBLE * NEGLIGIBLE);
    const sameGaps = (row: Pointer): boolean => {
      const { f64 } = workspace;
      for (let at = row >>> 3, end = at + k; at < end; at++) if (f64[at] !== f64[at - k]) return false;
      return true;
    };
    const run = (): boolean => {
      const impact = solver.solve();
      if (impact === undefined) return false;
      form(solver.lagged, impact, solver.inputs[4], shocks, transition, spread, ...stationary.start);
      const first = stationary.run();
      if (first === undefined) return false;
      workspace.copy(covariances[0], first[0], size * size);
      workspace.view(means[0], size).fill(0);
      for (let t = 0, side = 0; t < length; t++) {
        const row = 8 * k * t;
        if (t === 0 || workspace.f64[moved >>> 3] !== 0 || !sameGaps(present + row)) {
          const [from, to] = [covariances[side], covariances[1 - side]];
          stepCovariance(from, transition, spread, view, noise, present + row, to, factor, gain, logPeak, moved);
          side = 1 - side;
        }
        const [from, to] = [means[t & 1], means[1 - (t & 1)]];
        stepMean(from, transition, view, offset, factor, gain, logPeak, series + row, present + row, to, terms + 8 * t);
      }
      return true;
    };
    return { inputs: [...solver.inputs, ...own], terms, run };
  });
  return (args: readonly Float64Array[], out: Float64Array): void =>
    loaded(({ inputs, terms, run }, workspace) => {
      for (let i = 0; i < inputs.length; i++) workspace.write(inputs[i], args[i]);
      if (run()) out.set(workspace.view(terms, length));
      else out.fill(-Infinity);
    });
}
