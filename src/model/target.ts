import type { Workspace } from "../core/workspace.js";
import { type Density, densityLayout, isDensity, loadDensity } from "./density.js";
import type { LoadedTarget, TargetLayout } from "./loaded.js";

export type { Density } from "./density.js";

/** What can be sampled on real vectors. */
export type Target = Density;

export function isTarget(value: unknown): value is Target {
  return isDensity(value);
}

export function targetLayout(target: Target): TargetLayout {
  return densityLayout(target);
}

export function loadTarget(workspace: Workspace, target: Target): LoadedTarget {
  return loadDensity(workspace, target);
}
