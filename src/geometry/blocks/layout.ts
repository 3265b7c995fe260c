// Blocks laid over a space's coordinates, each with its mass as a graph.
import { KernelError } from "../../core/errors.js";
import * as build from "../../graph/build.js";
import { Expr, lift, nodeOf } from "../../graph/expr.js";
import type { Graph, Node } from "../../graph/node.js";
import { formatShape, sameShape, sizeOf } from "../../graph/shape.js";
import { findParameter } from "../../kernels/combinators/coordinates.js";
import type { VectorSpace } from "../../kernels/vector-space.js";
import { indicesOf } from "../metrics/patch.js";
import { type MassBlock, selfDependence } from "./masses.js";

export interface PlacedBlock {
  readonly source: MassBlock;
  readonly indices: readonly number[];
  /** The coordinates of each given value. */
  readonly given: readonly (readonly number[])[];
  /** (…given vectors, coefficients) → the log masses, or the matrix; and the square of each coefficient's feature. */
  readonly mass: Graph;
  readonly dense: boolean;
  /** Its coefficients' first values, and their place among all. */
  readonly start: readonly number[];
  readonly offset: number;
  readonly learnt: boolean;
}

interface Traced {
  readonly coefficients: Node;
  readonly outputs: readonly [Node, Node];
}

function exponentialMass(place: string, { features, floor }: MassBlock, given: readonly Expr[], size: number): Traced {
  const listed = features === undefined ? given : features(...given);
  if (!Array.isArray(listed)) throw new KernelError(place, "features did not return a list", "Return one, as in [tau]");
  const columns = listed.map((feature) => {
    const column = lift(feature, place, "a feature");
    const length = sizeOf(column.shape);
    if (length === 1 || length === size) return column.reshape([length]).broadcastTo([size]);
    const problem = `a block of ${size} coordinates has a feature with ${length} entries`;
    throw new KernelError(
      place,
      problem,
      "Give one number, or one for each coordinate; features can gather them with take",
    );
  });
  const coefficients = build.input([size * (1 + columns.length + Number(floor === true))]);
  const part = (k: number): Expr => new Expr(build.slice(coefficients, 0, k * size, size));
  const linear = columns.reduce((sum, column, k) => sum.add(part(k + 1).mul(column)), part(0));
  const ones = build.filled(1, [size]);
  const squares = build.concat([ones, ...columns.map((column) => column.square().node), ...(floor ? [ones] : [])]);
  return { coefficients, outputs: [(floor ? linear.logAddExp(part(columns.length + 1)) : linear).node, squares] };
}

function customMass(place: string, block: MassBlock, given: readonly Expr[], size: number): Traced {
  const coefficients = build.input([(block.coefficients ?? block.initial ?? []).length]);
  const mass = nodeOf(block.mass?.(given, new Expr(coefficients)) as Expr, place, "the mass");
  // Any coefficient may act on every coordinate.
  const squares = build.filled(size, coefficients.shape);
  if (sameShape(mass.shape, [size, size])) return { coefficients, outputs: [mass, squares] };
  if (mass.shape.length === 0 || sameShape(mass.shape, [size])) {
    return { coefficients, outputs: [build.broadcast(build.unary("log", mass), [size]), squares] };
  }
  const problem = `a block of ${size} coordinates has a mass of shape ${formatShape(mass.shape)}`;
  throw new KernelError(place, problem, `Return one number, ${size} numbers, or a ${size} × ${size} matrix`);
}

/** The blocks in order, with one more at the end for any coordinates that are left. */
export function placeBlocks(place: string, space: VectorSpace, blocks: readonly MassBlock[]): readonly PlacedBlock[] {
  const resolve = (name: string): number[] => indicesOf(findParameter(name, space, place));
  const named = blocks.flatMap(({ parameters = [] }) => parameters.flatMap(resolve));
  const taken = new Set(named);
  if (taken.size < named.length) throw new KernelError(place, "a coordinate is in two blocks", "Name each part once");
  const rest = Array.from({ length: space.dim }, (_, i) => i).filter((i) => !taken.has(i));
  const all: readonly MassBlock[] = blocks.some(({ parameters }) => parameters === undefined)
    ? blocks
    : [...blocks, {}];
  let end = 0;
  return all.flatMap((source): PlacedBlock[] => {
    const indices = source.parameters?.flatMap(resolve) ?? rest;
    if (indices.length === 0) return [];
    const [own, names] = [new Set(indices), source.given ?? []];
    const given = names.map(resolve);
    const circular = given.findIndex((list) => list.some((i) => own.has(i)));
    if (circular >= 0) throw selfDependence(place, names[circular]);
    const inputs = given.map((list) => build.input([list.length]));
    const values = inputs.map((input, k) => {
      const { shape } = findParameter(names[k], space, place);
      return new Expr(sizeOf(shape) === input.shape[0] ? build.reshape(input, shape) : input);
    });
    const { coefficients, outputs } = (source.mass ? customMass : exponentialMass)(
      place,
      source,
      values,
      indices.length,
    );
    const [count] = coefficients.shape;
    const start = Array.from(source.coefficients ?? source.initial ?? new Float64Array(count));
    if (start.length !== count) {
      const mend =
        "Give an intercept for each coordinate, then as many slopes for each feature, then as many log floors";
      throw new KernelError(place, `a block has ${count} coefficients, and ${start.length} are given`, mend);
    }
    const mass = { inputs: [...inputs, coefficients], outputs } as Graph;
    const learnt = count > 0 && source.coefficients === undefined;
    end += count;
    return [{ source, indices, given, mass, dense: outputs[0].shape.length === 2, start, offset: end - count, learnt }];
  });
}

interface Run {
  readonly block: number;
  readonly from: number;
  length: number;
}

/** Cuts vectors into one node for each block, and puts any coordinates together again from those. */
export class Partition {
  private readonly blocks: readonly PlacedBlock[];
  private readonly homes: (readonly [block: number, place: number])[] = [];

  constructor(blocks: readonly PlacedBlock[]) {
    this.blocks = blocks;
    for (const [block, { indices }] of blocks.entries()) {
      for (const [place, index] of indices.entries()) this.homes[index] = [block, place];
    }
  }

  split(vector: Node): Node[] {
    return this.blocks.map(({ indices }) =>
      indices.every((index, i) => index === indices[0] + i)
        ? build.slice(vector, 0, indices[0], indices.length)
        : build.take(vector, build.dataNode(Float64Array.from(indices))),
    );
  }

  /** By default, the whole vector. */
  gather(parts: readonly Node[], indices: readonly number[] = this.homes.map((_, i) => i)): Node {
    return build.concat(
      this.runs(indices).map(({ block, from, length }) => build.slice(parts[block], 0, from, length)),
    );
  }

  /** Adds values, one for each of these coordinates, to the parts. */
  addTo(parts: Node[], indices: readonly number[], values: Node): void {
    let at = 0;
    for (const { block, from, length } of this.runs(indices)) {
      const padded = build.pad(build.slice(values, 0, at, length), 0, from, parts[block].shape[0]);
      parts[block] = build.add(parts[block], padded);
      at += length;
    }
  }

  private runs(indices: readonly number[]): Run[] {
    const runs: Run[] = [];
    for (const index of indices) {
      const [[block, from], last] = [this.homes[index], runs.at(-1)];
      if (last?.block === block && last.from + last.length === from) last.length++;
      else runs.push({ block, from, length: 1 });
    }
    return runs;
  }
}
