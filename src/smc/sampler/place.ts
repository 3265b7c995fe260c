import type { Stream } from "../../core/stream.js";
import type { Pointer, TableIndex, Workspace } from "../../core/workspace.js";
import { type AnyTarget, type LoadedSpace, loadSpace } from "../../kernels/load-space.js";
import { type VectorRoot, VectorSpace } from "../../kernels/vector-space.js";
import type { LoadedTarget } from "../../model/loaded.js";
import { loadTarget, type Model } from "../../model/target.js";

/** One distribution on a path. */
export interface Place {
  readonly target: AnyTarget;
  /** The likelihood's exponent. Left out, the target is taken whole. */
  readonly beta?: number;
  /** With it, the distribution is (this model's prior)^(1 − β) × target^β. */
  readonly start?: Model;
}

type Evaluator = (x: Pointer, beta: Pointer, terms: Pointer, gradient: Pointer) => void;

/** The target with the start law as its prior, and its ratio to that law as its likelihood. */
function bridged({ workspace, layout, loaded }: VectorRoot, start: Model): LoadedTarget {
  const { core } = workspace;
  const law = loadTarget(workspace, start);
  const [zero, lawTerms, lawGradient] = [workspace.allocate(1), workspace.allocate(2), workspace.allocate(layout.dim)];
  function evaluator({ gradient }: { readonly gradient: boolean }): TableIndex {
    const whole = core.table.get(loaded.evaluator({ gradient, tempered: false })) as Evaluator;
    const prior = core.table.get(law.evaluator({ gradient, tempered: true })) as Evaluator;
    return workspace.registerHost({ params: ["i32", "i32", "i32", "i32"] }, (x, betaAt, terms, slope) => {
      whole(x, betaAt, terms, slope);
      prior(x, zero, lawTerms, lawGradient);
      const { f64 } = workspace;
      const [at, beta, logStart] = [terms >>> 3, f64[betaAt >>> 3], f64[lawTerms >>> 3]];
      f64[at + 1] = f64[at] === -Infinity ? -Infinity : f64[at] + f64[at + 1] - logStart;
      f64[at] = logStart;
      if (!gradient) return;
      if (beta === 0) core.vectorFill(slope, 0, layout.dim);
      core.vectorScale(slope, beta, slope, layout.dim);
      core.vectorAxpy(slope, 1 - beta, lawGradient, slope, layout.dim);
    });
  }
  return { ...loaded, evaluator, drawPrior: law.drawPrior };
}

/** Loads a place. It allocates, so open places between a mark and a rewind. */
export function openPlace(workspace: Workspace, stream: Stream, { target, beta, start }: Place): LoadedSpace {
  const loaded = loadSpace(workspace, target, stream);
  let { space } = loaded;
  if (start !== undefined) {
    const { root } = space as VectorSpace;
    space = new VectorSpace({ ...root, layout: { ...root.layout, properPrior: true }, loaded: bridged(root, start) });
  }
  return { ...loaded, space: beta === undefined ? space : space.tempered(beta).space };
}
