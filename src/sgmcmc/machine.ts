import type { CoreExports } from "../core/generated/core.js";
import type { Pointer, Workspace } from "../core/workspace.js";
import type { Context } from "../kernels/context.js";
import { EXTENSION, type ExtensionExports } from "./generated/extension.js";

export const ENTRY = "ergodica/sgmcmc";

/** What the parts of this entry compute with, and keep their state in. */
export interface Machine {
  readonly workspace: Workspace;
  readonly core: CoreExports;
  readonly passes: ExtensionExports;
  readonly stream: Pointer;
  /** Names the part in errors. */
  readonly place: string;
  /** Zeroed doubles that are saved with the chain. */
  carried(count: number): Pointer;
}

export function machineOn(
  workspace: Workspace,
  stream: Pointer,
  place: string,
  carried: Machine["carried"] = (count) => workspace.allocate(count),
): Machine {
  return { workspace, core: workspace.core, passes: workspace.extended(EXTENSION), stream, place, carried };
}

export function machineOf({ chain, place }: Context): Machine {
  return machineOn(chain.workspace, chain.stream.pointer, place, (count) => chain.carried(count));
}

/** A number that is saved with the chain, and is 0 at its start. */
export class Carried {
  private readonly workspace: Workspace;
  private readonly index: number;

  constructor({ workspace, carried }: Machine) {
    this.workspace = workspace;
    this.index = carried(1) >>> 3;
  }

  get value(): number {
    return this.workspace.f64[this.index];
  }

  set value(value: number) {
    this.workspace.f64[this.index] = value;
  }
}

export function storeIndices(workspace: Workspace, indices: ArrayLike<number>): Pointer {
  const pointer = workspace.allocateBytes(4 * indices.length);
  workspace.i32.set(indices, pointer >>> 2);
  return pointer;
}
