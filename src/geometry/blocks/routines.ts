// The graphs that assembly/geometry/integrators/blocks.ts runs. Each takes the position and all the coefficients first.
import { KernelError } from "../../core/errors.js";
import * as build from "../../graph/build.js";
import { pullback } from "../../graph/derive/index.js";
import { Expr, lift } from "../../graph/expr.js";
import type { Graph, InputNode, Node } from "../../graph/node.js";
import { applyGraph } from "../../graph/traverse.js";
import type { VectorSpace } from "../../kernels/vector-space.js";
import type { Patch } from "../metrics/patch.js";
import { fieldOfProduct, type MatrixField } from "../metrics/routines.js";
import { Partition, type PlacedBlock, placeBlocks } from "./layout.js";
import type { MassBlock } from "./masses.js";

/** One gradient counts for at most this many times the mass. Uncapped, learning overflows in a funnel. */
const MOST_SURPRISE = 10;

/** The derivatives of ⟨weights, mass⟩ in each of a block's arguments. */
function slopesOf({ mass }: PlacedBlock, args: readonly Node[], weights: Expr): Node[] {
  const seed = build.input(weights.shape);
  const { cotangents } = pullback([mass.outputs[0]], [seed], mass.inputs);
  return applyGraph({ inputs: [...mass.inputs, seed], outputs: cotangents }, [...args, weights.node]);
}

function solveWith(factor: Expr, right: Expr): Expr {
  return factor.solveLower(factor.solveLower(right), { transposed: true });
}

/** M⁻¹ − v·vᵀ: the derivative in M of log det M + pᵀM⁻¹p, where v = M⁻¹p. */
function denseWeights(factor: Expr, v: Expr): Expr {
  const [size] = v.shape;
  return solveWith(factor, lift(1).broadcastTo([size]).diag()).sub(v.reshape([size, 1]).mul(v));
}

export class BlockGraphs {
  private readonly blocks: readonly PlacedBlock[];
  private readonly partition: Partition;
  private readonly position: InputNode;
  private readonly coefficients: InputNode;

  constructor(blocks: readonly PlacedBlock[], dim: number) {
    this.blocks = blocks;
    this.partition = new Partition(blocks);
    this.position = build.input([dim]);
    this.coefficients = build.input([blocks.reduce((sum, { start }) => sum + start.length, 0)]);
  }

  /** → the inverse of each diagonal mass, and the log determinant. */
  weigh(): Graph {
    return this.graph([], this.weights(this.partition.split(this.position)));
  }

  /**
   * (gradient, momentum, inverse masses, step) → the position, the momentum and `weigh`'s results after half a kick and
   * each block's exact flow: all but the last for half a step, the last for a whole one, and the others again in reverse.
   */
  flow(): Graph {
    const { blocks, partition } = this;
    const [gradient, momentum, inverse, step] = [this.vector(), this.vector(), this.vector(), build.input([])];
    const [x, g, before, known] = [this.position, gradient, momentum, inverse].map((vector) => partition.split(vector));
    const p = before.map((part, k) => new Expr(step).mul(0.5).mul(new Expr(g[k])).add(new Expr(part)).node);
    const moved = new Set<number>();
    const outward = blocks.map((_, k) => k);
    for (const k of [...outward, ...outward.slice(0, -1).reverse()]) {
      const block = blocks[k];
      const time = new Expr(step).mul(k === blocks.length - 1 ? 1 : 0.5);
      const [args, own] = [this.argumentsOf(block, x), new Expr(p[k])];
      const mass = this.massOf(block, x);
      const isFresh = block.given.every((list) => list.every((index) => !moved.has(index)));
      const v = block.dense
        ? solveWith(mass.cholesky(), own)
        : own.mul(isFresh ? new Expr(known[k]) : mass.neg().exp());
      const slopes = slopesOf(block, args, block.dense ? denseWeights(mass.cholesky(), v) : lift(1).sub(own.mul(v)));
      for (const [j, list] of block.given.entries())
        partition.addTo(p, list, time.mul(-0.5).mul(new Expr(slopes[j])).node);
      x[k] = v.mul(time).add(new Expr(x[k])).node;
      for (const index of block.indices) moved.add(index);
    }
    const outputs = [partition.gather(x), partition.gather(p), ...this.weights(x, known)];
    return this.graph([gradient, momentum, inverse, step], outputs);
  }

