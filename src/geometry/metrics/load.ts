import { match } from "ts-pattern";
import { KernelError, ModelError } from "../../core/errors.js";
import type { Pointer, TableIndex } from "../../core/workspace.js";
import { loadGraph } from "../../graph/compile.js";
import { Expr, nodeOf } from "../../graph/expr.js";
import type { Graph, Node } from "../../graph/node.js";
import { formatShape, sameShape } from "../../graph/shape.js";
import type { CurvedSite } from "../../kernels/integrators/curved.js";
import { checkSymmetric } from "../../kernels/metrics/metric.js";
import type { Point } from "../../kernels/space.js";
import type { VectorSpace } from "../../kernels/vector-space.js";
import { once } from "../../model/definition.js";
import type { Program } from "../../model/program.js";
import { blocksField } from "../blocks/routines.js";
import { checkDense, layOut, nativeOf } from "../native.js";
import { fisherField } from "./fisher.js";
import type { CurvedForm, MetricFunction } from "./metric.js";
import { cachedWith, movedIndices, type Patch, patchOf } from "./patch.js";
import {
  fieldOfMatrix,
  hessianField,
  type MatrixField,
  pullbackField,
  ROUTINES,
  type RoutineName,
  routineGraph,
} from "./routines.js";

/** A metric's form, or the Gaussian approximation to the diffusion, which a proposal uses in the place of one. */
export type SurfaceForm =
  CurvedForm | { readonly form: "moments"; readonly startVariance: number; readonly usesHessian: boolean };

/** What will be asked of a metric besides its value. */
export type Use = "value" | "divergence" | "forces" | "connection";

// `Form` and `Status` in assembly/geometry/metrics/surface.ts.
const FORMS = { matrix: 0, pullback: 0, fisher: 0, blocks: 0, hessian: 1, softAbs: 2, monge: 3, moments: 4 } as const;
const USABLE = 1;

const ALWAYS_SOUND = "softAbs() or mongeMetric(), which are positive definite everywhere";

function routinesFor(form: SurfaceForm, use: Use): readonly RoutineName[] {
  if (form.form === "moments") return form.usesHessian ? ["matrix"] : [];
  if (form.form === "monge") return form.strength > 0 && use !== "value" ? ["product"] : [];
  const byForm = (hessian: RoutineName[], softAbs: RoutineName[], other: RoutineName[]): RoutineName[] =>
    form.form === "hessian" ? hessian : form.form === "softAbs" ? softAbs : other;
  const derivatives: Record<Use, RoutineName[]> = {
    value: [],
    divergence: byForm(["pull"], ["pull", "pair"], ["pull", "bend"]),
    forces: byForm(["pull", "pair"], ["pull"], ["pull", "pair"]),
    connection: byForm(["pull", "push"], ["pull", "push", "pair"], ["pull", "push", "pair"]),
  };
  return ["matrix", ...derivatives[use]];
}

function traced(place: string, trace: MetricFunction, patch: Patch): Node {
  return nodeOf(trace(new Expr(patch.position), patch.context()), place, "the metric's result");
}

function tracedMatrix(place: string, trace: MetricFunction, patch: Patch): Node {
  const [matrix, [dim]] = [traced(place, trace, patch), patch.position.shape];
  if (sameShape(matrix.shape, [dim, dim])) return matrix;
  const problem = `its metric has the shape ${formatShape(matrix.shape)}, and it is to move ${dim} coordinates`;
  throw new KernelError(place, problem, `Return a ${dim} × ${dim} matrix (a vector's diag() is one), or use softAbs()`);
}

function lacksDerivatives(place: string, reason: string, cause?: unknown): KernelError {
  const mend =
    "Write the target with model() and expressions, or use blockMasses, matrixMetric or nuts(), which need only its gradient";
  return new KernelError(place, `it needs the target's higher derivatives, and ${reason}`, mend, { cause });
}

