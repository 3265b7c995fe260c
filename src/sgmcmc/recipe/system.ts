// The drift and the noise of Ma, Chen and Fox's (2015) diffusion, as graphs. A block of D or Q is a multiple of the
// identity, a diagonal or a matrix, and stays so.
import { describeValue, KernelError } from "../../core/errors.js";
import { checkOptions, suggestName } from "../../core/options.js";
import * as build from "../../graph/build.js";
import { diagonalMatrix, diagonalOf, matrixProduct, swapAxes } from "../../graph/compose.js";
import { nodeOf, type Operand } from "../../graph/expr.js";
import type { InputNode, Node } from "../../graph/node.js";
import { formatShape } from "../../graph/shape.js";
import { dependsOn, gradientOf, jacobianDiagonal, jacobianOf } from "../data/derivatives.js";
import { total } from "../data/split.js";

/** The block of a matrix at two parts of the state: a number, a diagonal or a matrix. */
export type Block = readonly [row: string, column: string, value: Operand];

/** A diffusion that keeps exp(−H), where H is `energy` less the target's log density. */
export interface System {
  /** A scalar. Default 0. */
  readonly energy?: Operand;
  /** The blocks of a positive semidefinite D that are not 0. Each one off the diagonal implies its transpose. */
  readonly diffusion?: readonly Block[];
  /** The blocks of a skew-symmetric Q that are not 0. Each one off the diagonal implies minus its transpose. */
  readonly curl?: readonly Block[];
  /** Γ for some parts of the state, in place of what differentiation finds. */
  readonly divergence?: Readonly<Record<string, Operand>>;
}

export type State = ReadonlyMap<string, InputNode>;

interface Entry {
  readonly row: string;
  readonly column: string;
  readonly value: Node;
}

export function transposed(block: Node): Node {
  return block.shape.length === 2 ? swapAxes(block) : block;
}

function asMatrix(block: Node, size: number): Node {
  return block.shape.length === 2 ? block : diagonalMatrix(build.broadcast(block, [size]));
}

function apply(block: Node, vector: Node): Node {
  return block.shape.length === 2 ? matrixProduct(block, vector) : build.mul(block, vector);
}

/** Σⱼ ∂blockᵢⱼ/∂zⱼ. */
function divergenceOf(block: Node, z: InputNode): Node {
  if (!dependsOn(block, z)) return build.constant(0);
  if (block.shape.length < 2) return block.shape.length === 0 ? gradientOf(block, z) : jacobianDiagonal(block, z);
  return build.reduce("sum", diagonalOf(build.transpose(jacobianOf(block, z), [1, 0, 2])), [1]);
}

/** A system, checked and traced at a state whose position is "x". */
export class TracedSystem {
  private readonly place: string;
  private readonly state: State;
  private readonly energy: Node;
  private readonly diffusion: readonly Entry[];
  /** Those of D + Q. */
  private readonly entries: readonly Entry[];
  private readonly given: ReadonlyMap<string, Node>;

  constructor(place: string, state: State, system: System) {
    checkOptions(`${place}: system`, system, ["energy", "diffusion", "curl", "divergence"]);
    this.place = place;
    this.state = state;
    this.energy = nodeOf(system.energy ?? 0, place, "energy");
    if (this.energy.shape.length > 0)
      throw new KernelError(place, `energy has the shape ${formatShape(this.energy.shape)}`, "Give its sum()");
    this.diffusion = this.read("diffusion", system.diffusion, (block) => block);
    this.entries = [...this.diffusion, ...this.read("curl", system.curl, build.neg)];
    this.given = new Map(
      Object.entries(system.divergence ?? {}).map(([name, value]) => [
        name,
        build.broadcast(nodeOf(value, place, "divergence"), this.part(name).shape),
      ]),
    );
  }

  /** Whether the noise of one part of the state is tied to another's. */
  get isCoupled(): boolean {
    return this.diffusion.some(({ row, column }) => row !== column);
  }

