import { describeValue, KernelError, ModelError } from "../core/errors.js";
import { checkOptions, FUNCTION, optional, required } from "../core/options.js";
import type { Rng, Stream } from "../core/stream.js";
import type { Pointer, Workspace } from "../core/workspace.js";
import { COUNTERS } from "./counters.js";
import { copyState } from "./custom/copy.js";
import type { Point, Space, StateTarget, Tempered } from "./space.js";
import { Temperature } from "./temperature.js";

export interface StateDensityDefinition<State, Name extends string> {
  /** The log of the unnormalised density, or of the likelihood when there is a prior. This is the part that is tempered. */
  logDensity(state: State): number;
  /** A term that is never tempered. */
  logPrior?(state: State): number;
  /** An exact draw from the prior, or from the uniform law when there is no `logPrior`. It makes β = 0 usable. */
  drawPrior?(rng: Rng): State;
  /** A state to start from. Default `drawPrior`. */
  init?(rng: Rng): State;
  /** The numbers that a fit summarises, with the same sizes for every state. Left out, the fit keeps the states. */
  report?(state: State): Readonly<Record<Name, number | ArrayLike<number>>>;
}

/** A target on states of any type. */
export interface StateDensity<State = unknown, Name extends string = string>
  extends Readonly<StateDensityDefinition<State, Name>> {
  readonly kind: "densityOver";
}

/** A target on spins, bit strings, paths or any other type of state, for kernels and proposals of your own. */
export function densityOver<State, Name extends string = never>(
  definition: StateDensityDefinition<State, Name>,
): StateDensity<State, Name> {
  const where = "densityOver";
  const functions = ["logDensity", "logPrior", "drawPrior", "init", "report"] as const;
  checkOptions(where, definition, functions);
  required(where, "logDensity", definition.logDensity, FUNCTION);
  for (const name of functions) optional(where, name, definition[name], FUNCTION);
  return Object.freeze({ ...definition, kind: where });
}

export function isStateDensity(value: unknown): value is StateDensity {
  return (value as StateDensity | null | undefined)?.kind === "densityOver";
}

/** Replaced whole, never changed, so points and saved chains can share one. */
interface Slot {
  readonly state: unknown;
  readonly terms?: { readonly logPrior: number; readonly logLikelihood: number };
}

/** What all the spaces of one chain share. */
export interface StateRoot {
  readonly workspace: Workspace;
  readonly target: StateDensity;
  readonly stream: Stream;
  readonly counters: Pointer;
  readonly slots: Slot[];
}

function checkTerm(name: string, value: unknown): number {
  if (typeof value === "number") return value;
  throw new ModelError("densityOver", `${name} returned ${describeValue(value)}`, "Return a number, or -Infinity");
}

/** States of any type, kept in JavaScript. A point is the index of a slot. */
export class StateSpace implements Space {
  readonly conditional: boolean = false;
  private readonly root: StateRoot;
  private readonly temperature: Temperature;

  constructor(root: StateRoot, temperature: Temperature = new Temperature()) {
    this.root = root;
    this.temperature = temperature;
  }

  get beta(): number {
    return this.temperature.beta;
  }

  get properPrior(): boolean {
    return this.root.target.drawPrior !== undefined;
  }

  requireValue(): void {}

  createPoint(): Point {
    return this.root.slots.push({ state: undefined }) - 1;
  }

  copy(to: Point, from: Point): void {
    this.root.slots[to] = this.root.slots[from];
  }

  logDensity(point: Point): number {
    const { logPrior, logLikelihood } = this.terms(point);
    return this.root.workspace.core.temperedLogDensity(logPrior, logLikelihood, this.beta);
  }

  logPrior(point: Point): number {
    return this.terms(point).logPrior;
  }

  logLikelihood(point: Point): number {
    return this.terms(point).logLikelihood;
  }

  read(point: Point): unknown {
    return copyState(this.root.slots[point].state);
  }

  write(point: Point, state: unknown, where: string): void {
    if (state === undefined || Number.isNaN(state)) {
      throw new KernelError(
        where,
        `the state returned is ${state}`,
        "Return the next state, or the one that was given",
      );
    }
    this.root.slots[point] = { state: copyState(state) };
  }

  drawPrior(point: Point): void {
    this.write(point, this.root.target.drawPrior?.(this.root.stream.rng), "densityOver: drawPrior");
  }

  save(point: Point): unknown {
    return this.root.slots[point];
  }

  load(point: Point, saved: unknown): void {
    this.root.slots[point] = saved as Slot;
  }

  fingerprint(point: Point): readonly unknown[] {
    return [this.beta, this.root.slots[point].state];
  }

  tempered(factor: number): Tempered<Space> {
    const temperature = this.temperature.times(factor);
    return { space: new StateSpace(this.root, temperature), setFactor: (next) => temperature.setFactor(next) };
  }

  userTarget(): StateTarget<unknown> {
    const { temperature, root } = this;
    const probe = this.createPoint();
    return Object.freeze({
      get beta(): number {
        return temperature.beta;
      },
      logDensity: (state: unknown): number => {
        root.slots[probe] = { state };
        return this.logDensity(probe);
      },
    });
  }

  private terms(point: Point): NonNullable<Slot["terms"]> {
    const { slots, target, workspace, counters } = this.root;
    const { state, terms } = slots[point];
    if (terms !== undefined) return terms;
    const logPrior = target.logPrior === undefined ? 0 : checkTerm("logPrior", target.logPrior(state));
    // The likelihood need not be defined outside the prior's support.
    const logLikelihood = logPrior > -Infinity ? checkTerm("logDensity", target.logDensity(state)) : 0;
    workspace.f64[(counters >>> 3) + COUNTERS.values]++;
    if (!(logPrior + logLikelihood < Infinity)) workspace.f64[(counters >>> 3) + COUNTERS.failures]++;
    slots[point] = { state, terms: { logPrior, logLikelihood } };
    return { logPrior, logLikelihood };
  }
}
