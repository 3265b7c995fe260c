import { ErgodicaError } from "../../src/core/errors.js";
import { type Key, splitKey } from "../../src/core/key.js";
import type { Workspace } from "../../src/core/workspace.js";
import { isKernel } from "../../src/kernels/combinators/checks.js";
import type { AnyKernel } from "../../src/kernels/kernel.js";
import { startChain } from "../../src/kernels/start.js";
import type { Model } from "../../src/model/model.js";
import type { Observed } from "../../src/model/observation.js";
import { type Simulation, simulate } from "../../src/model/simulate.js";
import { SetupError, show } from "../report.js";
import { freshChain, frozenKernel, type Rig, WHERE } from "./rig.js";

/** Builds the kernel for one simulated data set, where it depends on the data, as a Gibbs draw does. */
export type KernelForData<K> = (data: Readonly<Record<string, Observed>>) => K;

const LOADING_COST = 300;
/** A kernel that is built from the data is tuned anew for each data set, so its warm-up is short. */
const LONGEST_REPEATED_WARMUP = 30;

/** A run of the model forwards. A model that cannot be so run is the caller's fault. */
export function simulated(where: string, model: Model, key: Key): Simulation {
  try {
    return simulate(model, key);
  } catch (cause) {
    throw cause instanceof ErgodicaError ? new SetupError(where, cause.problem, cause.mend, { cause }) : cause;
  }
}

export function kernelFor(
  where: string,
  given: AnyKernel | KernelForData<AnyKernel>,
  data: Simulation["data"],
): AnyKernel {
  const kernel: unknown = typeof given === "function" ? given(data) : given;
  if (isKernel(kernel)) return kernel;
  throw new SetupError(where, `the kernel's function returned ${show(kernel)}`, "Return a kernel, such as nuts()");
}

function refuseHeat(): never {
  const problem = "a model gives exact draws at beta 1 alone, and this kernel needs them at other temperatures";
  throw new SetupError(WHERE, problem, "Give { target, draw(rng, beta) }, or use the default targets, or calibrate");
}

/**
 * Chains on a model by the prior-then-data method: parameters drawn from the prior are an exact draw from the posterior
 * of the data that they then generate. Each chain has its own data.
 */
export function modelRig(
  workspace: Workspace,
  given: AnyKernel | KernelForData<AnyKernel>,
  model: Model,
  key: Key,
  warmup: number,
): Rig {
  let drawn = 0;
  const nextKey = (): Key => splitKey(key, drawn++);

  // Tuning must not see the point that is tested, so it starts from parameters that did not make the data.
  function tune(target: Model, data: Simulation["data"], length: number): AnyKernel {
    const kernel = kernelFor(WHERE, given, data);
    if ((kernel.beta ?? 1) !== 1) refuseHeat();
    const chain = freshChain(workspace, kernel, target, { warmup: length });
    startChain(chain, nextKey(), WHERE);
    return frozenKernel(chain);
  }

  let shared: AnyKernel | undefined;
  return {
    overhead: LOADING_COST * (typeof given === "function" ? 2 : 1),
    next() {
      if (typeof given !== "function" && shared === undefined) {
        const { data } = simulated(WHERE, model, nextKey());
        shared = tune(model.with(data), data, warmup);
      }
      const { data, position } = simulated(WHERE, model, nextKey());
      const target = model.with(data);
      const kernel = shared ?? tune(target, data, Math.min(warmup, LONGEST_REPEATED_WARMUP));
      const chain = freshChain(workspace, kernel, target, { exactDraw: refuseHeat });
      chain.stream.seek(nextKey());
      chain.space.write(chain.point, position, WHERE);
      return chain;
    },
  };
}
