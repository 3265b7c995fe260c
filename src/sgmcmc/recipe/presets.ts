import { describeValue, OptionError } from "../../core/errors.js";
import {
  BOOLEAN,
  FINITE,
  FUNCTION,
  oneOf,
  POSITIVE,
  refuseArguments,
  required,
  wholeNumber,
} from "../../core/options.js";
import { type Expr, lift, type Operand } from "../../graph/expr.js";
import type { Description } from "../../kernels/description.js";
import type { Kernel } from "../../kernels/kernel.js";
import type { LeafPart } from "../../kernels/part.js";
import { type StepOptions, unadjustedKernel, unadjustedPart } from "../dynamics/unadjusted.js";
import { COMPENSATED_READERS, type CompensatedOptions } from "../estimators/options.js";
import { factor, ofKind, RECORD, type Readers, readOptions } from "../options.js";
import { type Auxiliary, bindRecipe, type EulerOptions, type Ingredients } from "./bind.js";

export interface LevelSetOptions {
  /** Above 0. Default 1.5. */
  readonly scale?: number;
  /** It must exceed the highest log density, or the metric is singular where the two are equal. */
  readonly offset: number;
}

export type NamedMetric = Description & { readonly kind: "inverseMetric" } & (
    | { readonly name: "levelSetMetric"; readonly options: LevelSetOptions }
    | { readonly name: "orthantMetric"; readonly options: object }
  );

/** How far to move at each position: a number, a diagonal or a positive definite matrix. A function is traced once. */
export type InverseMetric = NamedMetric | ((x: Expr, logDensity: Expr) => Operand);

/** scale·√|offset − log density|: longer moves where the density is low. It reads all the rows at each step. */
export function levelSetMetric(given: LevelSetOptions): NamedMetric {
  const options = readOptions("levelSetMetric", given, { scale: POSITIVE, offset: FINITE }, ["offset"]);
  return factor({ kind: "inverseMetric", name: "levelSetMetric", options });
}

/** diag(x), for coordinates that `reflect` keeps above 0 (Patterson and Teh, 2013). */
export function orthantMetric(...none: readonly never[]): NamedMetric {
  refuseArguments("orthantMetric", none);
  return factor({ kind: "inverseMetric", name: "orthantMetric", options: Object.freeze({}) });
}

function inverseMetricAt(metric: InverseMetric, x: Expr, logDensity: Expr): Expr {
  if (typeof metric === "function") return lift(metric(x, logDensity), "inverseMetric", "the result");
  if (metric.name === "orthantMetric") return x;
  return logDensity
    .sub(metric.options.offset)
    .abs()
    .sqrt()
    .mul(metric.options.scale ?? 1.5);
}

function readInverseMetric(where: string, name: string, value: unknown): unknown {
  if (typeof value === "function" || ofKind("inverseMetric", "").allows(value)) return value;
  throw new OptionError(
    where,
    `${name} is ${describeValue(value)}`,
    "Give a function of x, orthantMetric() or levelSetMetric({ offset })",
  );
}

function readAuxiliary(where: string, name: string, value: unknown): unknown {
  const parts = Object.entries(required(where, name, value, RECORD)).map(([part, options]) => {
    if (part === "x")
      throw new OptionError(where, 'an auxiliary is named "x", which is the position', "Give it another name");
    return [
      part,
      readOptions(`${where}: ${name}.${part}`, options as Auxiliary, { size: wholeNumber(1), initial: FINITE }),
    ];
  });
  return Object.freeze(Object.fromEntries(parts));
}

function instance<Options extends EulerOptions>(
  name: string,
  ingredients: (options: Options) => Ingredients,
): LeafPart<Options> {
  return unadjustedPart(name, (options: Options, gradient, context) =>
    bindRecipe(ingredients(options), options, gradient, context),
  );
}

const EULER_READERS: Readers = {
  ...COMPENSATED_READERS,
  order: oneOf(["sequential", "simultaneous"]),
  refresh: BOOLEAN,
};

