import { OPEN_UNIT, POSITIVE } from "../../core/options.js";
import { frozenOptions, preset } from "../../kernels/description.js";
import { checkTuned } from "../../kernels/dynamics/options.js";
import { hmc, type MalaOptions, mala } from "../../kernels/dynamics/presets.js";
import { type RandomWalkOptions, randomWalk } from "../../kernels/dynamics/random-walk.js";
import { HMC_RULES } from "../../kernels/dynamics/trajectory.js";
import type { Kernel } from "../../kernels/kernel.js";
import { checkAll, type Rules } from "../integrators/options.js";
import type { PathOptions } from "../presets.js";
import { ADAPT_RULES, type AdaptOptions, adaptMetric } from "./adapt.js";
import {
  BFGS_RULES,
  type BfgsOptions,
  bfgsRule,
  EIGEN_RULES,
  type EigenOptions,
  eigenRule,
  type FisherOptions,
  fisherRule,
  type HaarioOptions,
  haarioRule,
  type MetricRule,
  RIDGE_RULES,
} from "./rules.js";

/** "reversible", unless the options say that learning may never stop. */
export type AdaptedLaw<Endless extends boolean> = Endless extends true ? "approximate" : "reversible";

type Adapting<Options, Endless extends boolean> = Options & AdaptOptions & { readonly endless?: Endless };
type StepOptions = Omit<MalaOptions, "metric">;

interface Recipe {
  readonly name: string;
  readonly stepName: "stepSize" | "scale";
  readonly kernel: (options: never) => Kernel;
  readonly kernelRules?: Rules;
  readonly rule: (options: never) => MetricRule;
  readonly ruleRules: Rules;
}

function adapted<Endless extends boolean>(
  recipe: Recipe,
  given: object,
  defaults: object = {},
): Kernel<AdaptedLaw<Endless>> {
  const { name, stepName, ruleRules } = recipe;
  const stepRules = { [stepName]: POSITIVE, targetAcceptance: OPEN_UNIT };
  const kernelRules = { ...stepRules, ...recipe.kernelRules };
  checkAll(name, given, { ...kernelRules, ...ruleRules, ...ADAPT_RULES });
  const options = { ...defaults, ...frozenOptions(given) };
  const share = (rules: Rules): never =>
    Object.fromEntries(Object.entries(options).filter(([key]) => key in rules)) as never;
  checkTuned(name, share(stepRules), stepName);
  const kernel = adaptMetric(
    recipe.kernel(share(kernelRules)),
    recipe.rule(share(ruleRules)),
    share(ADAPT_RULES) as AdaptOptions,
  );
  return preset(name, [frozenOptions(given)], kernel) as Kernel<AdaptedLaw<Endless>>;
}

/** `mala` under `eigenRule`, pooled over two walkers by default (Hird and Livingstone). */
export function eigenMala<Endless extends boolean = false>(
  options: Adapting<StepOptions & EigenOptions, Endless> = {},
): Kernel<AdaptedLaw<Endless>> {
  const recipe = {
    name: "eigenMala",
    stepName: "stepSize",
    kernel: mala,
    rule: eigenRule,
    ruleRules: EIGEN_RULES,
  } as const;
  return adapted(recipe, options, { walkers: 2 });
}

/** `mala` under `fisherRule` (Titsias, 2023). */
export function fisherMala<Endless extends boolean = false>(
  options: Adapting<StepOptions & FisherOptions, Endless> = {},
): Kernel<AdaptedLaw<Endless>> {
  return adapted(
    { name: "fisherMala", stepName: "stepSize", kernel: mala, rule: fisherRule, ruleRules: RIDGE_RULES },
    options,
  );
}

/** `randomWalk` under `haarioRule` (Haario, Saksman and Tamminen, 2001). Their `scale` is 2.38/√dimension. */
export function adaptiveMetropolis<Endless extends boolean = false>(
  options: Adapting<Omit<RandomWalkOptions, "metric"> & HaarioOptions, Endless> = {},
): Kernel<AdaptedLaw<Endless>> {
  return adapted(
    { name: "adaptiveMetropolis", stepName: "scale", kernel: randomWalk, rule: haarioRule, ruleRules: RIDGE_RULES },
    options,
  );
}

/**
 * Quasi-Newton HMC (Fu, Luo and Zhang, 2016): `hmc` under `bfgsRule`, where `squared` is true by default, as published.
 * That leaves a normal target as ill-conditioned as it was; `squared: false` whitens it.
 */
export function qnhmc<Endless extends boolean = false>(
  options: Adapting<PathOptions & BfgsOptions, Endless> = {},
): Kernel<AdaptedLaw<Endless>> {
  const { integrator: _, ...kernelRules } = HMC_RULES;
  const recipe = {
    name: "qnhmc",
    stepName: "stepSize",
    kernel: hmc,
    kernelRules,
    rule: bfgsRule,
    ruleRules: BFGS_RULES,
  } as const;
  return adapted(recipe, options, { squared: true });
}
