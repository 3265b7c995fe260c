import { checkOptions } from "../../core/options.js";
import type { Context, Mover } from "../context.js";
import type { Kernel } from "../kernel.js";
import { type LeafPart, leaf } from "../part.js";
import { continuousSpace } from "../vector-space.js";
import { type GaussianReference, loadReference, readReference } from "./reference.js";

function bindEllipticalSlice(options: GaussianReference, context: Context): Mover {
  const { core } = context.chain.workspace;
  const space = continuousSpace(context);
  space.requireValue();
  const [reference, trial] = [loadReference(options, context, space), space.createPoint()];
  return {
    start: () => {},
    step: (point) => context.record.noteMove(1, core.ellipticalSlice(reference, space.pointer, point, trial) !== 0),
    tuned: () => ellipticalSlice(options),
  };
}

export const ELLIPTICAL_SLICE: LeafPart<GaussianReference> = {
  entry: "ergodica",
  name: "ellipticalSlice",
  bind: bindEllipticalSlice,
};

/**
 * Elliptical slice sampling (Murray, Adams and MacKay, 2010). It needs no gradient and no tuning. It is exact for any
 * target, and quick where that is the reference (by default the standard normal) times a mild factor with no heavier tails.
 */
export function ellipticalSlice(reference: GaussianReference = {}): Kernel<"reversible"> {
  checkOptions("ellipticalSlice", reference, ["mean", "metric"]);
  return leaf(ELLIPTICAL_SLICE, readReference("ellipticalSlice", reference), "reversible");
}
