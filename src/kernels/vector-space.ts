import { describeValue, KernelError } from "../core/errors.js";
import type { Pointer, Workspace } from "../core/workspace.js";
import type { LoadedTarget, Parameter, TargetLayout } from "../model/loaded.js";
import type { Context } from "./context.js";
import type { Point, Space, StateTarget, Tempered, VectorTarget } from "./space.js";
import { Temperature } from "./temperature.js";

// Byte offsets in the structures of assembly/sampling/point.ts and target.ts.
export const POINT = { logPrior: 8, logLikelihood: 16, knows: 32, x: 48 } as const;
const TARGET = { dim: 8, valueFunction: 12, gradientFunction: 16, counters: 20, coordinates: 24, size: 32 } as const;

/** The doubles in a point. */
export function pointLength(dim: number): number {
  return POINT.x / 8 + 2 * (dim + (dim % 2));
}

/** The model's side of a chain, shared by all its spaces. */
export interface VectorRoot {
  readonly workspace: Workspace;
  readonly layout: TargetLayout;
  readonly loaded: LoadedTarget;
  readonly stream: Pointer;
  /** The core's `Counters`: gradients, values, failures. */
  readonly counters: Pointer;
  /** Set once any kernel of the chain needs the gradient at its start. */
  usesGradient: boolean;
}

/** Coordinates other than the model's own: some of its parameters, or a linear map of them. */
export interface InnerCoordinates {
  /** The core's `Coordinates`. */
  readonly pointer: Pointer;
  readonly dim: number;
  readonly parameters: readonly Parameter[];
  /** Where some coordinates are held fixed: values that include theirs. */
  readonly held?: () => readonly number[];
}

/** Real vectors in WebAssembly memory. A point is the address of the core's `Point`. */
export class VectorSpace implements Space {
  readonly root: VectorRoot;
  readonly coordinates: InnerCoordinates | undefined;
  readonly dim: number;
  /** `dim` rounded up to whole SIMD pairs. */
  readonly paddedDim: number;
  readonly parameters: readonly Parameter[];
  /** The core's `Target`. */
  readonly pointer: Pointer;
  private readonly temperature: Temperature;
  private hasRoutine: boolean = false;

  constructor(root: VectorRoot, temperature: Temperature = new Temperature(), coordinates?: InnerCoordinates) {
    const { workspace } = root;
    this.root = root;
    this.temperature = temperature;
    this.coordinates = coordinates;
    this.dim = (coordinates ?? root.layout).dim;
    this.paddedDim = this.dim + (this.dim % 2);
    this.parameters = (coordinates ?? root.layout).parameters;
    this.pointer = workspace.allocateBytes(TARGET.size);
    this.setField(TARGET.dim, this.dim);
    this.setField(TARGET.counters, root.counters);
    this.setField(TARGET.coordinates, coordinates?.pointer ?? 0);
    temperature.follow((beta) => {
      workspace.f64[this.pointer >>> 3] = beta;
    });
  }

  get beta(): number {
    return this.temperature.beta;
  }

  /** Whether it is under `tempered` or on a hot rung, whatever its β is just now. */
  get isTempered(): boolean {
    return this.temperature.isDerived;
  }

  get properPrior(): boolean {
    return this.root.layout.properPrior && this.coordinates === undefined;
  }

  get conditional(): boolean {
    return this.coordinates?.held !== undefined;
  }

  /** The address of a point's position. */
  x(point: Point): Pointer {
    return point + POINT.x;
  }

  /** The address of a point's gradient, which is good after the core's `ensureGradient`. */
  gradient(point: Point): Pointer {
    return point + POINT.x + 8 * this.paddedDim;
  }

  /** To be called after writing a point's position. */
  forget(point: Point): void {
    this.root.workspace.i32[(point + POINT.knows) >>> 2] = 0;
  }

  requireValue(): void {
    this.setField(TARGET.valueFunction, this.root.loaded.evaluator({ gradient: false, tempered: this.isTempered }));
    this.hasRoutine = true;
  }

  /** Says, when binding, that the core will be asked for gradients. */
  requireGradient(where: string): void {
    this.loadGradient(where);
    this.root.usesGradient = true;
  }

  createPoint(): Point {
    return this.root.workspace.allocate(this.pointLength);
  }

  copy(to: Point, from: Point): void {
    this.root.workspace.core.copyPoint(to, from, this.dim);
  }

  logDensity(point: Point): number {
    if (!this.hasRoutine) this.loadAnyRoutine();
    return this.root.workspace.core.ensureValue(this.pointer, point);
  }

  logPrior(point: Point): number {
    return this.term(point, POINT.logPrior);
  }

  logLikelihood(point: Point): number {
    return this.term(point, POINT.logLikelihood);
  }

  /** A copy of the gradient at the point. */
  readGradient(point: Point, where: string): Float64Array {
    const { workspace } = this.root;
    if (workspace.i32[(this.pointer + TARGET.gradientFunction) >>> 2] === 0) this.loadGradient(where);
    workspace.core.ensureGradient(this.pointer, point);
    return workspace.read(this.gradient(point), this.dim);
  }