  /** p → M⁻¹·p. */
  velocity(): Graph {
    const p = this.vector();
    const solved = this.mapBlocks(p, (mass, part, dense) =>
      dense ? solveWith(mass.cholesky(), part) : part.mul(mass.neg().exp()),
    );
    return this.graph([p], [solved]);
  }

  /** r → R·r and R⁻¹·r, with R·Rᵀ = M. */
  root(): Graph {
    const r = this.vector();
    const product = this.mapBlocks(r, (mass, part, dense) =>
      dense ? mass.cholesky().matmul(part) : part.mul(mass.mul(0.5).exp()),
    );
    const quotient = this.mapBlocks(r, (mass, part, dense) =>
      dense ? mass.cholesky().solveLower(part) : part.mul(mass.mul(-0.5).exp()),
    );
    return this.graph([r], [product, quotient]);
  }

  /** v → M·v. */
  product(): Graph {
    const v = this.vector();
    return this.graph(
      [v],
      [this.mapBlocks(v, (mass, part, dense) => (dense ? mass.matmul(part) : part.mul(mass.exp())))],
    );
  }

  /** g → the slope of log det M + gᵀM⁻¹g in each coefficient that is learnt, and the square of its feature. */
  learn(): Graph {
    const gradient = this.vector();
    const [x, g] = [this.partition.split(this.position), this.partition.split(gradient)];
    const slopes = this.blocks.map((block, k) => {
      if (!block.learnt) return build.filled(0, [block.start.length]);
      const [mass, own, args] = [this.massOf(block, x), new Expr(g[k]), this.argumentsOf(block, x)];
      if (!block.dense)
        return slopesOf(block, args, lift(1).sub(own.square().mul(mass.neg().exp()).minimum(MOST_SURPRISE))).at(
          -1,
        ) as Node;
      const v = solveWith(mass.cholesky(), own);
      const shrink = lift(MOST_SURPRISE * block.indices.length)
        .div(v.dot(own))
        .minimum(1)
        .sqrt();
      return slopesOf(block, args, denseWeights(mass.cholesky(), v.mul(shrink))).at(-1) as Node;
    });
    const squares = this.blocks.map((block) => applyGraph(block.mass, this.argumentsOf(block, x))[1]);
    return this.graph([gradient], [build.concat(slopes), build.concat(squares)]);
  }

  private vector(): InputNode {
    return build.input(this.position.shape);
  }

  private graph(further: readonly InputNode[], outputs: readonly Node[]): Graph {
    return { inputs: [this.position, this.coefficients, ...further], outputs };
  }

  private argumentsOf({ given, offset, start }: PlacedBlock, x: readonly Node[]): Node[] {
    return [
      ...given.map((list) => this.partition.gather(x, list)),
      build.slice(this.coefficients, 0, offset, start.length),
    ];
  }

  private massOf(block: PlacedBlock, x: readonly Node[]): Expr {
    return new Expr(applyGraph(block.mass, this.argumentsOf(block, x))[0]);
  }

  private mapBlocks(vector: Node, apply: (mass: Expr, part: Expr, dense: boolean) => Expr): Node {
    const [x, parts] = [this.partition.split(this.position), this.partition.split(vector)];
    return this.partition.gather(
      this.blocks.map((block, k) => apply(this.massOf(block, x), new Expr(parts[k]), block.dense).node),
    );
  }

  private weights(x: readonly Node[], known?: readonly Node[]): Node[] {
    let logDet = lift(0);
    const inverses = this.blocks.map((block, k) => {
      const mass = this.massOf(block, x);
      logDet = logDet.add(block.dense ? mass.logDet() : mass.sum());
      if (block.dense) return build.filled(0, [block.indices.length]);
      return known && block.given.length === 0 ? known[k] : mass.neg().exp().node;
    });
    return [this.partition.gather(inverses), logDet.node];
  }
}

/** The masses as a matrix, for the integrators and proposals that take any metric. */
export function blocksField(place: string, space: VectorSpace, patch: Patch, given: readonly MassBlock[]): MatrixField {
  const blocks = placeBlocks(place, space, given);
  if (blocks.some(({ learnt }) => learnt)) {
    const mend = "Use hierarchicalNuts or hierarchicalLeapfrog, or give every block its coefficients";
    throw new KernelError(place, "it cannot learn the coefficients of blockMasses", mend);
  }
  const product = new BlockGraphs(blocks, space.dim).product();
  const coefficients = build.dataNode(Float64Array.from(blocks.flatMap(({ start }) => start)));
  return fieldOfProduct(patch, (vector) => applyGraph(product, [patch.position, coefficients, vector])[0]);
}
