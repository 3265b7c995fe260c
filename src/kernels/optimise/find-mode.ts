import { withWorkspace } from "../../core/pool.js";
import type { Target } from "../../model/target.js";
import { lbfgs } from "./lbfgs.js";
import { newton } from "./newton.js";
import { checkHessianFits, type Mode, type ModeOptions, Search, settingsOf } from "./search.js";

/**
 * Climbs to a local mode of a target that has a gradient and no discrete parameter. It is the mode of the density of the
 * unconstrained coordinates, Jacobian included, so for a bounded parameter it is not the mode on the parameter's own
 * scale: gamma(a, b) gives a/b, not (a − 1)/b. A search that finds no mode throws a `NumericalError`.
 */
export function findMode(target: Target, options: ModeOptions = {}): Mode {
  const settings = settingsOf("findMode", target, options);
  if (settings.method === "newton") checkHessianFits("findMode", target, 'Use method: "lbfgs"');
  const minimise = settings.method === "newton" ? newton : lbfgs;
  return withWorkspace((workspace) => {
    const search = new Search("findMode", workspace, target, settings);
    return search.modeAt(minimise(search.objective, search.start, settings));
  });
}
