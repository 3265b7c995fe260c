// fast-check draws within each stratum, and every stratum is run, so that no seed misses a family or a stride.
import type { Arbitrary } from "fast-check";
import { type Key, splitKey } from "../../src/core/key.js";
import { withWorkspace } from "../../src/core/pool.js";
import type { Workspace } from "../../src/core/workspace.js";
import type { AnyKernel } from "../../src/kernels/kernel.js";
import { density } from "../../src/model/density.js";
import { isModel, type Model } from "../../src/model/model.js";
import { DEFAULT_DIMENSIONS, targetSettings } from "../arbitraries.js";
import { fc } from "../fast-check.js";
import { pause } from "../pause.js";
import type { Family } from "../targets/families.js";
import { type TargetSettings, testTarget } from "../targets/test-target.js";
import { Features } from "./features.js";
import { type KernelForData, modelRig } from "./model-rig.js";
import { type ExactTarget, exactRig, freshChain, type Rig, tuneOn } from "./rig.js";
import { type Probe, type Stride, scaleFor } from "./scale.js";
import { survey } from "./survey.js";

/** One case, ready to be set up. */
export interface Case {
  /** As in `TrialPlan`. */
  readonly length: number;
  /** Builds the rig, adding what it settles on to `facts`, which describe the case even if this throws. */
  prepare(workspace: Workspace, key: Key, facts: Record<string, unknown>): Promise<Rig>;
}

export interface Stratum {
  /** Set for a test target, which a kernel may decline. */
  readonly family?: Family;
  /** Its share of the work, beside the others. */
  readonly weight: number;
  readonly cases: Arbitrary<Case>;
  /** What else may be at fault when a law fails here. */
  readonly causes: readonly string[];
}

const SHORT_CHAINS = 0.5;
const LONG_CHAINS = fc.integer({ min: 1, max: 3 });
const PROBE = { draws: 48, chains: 150, budget: 1000 } as const;
const MOST_FIXED_DIMENSION = 200;

function probeOf(workspace: Workspace, kernel: AnyKernel, settings: TargetSettings, key: Key): Probe {
  return async (scale) => {
    await pause();
    try {
      // The same key at every scale, so that differences are not noise.
      const rig = exactRig(workspace, kernel, testTarget({ ...settings, scale }), key);
      return survey(rig, new Features(rig, key, PROBE.draws), 1, PROBE.chains, PROBE.budget);
    } catch {
      // The search passes through absurd scales. What breaks at the one that it settles on is reported.
      return undefined;
    }
  };
}

function scaledCase(
  kernel: AnyKernel,
  settings: Required<TargetSettings>,
  stride: Stride,
  warmup: number,
): Case["prepare"] {
  return async (workspace, key, facts) => {
    facts.target = settings;
    const frozen = tuneOn(workspace, kernel, testTarget(settings), splitKey(key, 0), warmup);
    const scale = await scaleFor(stride, probeOf(workspace, frozen, settings, splitKey(key, 1)), settings.scale);
    const chosen = testTarget({ ...settings, scale });
    Object.assign(facts, { target: chosen.settings, kernel: frozen });
    return exactRig(workspace, frozen, chosen, splitKey(key, 2));
  };
}

/** The usual dimensions that the kernel can be bound to; failing those the first that it can, as with a given metric. */
export function dimensionsFor(kernel: AnyKernel): readonly number[] {
  const binds = (dim: number): boolean => {
    try {
      const target = density({ dim, logDensity: () => 0, gradient: () => {} });
      withWorkspace((workspace) => freshChain(workspace, kernel, target, {}));
      return true;
    } catch {
      return false;
    }
  };
  const usual = DEFAULT_DIMENSIONS.filter(binds);
  if (usual.length > 0) return usual;
  for (let dim = DEFAULT_DIMENSIONS.length + 1; dim <= MOST_FIXED_DIMENSION; dim++) if (binds(dim)) return [dim];
  return DEFAULT_DIMENSIONS;
}

/** Each family at each stride. An approximate kernel may rightly blow up at any but small steps. */
export function testStrata(
  kernel: AnyKernel,
  families: readonly Family[],
  dims: readonly number[],
  warmup: number,
): Stratum[] {
  const strides: readonly Stride[] = kernel.law === "approximate" ? ["small"] : ["moderate", "large"];
  return families.flatMap((family) =>
    strides.map((stride) => {
      // These two are plain normals in one dimension, which the large stride covers.
      const needsTwo = stride !== "large" && (family === "correlated" || family === "curved");
      const dim = needsTwo && dims.some((each) => each > 1) ? dims.filter((each) => each > 1) : dims;
      const lengths = stride === "large" ? LONG_CHAINS : fc.constant(SHORT_CHAINS);
      const cases = fc
        .tuple(targetSettings({ families: [family], dim }), lengths)
        .map(([settings, length]) => ({ length, prepare: scaledCase(kernel, settings, stride, warmup) }));
      return { family, weight: stride === "large" ? 1 : 2, cases, causes: [] };
    }),
  );
}

/** Short chains and longer ones on a user's target, which is taken at its own scale. */
export function ownStrata(
  kernel: AnyKernel | KernelForData<AnyKernel>,
  own: Model | ExactTarget<unknown>,
  index: number,
  warmup: number,
): Stratum[] {
  const prepare: Case["prepare"] = async (workspace, key, facts) => {
    facts.target = (isModel(own) ? undefined : own.name) ?? `targets[${index}]`;
    if (isModel(own)) return modelRig(workspace, kernel, own, key, warmup);
    facts.kernel = tuneOn(workspace, kernel as AnyKernel, own, splitKey(key, 0), warmup);
    return exactRig(workspace, facts.kernel as AnyKernel, own, splitKey(key, 1));
  };
  const cause = isModel(own)
    ? "the kernel holds the model's data, which the check replaces: pass (data) => kernel"
    : "the target's draw is not exact, or ignores beta";
  const stratum = (weight: number, lengths: Arbitrary<number>): Stratum => ({
    weight,
    cases: lengths.map((length) => ({ length, prepare })),
    causes: [cause],
  });
  return isModel(own) ? [stratum(1, fc.constant(1))] : [stratum(2, fc.constant(SHORT_CHAINS)), stratum(1, LONG_CHAINS)];
}
