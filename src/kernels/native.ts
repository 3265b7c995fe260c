import type { Pointer, Workspace } from "../core/workspace.js";
import type { Mover } from "./context.js";

/** The parts of a mover that come from a `Step` of the core. */
export function nativeMover({ core }: Workspace, native: Pointer): Pick<Mover, "native" | "step"> {
  return { native, step: (point) => core.runStep(native, point) };
}

/** The mover as a `Step` of the core, which calls back into JavaScript unless the mover is native. */
export function stepOf(workspace: Workspace, mover: Mover): Pointer {
  if (mover.native !== undefined) return mover.native;
  const step = workspace.allocateBytes(4);
  workspace.i32[step >>> 2] = workspace.registerHost({ params: ["i32", "i32"] }, (_, point) => mover.step(point));
  return step;
}

/** A list of movers' steps, as a composite `Step` takes it. */
export function storeSteps(workspace: Workspace, movers: readonly Mover[]): Pointer {
  const steps = movers.map((mover) => stepOf(workspace, mover));
  const list = workspace.allocateBytes(4 * steps.length);
  workspace.i32.set(steps, list >>> 2);
  return list;
}
