import { ModelError } from "../core/errors.js";
import type { Rule } from "../core/options.js";
import type { Workspace } from "../core/workspace.js";
import { type Density, densityLayout, isDensity, loadDensity } from "./density.js";
import { loadModel, modelLayout } from "./load.js";
import type { LoadedTarget, TargetLayout } from "./loaded.js";
import { isModel, type Model, stateOf } from "./model.js";
import { type PackedModel, packModel, unpackModel } from "./pack.js";

export type { Density } from "./density.js";
export type { Model } from "./model.js";

/** What can be sampled on real vectors. */
export type Target = Model | Density;

export function isTarget(value: unknown): value is Target {
  return isModel(value) || isDensity(value);
}

export const TARGET: Rule<Target> = { expected: "what model() or density() returns", allows: isTarget };

const layouts = new WeakMap<Target, TargetLayout>();

export function targetLayout(target: Target): TargetLayout {
  const layout =
    layouts.get(target) ?? (target.kind === "model" ? modelLayout(stateOf(target)) : densityLayout(target));
  layouts.set(target, layout);
  return layout;
}

export function loadTarget(workspace: Workspace, target: Target): LoadedTarget {
  return target.kind === "model" ? loadModel(workspace, stateOf(target)) : loadDensity(workspace, target);
}

/** A target as data that survive `structuredClone`. */
export type PackedTarget = PackedModel;

export function packTarget(target: Target): PackedTarget {
  const { cannotTravel } = targetLayout(target);
  if (target.kind === "model" && cannotTravel === undefined) return packModel(target);
  throw new ModelError("workers", `the target cannot go to another thread: ${cannotTravel}`, "Run with workers: 0");
}

export function unpackTarget(packed: PackedTarget): Target {
  return unpackModel(packed);
}
