// The integrators that take any metric.
import { numberRule, wholeNumber } from "../../core/options.js";
import type { Pointer } from "../../core/workspace.js";
import type { BoundCurved, CurvedBinder, CurvedSite } from "../../kernels/integrators/curved.js";
import type { Integrator } from "../../kernels/integrators/integrator.js";
import type { Part } from "../../kernels/part.js";
import type { VectorSpace } from "../../kernels/vector-space.js";
import { loadSurface } from "../metrics/load.js";
import { formOf } from "../metrics/metric.js";
import { ENTRY, nativeOf } from "../native.js";
import { CURVED_RULES, type CurvedOptions, checkAll, curvedIntegrator, type Rules, turnCode } from "./options.js";

/** The options of `generalisedLeapfrog` and `implicitMidpoint`. */
export interface ImplicitOptions extends CurvedOptions {
  /** How closely each equation is solved, in the metric's own units: from 1e-14 to 1e-3. Default 1e-9. */
  readonly tolerance?: number;
  /** The sweeps after which a solve has failed: 1 or more. Default 100. */
  readonly maxIterations?: number;
}

export const IMPLICIT_RULES: Rules = {
  ...CURVED_RULES,
  tolerance: numberRule("a number from 1e-14 to 1e-3", (x) => x >= 1e-14 && x <= 1e-3),
  maxIterations: wholeNumber(1, 2 ** 30),
};

type Scheme = "lagrangianLeapfrog" | "generalisedLeapfrog" | "implicitMidpoint";

function bindScheme(scheme: Scheme, options: ImplicitOptions, site: CurvedSite, base: Pointer): BoundCurved {
  const space = site.space as VectorSpace;
  const { workspace } = space.root;
  const native = nativeOf(workspace);
  const { tolerance = 1e-9, maxIterations = 100 } = options;
  const explicit = scheme === "lagrangianLeapfrog";
  const surface = loadSurface(site, formOf(options.metric), explicit ? "connection" : "forces", base);
  const pointer = workspace.allocateBytes(native.motionBytes());
  native.initMotion(pointer, surface.pointer, turnCode(options), workspace.allocate(2 * space.paddedDim));
  if (explicit) native.useLagrangian(pointer);
  else native.useImplicit(pointer, Number(scheme === "implicitMidpoint"), tolerance, maxIterations);
  return {
    pointer,
    momentum: native.spareMomentum(pointer),
    whiten: (point, whitened) => native.whitenSpare(pointer, point, whitened),
    start: surface.checkStart,
    tuned: () => curvedIntegrator(SCHEMES[scheme], options, !explicit),
  };
}

function partFor(name: Scheme): Part<ImplicitOptions, CurvedBinder> {
  return { entry: ENTRY, name, bind: (options, site) => (base) => bindScheme(name, options, site, base) };
}

export const SCHEMES: Readonly<Record<Scheme, Part<ImplicitOptions, CurvedBinder>>> = {
  lagrangianLeapfrog: partFor("lagrangianLeapfrog"),
  generalisedLeapfrog: partFor("generalisedLeapfrog"),
  implicitMidpoint: partFor("implicitMidpoint"),
};

/**
 * The explicit integrator of Lagrangian Monte Carlo (Lan, Stathopoulos, Shahbaba and Girolami, 2015). It changes volume,
 * and its Jacobian enters every weight and test.
 */
export function lagrangianLeapfrog(options: CurvedOptions): Integrator<true, false> {
  checkAll("lagrangianLeapfrog", options, CURVED_RULES);
  return curvedIntegrator(SCHEMES.lagrangianLeapfrog, options, false);
}

/**
 * The implicit leapfrog of Riemannian HMC (Girolami and Calderhead, 2011). Each step is solved to the tolerance and then
 * retraced; one that fails either way is a counted rejection.
 */
export function generalisedLeapfrog(options: ImplicitOptions): Integrator<true, false> {
  checkAll("generalisedLeapfrog", options, IMPLICIT_RULES);
  return curvedIntegrator(SCHEMES.generalisedLeapfrog, options, true);
}

/** The implicit midpoint rule, solved and retraced as `generalisedLeapfrog` is. Each sweep also costs a gradient. */
export function implicitMidpoint(options: ImplicitOptions): Integrator<true, false> {
  checkAll("implicitMidpoint", options, IMPLICIT_RULES);
  return curvedIntegrator(SCHEMES.implicitMidpoint, options, true);
}
