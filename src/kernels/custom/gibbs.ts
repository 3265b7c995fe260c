import { describeValue, KernelError } from "../../core/errors.js";
import { BOOLEAN, checkOptions, FUNCTION, optional, required, suggestName } from "../../core/options.js";
import type { Rng } from "../../core/stream.js";
import type { NamedValues } from "../../model/loaded.js";
import { checkNames } from "../combinators/coordinates.js";
import type { Context, Mover } from "../context.js";
import { preset } from "../description.js";
import type { Kernel } from "../kernel.js";
import { type LeafPart, leaf } from "../part.js";
import { type VectorSpace, vectorSpace } from "../vector-space.js";

/**
 * Draws the named parameters from their exact conditional distribution. `current` holds every parameter on its own
 * scale, as a flat array (of length 1 for a scalar). `beta` is the likelihood's exponent.
 */
export type GibbsDraw<Name extends string> = (
  current: Readonly<Record<string, Float64Array>>,
  rng: Rng,
  beta: number,
) => Readonly<Record<Name, number | ArrayLike<number> | readonly ArrayLike<number>[]>>;

export interface GibbsOptions {
  /** A claim that the draw takes `beta` into account. Without it the kernel refuses to be tempered. Default false. */
  readonly usesBeta?: boolean;
}

interface Definition extends GibbsOptions {
  readonly names: readonly string[];
  readonly draw: GibbsDraw<string>;
}

function checkPlace({ names, usesBeta }: Definition, space: VectorSpace, place: string): void {
  if (space.coordinates !== undefined) {
    const problem = "it works on parameters by name, so it cannot go inside onParameters or preconditioned";
    throw new KernelError(place, problem, "Put it beside them in a cycle or mixture");
  }
  if (space.isTempered && !usesBeta) {
    const problem = "it is tempered here, and a draw written for the posterior would be wrong at another temperature";
    throw new KernelError(place, problem, "Use the draw's third argument, beta, and pass { usesBeta: true }");
  }
  const known = space.parameters.map((parameter) => parameter.name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new KernelError(place, `there is no parameter ${JSON.stringify(unknown)}`, suggestName(unknown, known));
}

function checkDrawn(drawn: unknown, names: readonly string[], place: string): NamedValues {
  const keys = typeof drawn === "object" && drawn !== null ? Object.keys(drawn) : [];
  if (keys.length === names.length && names.every((name) => keys.includes(name))) return drawn as NamedValues;
  const came =
    keys.length > 0 && !ArrayBuffer.isView(drawn) ? `{ ${keys.slice(0, 9).join(", ")} }` : describeValue(drawn);
  throw new KernelError(place, `the draw returned ${came}`, `Return { ${names.join(", ")} }`);
}

function bindGibbs(definition: Definition, context: Context): Mover {
  const { chain, record, place } = context;
  const { names, draw, usesBeta } = definition;
  const space = vectorSpace(context);
  checkPlace(definition, space, place);
  const { loaded } = space.root;
  const others = space.parameters.flatMap(({ name }, i) => (names.includes(name) ? [] : [[name, i] as const]));
  return {
    start: () => {},
    step(point) {
      const x = space.x(point);
      const before = loaded.constrain(x);
      const current = Object.fromEntries(space.parameters.map(({ name }, i) => [name, before[i].slice()]));
      const drawn = checkDrawn(draw(current, chain.stream.rng, space.beta), names, place);
      loaded.unconstrain(place, drawn, x);
      // A parameter whose bounds depend on those drawn has been dragged along, and must get its value back.
      const after = loaded.constrain(x);
      if (others.some(([, i]) => before[i].some((value, j) => value !== after[i][j]))) {
        loaded.unconstrain(place, { ...Object.fromEntries(others.map(([name, i]) => [name, before[i]])), ...drawn }, x);
      }
      space.forget(point);
      record.noteMove(1, true);
    },
    tuned: () => gibbs(names, draw, { usesBeta }),
  };
}

export const GIBBS: LeafPart<Definition> = { entry: "ergodica", name: "gibbs", bind: bindGibbs };

/** An exact Gibbs draw of the named parameters, continuous or discrete, on their own scale. */
export function gibbs<const Name extends string>(
  names: readonly Name[],
  draw: GibbsDraw<Name>,
  options: GibbsOptions = {},
): Kernel<"reversible"> {
  const list = checkNames("gibbs", names);
  required("gibbs", "draw", draw, FUNCTION);
  checkOptions("gibbs", options, ["usesBeta"]);
  const usesBeta = optional("gibbs", "usesBeta", options.usesBeta, BOOLEAN);
  const kernel: Kernel<"reversible"> = leaf(GIBBS, { names: list, draw, usesBeta }, "reversible");
  return preset("gibbs", [list, draw, Object.freeze({ usesBeta })], kernel);
}