export type RecipeOptions<Name extends string = string> = EulerOptions & Ingredients<Name>;

export const RECIPE: LeafPart<RecipeOptions> = instance("recipe", (options: RecipeOptions) => options);

/**
 * Euler steps of any diffusion that keeps the target (Ma, Chen and Fox, 2015): z += ε·(Γ − (D + Q)·∇H) + N(0, 2ε·D), where
 * Γᵢ = Σⱼ ∂(D + Q)ᵢⱼ/∂zⱼ comes from differentiation, and ε is `stepSize`.
 */
export function recipe<Name extends string = never>(options: RecipeOptions<Name>): Kernel<"approximate"> {
  return unadjustedKernel(
    RECIPE,
    options as RecipeOptions,
    { ...EULER_READERS, auxiliary: readAuxiliary, system: FUNCTION },
    ["system"],
  );
}

export type SgrldOptions = StepOptions & CompensatedOptions & { readonly inverseMetric: InverseMetric };

export const SGRLD: LeafPart<SgrldOptions> = instance("sgrld", ({ inverseMetric }: SgrldOptions) => ({
  system: ({ x }, logDensity) => ({ diffusion: [["x", "x", inverseMetricAt(inverseMetric, x, logDensity).mul(0.5)]] }),
}));

/** `sgld` with a metric that depends on the position: x + (ε/2)·(G·g + ∇·G) + N(0, ε·G), for the inverse metric G. */
export function sgrld(options: SgrldOptions): Kernel<"approximate"> {
  return unadjustedKernel(SGRLD, options, { ...COMPENSATED_READERS, inverseMetric: readInverseMetric }, [
    "inverseMetric",
  ]);
}

export type SgrhmcOptions = EulerOptions & { readonly inverseMetric: InverseMetric };

export const SGRHMC: LeafPart<SgrhmcOptions> = instance("sgrhmc", ({ inverseMetric }: SgrhmcOptions) => ({
  auxiliary: { momentum: {} },
  system({ x, momentum }, logDensity) {
    const friction = inverseMetricAt(inverseMetric, x, logDensity);
    const root = friction.shape.length === 2 ? friction.cholesky() : friction.sqrt();
    return {
      energy: momentum.square().sum().div(2),
      diffusion: [["momentum", "momentum", friction]],
      curl: [["x", "momentum", root.neg()]],
    };
  },
}));

/** Ma, Chen and Fox's gSGRHMC. The inverse metric is the friction, and its root turns momentum into velocity. */
export function sgrhmc(options: SgrhmcOptions): Kernel<"approximate"> {
  return unadjustedKernel(SGRHMC, options, { ...EULER_READERS, inverseMetric: readInverseMetric }, ["inverseMetric"]);
}

export type SgnhtOptions = EulerOptions & {
  /** The injected diffusion, and the friction to start from: above 0. Default 1. */
  readonly friction?: number;
};

export const SGNHT: LeafPart<SgnhtOptions> = instance("sgnht", ({ friction = 1 }: SgnhtOptions) => ({
  auxiliary: { momentum: {}, thermostat: { size: 1, initial: friction } },
  system: ({ momentum, thermostat }) => ({
    energy: momentum.square().sum().add(thermostat.sub(friction).square().sum().mul(momentum.length)).div(2),
    diffusion: [["momentum", "momentum", friction]],
    curl: [
      ["x", "momentum", -1],
      ["momentum", "thermostat", momentum.div(momentum.length).reshape([-1, 1])],
    ],
    // Differentiation finds the same, with work that grows as the square of the dimension.
    divergence: { thermostat: -1 },
  }),
}));

/** `sghmc` with a thermostat, which raises the friction to take up noise of unknown size (Ding and others, 2014). */
export function sgnht(options: SgnhtOptions): Kernel<"approximate"> {
  return unadjustedKernel(SGNHT, options, { ...EULER_READERS, friction: POSITIVE });
}
