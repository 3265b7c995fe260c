import { checkOptions, oneOf, optional, type Rule, required } from "../../core/options.js";
import { describe } from "../../kernels/description.js";
import type { CurvedBinder } from "../../kernels/integrators/curved.js";
import type { Integrator } from "../../kernels/integrators/integrator.js";
import type { Metric } from "../../kernels/metrics/metric.js";
import { namePart, type Part } from "../../kernels/part.js";
import { ANY_METRIC, baseOf, type CurvedMetric } from "../metrics/metric.js";

/**
 * How NUTS judges a U-turn, from the momenta p and velocities v along a path: it stops when, at either end, ⟨v, Σv⟩
 * ("euclidean"), ⟨v, Σp⟩ ("betancourt") or ⟨p, Σv⟩ ("riemannian") is not positive. All three are exact.
 */
export type UTurnRule = "euclidean" | "betancourt" | "riemannian";

/** What every geometric integrator takes. */
export interface CurvedOptions {
  /** A position-dependent metric, or a constant one. */
  readonly metric: CurvedMetric | Metric;
  /** Used by NUTS alone. Default "riemannian", or "euclidean" with `mongeMetric`. */
  readonly uTurn?: UTurnRule;
}

/** In the order of `Turn` in assembly/geometry/integrators/motion.ts. */
const U_TURNS: readonly UTurnRule[] = ["euclidean", "betancourt", "riemannian"];

/** A Monge momentum lies mostly along the gradient, so a rule that reads it stops too soon to leave a far start. */
export function turnCode({ metric, uTurn }: CurvedOptions): number {
  return U_TURNS.indexOf(uTurn ?? (metric.form === "monge" ? "euclidean" : "riemannian"));
}

export type Rules = Readonly<Record<string, Rule<unknown>>>;

export const CURVED_RULES: Rules = { metric: ANY_METRIC, uTurn: oneOf(U_TURNS) };

/** Refuses unknown options and values that break their rules. A metric is required wherever it has a rule. */
export function checkAll(where: string, options: object, rules: Rules): void {
  checkOptions(where, options, Object.keys(rules));
  const values = options as Readonly<Record<string, unknown>>;
  for (const [name, rule] of Object.entries(rules))
    (rule === ANY_METRIC ? required : optional)(where, name, values[name], rule);
}

export function curvedIntegrator<Options extends CurvedOptions>(
  part: Part<Options, CurvedBinder>,
  options: Options,
  symplectic: boolean,
): Integrator<true, false> {
  const named = namePart(part, options);
  const facts = { reversible: true, noisy: false, keepsVolume: symplectic, symplectic, order: 2 } as const;
  const base = baseOf(options.metric);
  return describe(part.name, [named.options], { kind: "integrator", method: "curved", ...named, ...facts, base });
}