/** Gives a function that compiles and loads one of the routines on the matrix behind a metric. */
export function routineLoader(
  place: string,
  space: VectorSpace,
  form: SurfaceForm,
): (name: RoutineName) => CallableFunction {
  const { workspace, loaded, layout } = space.root;
  const moved = once(() => movedIndices(place, space));
  const patch = once(() => patchOf(space, moved()));
  const keyOf = (...parts: unknown[]): string => JSON.stringify([...parts, moved(), space.isTempered]);
  const graphsOf = (makeField: () => MatrixField): ((name: RoutineName) => Graph) => {
    const field = once(makeField);
    return (name) => routineGraph(name, patch(), field());
  };
  const own = (owner: object, makeField: () => MatrixField) => {
    const graphOf = graphsOf(makeField);
    return (name: RoutineName) =>
      loadGraph(
        workspace,
        cachedWith(owner, keyOf(form.form, name, layout.parameters), () => graphOf(name)),
      ).call;
  };
  const derived = (kind: string, makeField: (patch: Patch, program: Program) => MatrixField) => {
    const { model } = loaded;
    const graphOf = graphsOf(() => makeField(patch(), model?.program as Program));
    return (name: RoutineName) => {
      if (model === undefined) throw lacksDerivatives(place, "density() has none");
      try {
        return model.load(model.program.cached(keyOf(kind, name), () => graphOf(name)));
      } catch (error) {
        if (!(error instanceof ModelError && model.program.definition.callsHost)) throw error;
        throw lacksDerivatives(place, "the model calls a customFunction that has too few", error);
      }
    };
  };
  return match(form)
    .with({ form: "matrix" }, ({ trace }) => own(trace, () => fieldOfMatrix(tracedMatrix(place, trace, patch()))))
    .with({ form: "pullback" }, ({ trace }) => own(trace, () => pullbackField(patch(), traced(place, trace, patch()))))
    .with({ form: "blocks" }, ({ blocks }) => own(blocks, () => blocksField(place, space, patch(), blocks)))
    .with({ form: "fisher" }, () => derived("Fisher", fisherField))
    .otherwise(() => derived("Hessian", hessianField));
}

/** Two counts, of metrics that were not positive definite and of solves that failed, with their warnings. */
function createTally({ chain, place, space }: CurvedSite): Pointer {
  const { workspace } = (space as VectorSpace).root;
  if (chain === undefined) return workspace.allocate(2);
  const tally = chain.carried(2);
  chain.atWarmupEnd(() => workspace.view(tally, 2).fill(0));
  chain.atFinish(({ warnings }) => {
    const [indefinite, unsolved] = workspace.view(tally, 2);
    if (indefinite > 0) {
      const problem = `the metric was not positive definite at ${indefinite} points, which were refused, so a region may be missed`;
      warnings.push({ code: "indefinite-metric", message: `${place}: ${problem}. Use ${ALWAYS_SOUND}.` });
    }
    if (unsolved > 0) {
      const problem = `${unsolved} implicit steps did not converge or could not be retraced, and were refused`;
      const mend = "Raise targetAcceptance, or use lagrangianLeapfrog, which solves nothing";
      warnings.push({ code: "solver-failures", message: `${place}: ${problem}. ${mend}.` });
    }
  });
  return tally;
}

/** A metric bound to a space. */
export interface BoundSurface {
  /** The extension's `Surface`. */
  readonly pointer: Pointer;
  /** Whether the metric is finite and positive definite at a point. */
  isUsable(point: Point): boolean;
  /** Refuses a metric that a chain could not start with. */
  checkStart(point: Point): void;
}

/** `base` is the core's `Metric`. */
export function loadSurface(site: CurvedSite, form: SurfaceForm, use: Use, base: Pointer): BoundSurface {
  const { place } = site;
  const space = site.space as VectorSpace;
  const { dim, root } = space;
  const { workspace } = root;
  const native = nativeOf(workspace);
  if (form.form !== "monge")
    checkDense(place, "it", dim, "Use mongeMetric() or hierarchicalNuts, whose cost is linear");
  const [wanted, load] = [routinesFor(form, use), routineLoader(place, space, form)];
  const indices = ROUTINES.map((name): TableIndex => (wanted.includes(name) ? workspace.register(load(name)) : 0));
  const strength = match(form)
    .with({ form: "softAbs" }, ({ sharpness }) => sharpness)
    .with({ form: "monge" }, (monge) => monge.strength)
    .with({ form: "moments" }, ({ startVariance }) => startVariance)
    .otherwise(() => 0);
  const pointer = workspace.allocateBytes(native.surfaceBytes());
  native.initSurface(pointer, FORMS[form.form], strength, space.pointer, base, createTally(site));
  native.setRoutines(pointer, ...(indices as [number, number, number, number, number, number]));
  layOut(workspace, (address) => native.layOutSurface(pointer, address));
  const isUsable = (point: Point): boolean => native.statusAt(pointer, point) === USABLE;
  function checkStart(point: Point): void {
    if (form.form === "monge" || form.form === "moments") return;
    const usable = isUsable(point);
    if (form.form === "matrix") {
      const entries = Array.from(workspace.view(native.lastMatrix(pointer), dim * dim));
      const rows = Array.from({ length: dim }, (_, i) => entries.slice(i * dim, (i + 1) * dim));
      if (entries.every(Number.isFinite)) checkSymmetric(place, "metric", rows);
    }
    if (usable) return;
    const mend = form.form === "softAbs" ? "Start where the Hessian is finite, or use nuts()" : `Use ${ALWAYS_SOUND}`;
    throw new KernelError(place, "its metric is not finite and positive definite where the chain starts", mend);
  }
  return { pointer, isUsable, checkStart };
}
