import { KernelError } from "../../core/errors.js";
import type { Pointer } from "../../core/workspace.js";
import * as build from "../../graph/build.js";
import { compileGraph, loadGraph } from "../../graph/compile.js";
import { dot } from "../../graph/compose.js";
import { Expr } from "../../graph/expr.js";
import type { Node } from "../../graph/node.js";
import type { Context } from "../../kernels/context.js";
import { joined } from "../../model/program.js";
import { dependsOn } from "../data/derivatives.js";
import { excessHandler, ROUNDING } from "../dynamics/injection.js";
import type { Dynamics, StepOptions } from "../dynamics/unadjusted.js";
import type { Gradient } from "../estimators/gradient.js";
import type { CompensatedOptions } from "../estimators/options.js";
import { NormalNoise } from "../noise/normal.js";
import { type System, TracedSystem } from "./system.js";

/** A part of the state beside the position. */
export interface Auxiliary {
  /** Its length: 1 or more. Default that of the position. */
  readonly size?: number;
  /** Where it starts. Left out, it is a momentum: drawn as a standard normal, refreshed, and mirrored with the position. */
  readonly initial?: number;
}

export interface Ingredients<Name extends string = string> {
  /** By name. The position is `x`. */
  readonly auxiliary?: Readonly<Record<Name, Auxiliary>>;
  /** It is traced once. `logDensity` is exact, so a system that uses it reads all the rows at each step. */
  system(state: Readonly<Record<Name | "x", Expr>>, logDensity: Expr): System;
}

export type EulerOptions = StepOptions &
  CompensatedOptions & {
    /** "sequential", the default, moves the position and then each auxiliary from the latest values. It is far less biased. */
    readonly order?: "sequential" | "simultaneous";
    /** Draw the momenta afresh before each transition. Default false. */
    readonly refresh?: boolean;
  };

export function bindRecipe(
  { auxiliary = {}, system }: Ingredients,
  options: EulerOptions,
  gradient: Gradient,
  context: Context,
): Dynamics {
  const { machine, space, dim } = gradient;
  const { workspace, core, passes, place, stream } = machine;
  const { temperature = 1, order = "sequential" } = options;
  const extras = Object.entries(auxiliary).map(([name, { size = dim, initial }]) => ({
    name,
    size,
    initial,
    pointer: machine.carried(size),
  }));
  const momenta = extras.filter(({ initial }) => initial === undefined);
  const state = new Map([{ name: "x", size: dim }, ...extras].map(({ name, size }) => [name, build.input([size])]));
  const [position, ...others] = state.values();
  const variance = options.noise === undefined ? undefined : gradient.noise(options.noise);
  const [estimate, exact, level] = [build.input([dim]), build.input([dim]), build.input([])];
  const [stepSize, cooling, noise] = [
    build.input([]),
    build.input([]),
    build.input(variance?.dense ? [dim, dim] : [dim]),
  ];
  // Γ takes first derivatives alone, so the density's tangent plane can stand in for it.
  const logDensity = build.add(level, dot(exact, build.sub(position, build.unary("stopGradient", position))));
  const exprs = Object.fromEntries([...state].map(([name, node]) => [name, new Expr(node)]));
  const traced = new TracedSystem(place, state, system(Object.freeze(exprs), new Expr(logDensity)));
  if (order === "sequential" && traced.isCoupled) {
    throw new KernelError(
      place,
      "the diffusion ties parts of the state together, so they cannot move in turn",
      'Pass order: "simultaneous"',
    );
  }
  if (options.reflect && (momenta.length > 1 || momenta.some(({ size }) => size !== dim))) {
    throw new KernelError(
      place,
      "reflect can mirror only one momentum, as long as the position",
      "Give the other parts an initial value",
    );
  }
  const [scalars, probe] = [workspace.allocate(2), space.createPoint()];
  const noteExcess = excessHandler(context, machine, options.clampNoise, "diffusion");

  /** A function that moves some parts of the state together. */
  const stage = (names: readonly string[]): ((x: Pointer, size: number) => void) => {
    const change = build.mul(stepSize, joined(names.map((name) => traced.drift(name, estimate, temperature))));
    const heat = build.mul(build.constant(2 * temperature), stepSize);
    const covariance = traced.covariance(names, heat, variance && build.mul(cooling, noise));
    const outputs = [change, covariance ?? joined([])];
    const uses = (...inputs: Node[]): boolean =>
      outputs.some((output) => inputs.some((input) => dependsOn(output, input)));
    const [usesEstimate, usesDensity] = [uses(estimate), uses(level, exact)];
    const isSteady = [position, ...others, level, noise].every((input) => !dependsOn(outputs[1], input));
    if (usesDensity) space.requireGradient(place);
    const inputs = [position, ...others, estimate, exact, level, stepSize, cooling, noise];
    const { call } = loadGraph(workspace, compileGraph({ inputs, outputs }));
    const moved = workspace.allocate(change.shape[0]);
    const normal = covariance && new NormalNoise(machine, change.shape[0], covariance.shape.length === 2);
    // A `Point` begins with its log density.
    const pointers = [
      0,
      ...extras.map(({ pointer }) => pointer),
      gradient.value,
      space.gradient(probe),
      probe,
      scalars,
      scalars + 8,
      variance?.pointer ?? 0,
      moved,
      normal?.covariance.pointer ?? 0,
    ];
    const parts = names.map((name) => extras.find((extra) => extra.name === name));
    let factorised = Number.NaN;
    return (x, size) => {
      if (usesEstimate) {
        gradient.at(x);
        variance?.learn?.(x);
        variance?.moveTo?.(x);
      }
      if (usesDensity) {
        core.vectorCopy(space.x(probe), x, dim);
        core.evaluateGradient(space.pointer, probe);
      }
      workspace.f64[scalars >>> 3] = size;
      workspace.f64[(scalars >>> 3) + 1] = size * size * space.beta * space.beta;
      pointers[0] = x;
      call(...pointers);
      if (!isSteady || size !== factorised) normal?.factorise();
      factorised = size;
      const least = normal?.add(moved) ?? 0;
      if (least < -ROUNDING * size) {
        if (variance !== undefined) noteExcess(least);
        else
          throw new KernelError(
            place,
            `the diffusion has the eigenvalue ${(least / (2 * size * temperature)).toPrecision(3)} at the chain's state`,
            "Keep it positive semidefinite, with reflect if it is so only above 0",
          );
      }
      let from = moved;
      for (const part of parts) {
        const [to, length] = part === undefined ? [x, dim] : [part.pointer, part.size];
        core.vectorAxpy(to, 1, from, to, length);
        from += 8 * length;
      }
      if (options.reflect && parts[0] === undefined) passes.reflect(x, momenta[0]?.pointer ?? 0, dim);
    };
  };

  const stages = order === "sequential" ? [...state.keys()].map((name) => stage([name])) : [stage([...state.keys()])];
  const drawMomenta = (): void => {
    for (const { pointer, size } of momenta) {
      core.fillNormal(stream, pointer, size);
      core.vectorScale(pointer, Math.sqrt(temperature), pointer, size);
    }
  };
  return {
    start() {
      for (const { pointer, size, initial = 0 } of extras) core.vectorFill(pointer, initial, size);
      drawMomenta();
    },
    ...(options.refresh && { begin: drawMomenta }),
    step(x, size) {
      for (const move of stages) move(x, size);
    },
  };
}