  read(point: Point): Float64Array {
    return this.root.workspace.read(this.x(point), this.dim);
  }

  write(point: Point, state: unknown, where: string): void {
    const values = checkVector(where, "the state returned", state, this.dim);
    this.root.workspace.write(this.x(point), values);
    this.forget(point);
  }

  drawPrior(point: Point): void {
    this.root.loaded.drawPrior(this.root.stream, this.x(point));
    this.forget(point);
  }

  save(point: Point): Float64Array {
    return this.root.workspace.read(point, this.pointLength);
  }

  load(point: Point, saved: unknown): void {
    this.root.workspace.write(point, saved as Float64Array);
  }

  fingerprint(point: Point): readonly number[] {
    return [this.beta, ...this.read(point), ...(this.coordinates?.held?.() ?? [])];
  }

  tempered(factor: number): Tempered<VectorSpace> {
    const temperature = this.temperature.times(factor);
    const space = new VectorSpace(this.root, temperature, this.coordinates);
    return { space, setFactor: (next) => temperature.setFactor(next) };
  }

  /** The same distribution in coordinates inside these. */
  within(coordinates: InnerCoordinates): VectorSpace {
    return new VectorSpace(this.root, this.temperature, coordinates);
  }

  userTarget(): StateTarget<unknown> & VectorTarget {
    const { workspace } = this.root;
    const { temperature, dim } = this;
    const probe = this.createPoint();
    const place = (where: string, x: unknown): void => {
      workspace.write(this.x(probe), checkVector(where, "x", x, dim, { allowNaN: true }));
      this.forget(probe);
    };
    this.requireValue();
    return Object.freeze({
      dim,
      get beta(): number {
        return temperature.beta;
      },
      logDensity: (x: unknown): number => {
        place("target.logDensity", x);
        return this.logDensity(probe);
      },
      gradient: (x: unknown): Float64Array => {
        place("target.gradient", x);
        return this.readGradient(probe, "target.gradient");
      },
    });
  }

  private get pointLength(): number {
    return pointLength(this.dim);
  }

  // The terms hold at any temperature, so reading them leaves a gradient cached at another one alone.
  private term(point: Point, offset: number): number {
    const { workspace } = this.root;
    if (workspace.i32[(point + POINT.knows) >>> 2] === 0) this.logDensity(point);
    return workspace.f64[(point + offset) >>> 3];
  }

  // No kernel was bound to this very space. Take the kind of routine that is likely to be compiled already.
  private loadAnyRoutine(): void {
    if (this.root.usesGradient) this.loadGradient("sample");
    else this.requireValue();
  }

  private loadGradient(where: string): void {
    if (!this.root.layout.hasGradient) {
      const mend = "Give the target a gradient, or use a kernel that needs none, such as slice() or randomWalk()";
      throw new KernelError(where, "it needs a gradient, and the target has none", mend);
    }
    this.setField(TARGET.gradientFunction, this.root.loaded.evaluator({ gradient: true, tempered: this.isTempered }));
    this.hasRoutine = true;
  }

  private setField(offset: number, value: number): void {
    this.root.workspace.i32[(this.pointer + offset) >>> 2] = value;
  }
}

/** Checks a vector that came from a user's function. */
export function checkVector(
  where: string,
  what: string,
  value: unknown,
  dim: number,
  { allowNaN = false }: { readonly allowNaN?: boolean } = {},
): ArrayLike<number> {
  const values = value as ArrayLike<unknown>;
  const isList = Array.isArray(value) || ArrayBuffer.isView(value);
  if (!isList || values.length !== dim) {
    const came = isList ? `has length ${values.length}` : `is ${describeValue(value)}`;
    throw new KernelError(where, `${what} ${came}`, `Give an array of ${dim} numbers, one for each coordinate`);
  }
  for (let i = 0; i < dim; i++) {
    if (typeof values[i] === "number" && (allowNaN || !Number.isNaN(values[i]))) continue;
    const mend = "Give a number for each coordinate; to refuse a move, return the state that was given";
    throw new KernelError(where, `${what} has ${describeValue(values[i])} at position ${i}`, mend);
  }
  return values as ArrayLike<number>;
}

/** The context's space, for a kernel that moves real vectors. */
export function vectorSpace({ space, place }: Context): VectorSpace {
  if (space instanceof VectorSpace) return space;
  const mend = "Write a kernel for these states with defineKernel or defineProposal";
  throw new KernelError(place, "it moves real vectors, and this target's states are of another type", mend);
}

/** The context's space, for a kernel that moves every coordinate continuously. */
export function continuousSpace(context: Context): VectorSpace {
  const space = vectorSpace(context);
  const discrete = space.parameters.find((parameter) => parameter.discrete !== undefined);
  if (discrete === undefined) return space;
  const mend = "Keep it to the continuous ones with onParameters, and move the others with discreteSweep() or gibbs";
  throw new KernelError(context.place, `it cannot move the discrete parameter ${JSON.stringify(discrete.name)}`, mend);
}