  /** −(D + Q)·∇H + temperature·Γ, for one part. `gradient` is that of the log density. */
  drift(name: string, gradient: Node, temperature: number): Node {
    const own = this.entries.filter(({ row }) => row === name);
    const pulls = own.map(({ column, value }) => {
      const slope = gradientOf(this.energy, this.part(column));
      return apply(value, column === "x" ? build.sub(slope, gradient) : slope);
    });
    const divergence =
      this.given.get(name) ?? total(own.map(({ column, value }) => divergenceOf(value, this.part(column))));
    return build.broadcast(
      build.sub(build.mul(build.constant(temperature), divergence), total(pulls)),
      this.part(name).shape,
    );
  }

  /**
   * heat·D − A·noise·Aᵀ over some parts, as a diagonal or a matrix, where A is what multiplies the gradient. It is absent
   * where there is neither term.
   */
  covariance(names: readonly string[], heat: Node, noise: Node | undefined): Node | undefined {
    const sizeOf = (name: string): number => this.part(name).shape[0];
    const termsAt = (row: string, column: string): Node[] => {
      const at = (entries: readonly Entry[], i: string, j: string): Node[] =>
        entries.flatMap((entry) => (entry.row === i && entry.column === j ? [entry.value] : []));
      const carried = at(this.entries, row, "x").flatMap((left) =>
        at(this.entries, column, "x").flatMap((right) => {
          if (noise === undefined) return [];
          const factors = [left, noise, transposed(right)];
          if (factors.every(({ shape }) => shape.length < 2)) return [factors.reduce(build.mul)];
          return [factors.map((each) => asMatrix(each, sizeOf("x"))).reduce(matrixProduct)];
        }),
      );
      return [...at(this.diffusion, row, column).map((block) => build.mul(heat, block)), ...carried.map(build.neg)];
    };
    const terms = names.map((row) => names.map((column) => termsAt(row, column)));
    if (terms.flat(2).length === 0) return undefined;
    const isDiagonal = terms.every((row, i) =>
      row.every((cell, j) => cell.every(({ shape }) => i === j && shape.length < 2)),
    );
    if (isDiagonal) return build.concat(names.map((name, i) => build.broadcast(total(terms[i][i]), [sizeOf(name)])));
    const cell = (i: number, j: number): Node =>
      build.broadcast(total(terms[i][j].map((term) => asMatrix(term, sizeOf(names[i])))), [
        sizeOf(names[i]),
        sizeOf(names[j]),
      ]);
    return build.concat(
      names.map((_, i) =>
        build.concat(
          names.map((_, j) => cell(i, j)),
          1,
        ),
      ),
    );
  }

  private part(name: string): InputNode {
    const part = this.state.get(name);
    if (part !== undefined) return part;
    throw new KernelError(
      this.place,
      `the state has no part ${describeValue(name)}`,
      suggestName(String(name), [...this.state.keys()]),
    );
  }

  /** `mirror` turns a block's transpose into the block across the diagonal. */
  private read(what: string, blocks: readonly Block[] = [], mirror: (block: Node) => Node): Entry[] {
    const { place } = this;
    if (!Array.isArray(blocks) || !blocks.every((block) => Array.isArray(block) && block.length === 3)) {
      throw new KernelError(
        place,
        `${what} is ${describeValue(blocks)}`,
        'Give a list of blocks, as in [["x", "x", 1]]',
      );
    }
    return blocks.flatMap(([row, column, operand]: Block, i) => {
      const value = nodeOf(operand, place, `${what}[${i}]`);
      const [height, width] = [row, column].map((name) => this.part(name).shape[0]);
      const fits =
        `${value.shape}` === `${[height, width]}` || (height === width && ["", `${width}`].includes(`${value.shape}`));
      if (!fits) {
        throw new KernelError(
          place,
          `${what}[${i}] has the shape ${formatShape(value.shape)}`,
          `Give a ${height} × ${width} matrix${height === width ? ", a diagonal or a number" : ""}`,
        );
      }
      if (blocks.slice(0, i).some(([a, b]: Block) => (a === row && b === column) || (a === column && b === row))) {
        throw new KernelError(
          place,
          `${what} gives the block of ${row} and ${column} twice`,
          "Give it once; its mirror image is implied",
        );
      }
      const image = mirror(transposed(value));
      if (row === column) return [{ row, column, value: build.mul(build.constant(0.5), build.add(value, image)) }];
      return [
        { row, column, value },
        { row: column, column: row, value: image },
      ];
    });
  }
}
