// The routines on a symmetric matrix A(x) from which every metric's derivatives are made. Each contracts the derivative
// of A down to a vector or a matrix, so no array with three indices of the dimension is formed.
import * as build from "../../graph/build.js";
import { matrixProduct } from "../../graph/compose.js";
import { mapLeading, pullback, pushforward } from "../../graph/derive/index.js";
import type { Graph, Node } from "../../graph/node.js";
import { applyGraph } from "../../graph/traverse.js";
import type { Program } from "../../model/program.js";
import type { Patch } from "./patch.js";

/** A, both whole and as a map of vectors. */
export interface MatrixField {
  matrix(): Node;
  times(vector: Node): Node;
}

/** In the order that the extension's `setRoutines` takes them. */
export const ROUTINES = ["matrix", "product", "pull", "push", "pair", "bend"] as const;

export type RoutineName = (typeof ROUTINES)[number];

export function fieldOfMatrix(matrix: Node): MatrixField {
  return { matrix: () => matrix, times: (vector) => matrixProduct(matrix, vector) };
}

/** The whole matrix is the product mapped over the axes, so the work that they share is done once. */
export function fieldOfProduct({ inputs, position }: Patch, times: (vector: Node) => Node): MatrixField {
  const [dim] = position.shape;
  function matrix(): Node {
    const vector = build.input([dim]);
    const axes = Float64Array.from({ length: dim * dim }, (_, at) => Number(at % (dim + 1) === 0));
    const graph = { inputs: [...inputs, vector], outputs: [times(vector)] };
    return mapLeading(graph, [...inputs, build.dataNode(axes, [dim, dim])], [false, false, false, true])[0];
  }
  return { matrix, times };
}

/** The Hessian of minus the tempered log density. */
export function hessianField(patch: Patch, program: Program): MatrixField {
  const [prior, likelihood] = applyGraph(program.terms(), [patch.whole]);
  const total = build.add(prior, build.mulOrZero(patch.beta, likelihood));
  const { cotangents } = pullback([total], [build.constant(-1)], [patch.position]);
  return fieldOfProduct(patch, (vector) => pushforward(cotangents, [patch.position], [vector]).tangents[0]);
}

/** JᵀJ for the Jacobian J of a node. */
export function pullbackField(patch: Patch, image: Node): MatrixField {
  const at = [patch.position];
  return fieldOfProduct(patch, (vector) => {
    const { outputs, tangents } = pushforward([image], at, [vector]);
    return pullback(outputs, tangents, at).cotangents[0];
  });
}

/**
 * After the patch's inputs: `matrix` gives A; `product`, v → A·v; `pull`, W → ∇⟨W, A⟩; `push`, u → the derivative of A
 * along u; `pair`, (u, v) → ∇(uᵀ·A·v); and `bend`, (u, v) → the derivative of A·v along u.
 */
export function routineGraph(name: RoutineName, { inputs, position }: Patch, field: MatrixField): Graph {
  const [dim] = position.shape;
  const [u, v, weights] = [build.input([dim]), build.input([dim]), build.input([dim, dim])];
  const back = (node: Node, seed: Node): readonly Node[] => pullback([node], [seed], [position]).cotangents;
  const along = (node: Node): readonly Node[] => pushforward([node], [position], [u]).tangents;
  const graphs: Record<RoutineName, () => Graph> = {
    matrix: () => ({ inputs, outputs: [field.matrix()] }),
    product: () => ({ inputs: [...inputs, v], outputs: [field.times(v)] }),
    pull: () => ({ inputs: [...inputs, weights], outputs: back(field.matrix(), weights) }),
    push: () => ({ inputs: [...inputs, u], outputs: along(field.matrix()) }),
    pair: () => ({ inputs: [...inputs, u, v], outputs: back(field.times(v), u) }),
    bend: () => ({ inputs: [...inputs, u, v], outputs: along(field.times(v)) }),
  };
  return graphs[name]();
}
