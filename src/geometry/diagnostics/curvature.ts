import { ModelError } from "../../core/errors.js";
import { required } from "../../core/options.js";
import type { Pointer, Workspace } from "../../core/workspace.js";
import { loadSpace } from "../../kernels/load-space.js";
import { hessianOf } from "../../kernels/optimise/hessian.js";
import type { VectorSpace } from "../../kernels/vector-space.js";
import { TARGET, type Target, targetLayout } from "../../model/target.js";
import { routineLoader } from "../metrics/load.js";
import { checkDense } from "../native.js";

/** Sets `out` to the Hessian of minus the log density at one point, times `vector`. */
export type HessianProduct = (out: Pointer, vector: Pointer) => void;

/** Refuses all but a target of continuous parameters with a gradient. Gives its dimension. */
export function checkSmooth(where: string, target: unknown): number {
  const { dim, hasGradient, parameters } = targetLayout(required(where, "target", target, TARGET));
  if (hasGradient && parameters.every(({ discrete }) => discrete === undefined)) return dim;
  throw new ModelError(
    where,
    "the target has no gradient, or has a discrete parameter",
    "Use covarianceMetric, which needs only draws",
  );
}

/** Exact products from a model's graph; where plain functions are involved, a whole Hessian from differences. */
export function hessianProducts(
  where: string,
  workspace: Workspace,
  target: Target,
): (x: Float64Array) => HessianProduct {
  const space = loadSpace(workspace, target).space as VectorSpace;
  const { dim } = space;
  if (space.root.layout.cannotTravel === undefined) {
    const [product, position] = [routineLoader(where, space, { form: "hessian" })("product"), workspace.allocate(dim)];
    return (x) => {
      workspace.write(position, x);
      return (out, vector) => product(position, position, space.pointer, vector, out);
    };
  }
  checkDense(where, "for a plain function it", dim, "Write the target with model()");
  const [point, matrix] = [space.createPoint(), workspace.allocate(dim * dim)];
  space.requireGradient(where);
  const hessian = hessianOf(workspace, target, {
    dim,
    evaluate(x, gradient) {
      space.write(point, x, where);
      gradient.set(space.readGradient(point, where).map((slope) => -slope));
      return -space.logDensity(point);
    },
  });
  return (x) => {
    workspace.write(matrix, hessian(x));
    return (out, vector) => workspace.core.matVec(out, matrix, vector, dim, dim, dim);
  };
}
