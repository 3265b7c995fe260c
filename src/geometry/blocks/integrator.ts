import { KernelError, OptionError } from "../../core/errors.js";
import { numberRule } from "../../core/options.js";
import type { TableIndex } from "../../core/workspace.js";
import { loadGraph } from "../../graph/compile.js";
import type { BoundCurved, CurvedBinder, CurvedSite } from "../../kernels/integrators/curved.js";
import type { Integrator } from "../../kernels/integrators/integrator.js";
import type { Part } from "../../kernels/part.js";
import type { VectorSpace } from "../../kernels/vector-space.js";
import {
  CURVED_RULES,
  type CurvedOptions,
  checkAll,
  curvedIntegrator,
  type Rules,
  turnCode,
} from "../integrators/options.js";
import { learningEnd, learningMemory } from "../learning/schedule.js";
import type { CurvedMetric } from "../metrics/metric.js";
import { cachedWith } from "../metrics/patch.js";
import { checkDense, ENTRY, layOut, nativeOf } from "../native.js";
import { placeBlocks } from "./layout.js";
import { blockMasses } from "./masses.js";
import { BlockGraphs } from "./routines.js";

/** The options of `hierarchicalLeapfrog`. */
export interface HierarchicalOptions extends CurvedOptions {
  /** From `blockMasses`. */
  readonly metric: CurvedMetric;
  /**
   * For how many transitions the gradients that are learnt from have their running mean taken off. It helps a chain that
   * starts far out, and biases the masses. 0 or more; by default a tenth of warm-up, and at most 200.
   */
  readonly centring?: number;
  /** Likewise, for how many the longest tenth of them are shortened. By default a quarter of warm-up, and at most 1000. */
  readonly clipping?: number;
}

/** Only a preset that is typed approximate sets `endless`. */
export type BlockSettings = HierarchicalOptions & { readonly endless?: boolean };

const TRANSITIONS = numberRule("a number of transitions, 0 or more", (x) => x >= 0);

export const HIERARCHICAL_RULES: Rules = { ...CURVED_RULES, centring: TRANSITIONS, clipping: TRANSITIONS };

function bindBlocks(options: BlockSettings, { place, chain, space: given }: CurvedSite): BoundCurved {
  const space = given as VectorSpace;
  const { workspace } = space.root;
  const native = nativeOf(workspace);
  const sources = (options.metric as CurvedMetric & { readonly form: "blocks" }).blocks;
  const blocks = placeBlocks(place, space, sources);
  const dense = blocks.filter((block) => block.dense);
  for (const { indices } of dense) checkDense(place, "a dense block", indices.length, "Give it a vector of masses");
  const graphs = new BlockGraphs(blocks, space.dim);
  const routine = (name: "weigh" | "flow" | "velocity" | "root" | "learn"): TableIndex => {
    const compiled = cachedWith(sources, JSON.stringify([name, space.dim, space.parameters]), () => graphs[name]());
    return workspace.register(loadGraph(workspace, compiled).call);
  };
  const start = blocks.flatMap((block) => block.start);
  const coefficients = chain?.carried(start.length) ?? workspace.allocate(start.length);
  workspace.write(coefficients, start);
  const pointer = workspace.allocateBytes(native.blocksBytes());
  layOut(workspace, (address) =>
    native.layOutBlocks(pointer, space.pointer, turnCode(options), coefficients, start.length, address),
  );
  const [velocity, root] = dense.length > 0 ? [routine("velocity"), routine("root")] : [0, 0];
  native.setBlockRoutines(pointer, routine("weigh"), routine("flow"), velocity, root);
  if (chain !== undefined && blocks.some(({ learnt }) => learnt)) {
    const {
      endless,
      centring = Math.min(200, chain.warmup / 10),
      clipping = Math.min(1000, chain.warmup / 4),
    } = options;
    const lessons = learningMemory(chain, endless, native.lessonsLength(space.dim, start.length));
    native.scheduleBlocks(
      pointer,
      routine("learn"),
      chain.clock,
      lessons,
      learningEnd(chain, endless),
      centring,
      clipping,
    );
  }
  return {
    pointer,
    momentum: native.spareMomentum(pointer),
    whiten: (point, whitened) => native.whitenSpare(pointer, point, whitened),
    start(point) {
      workspace.write(coefficients, start);
      if (Number.isFinite(native.massLogDet(pointer, point))) return;
      const mend = "Make every mass positive, or leave mass out, for the exponential of a linear function";
      throw new KernelError(place, "its masses are not finite and positive definite where the chain starts", mend);
    },
    tuned() {
      const kept = blocks.map(({ source, offset, start: { length }, learnt }) =>
        learnt
          ? { ...source, initial: undefined, coefficients: workspace.read(coefficients + 8 * offset, length) }
          : source,
      );
      const metric = blocks.some(({ learnt }) => learnt) ? blockMasses(kept) : options.metric;
      return hierarchicalLeapfrog({ metric, uTurn: options.uTurn });
    },
  };
}

export const HIERARCHICAL: Part<BlockSettings, CurvedBinder> = {
  entry: ENTRY,
  name: "hierarchicalLeapfrog",
  bind: (options, site) => () => bindBlocks(options, site),
};

export function blockIntegrator(where: string, settings: BlockSettings): Integrator<true, false> {
  if (settings.metric.form === "blocks") return curvedIntegrator(HIERARCHICAL, settings, true);
  const mend = "Give blockMasses([…]), or use lagrangianNuts or lagrangianLeapfrog, which take any metric";
  throw new OptionError(where, `metric is ${settings.metric}, which is not made of blocks`, mend);
}

/**
 * The explicit, symplectic splitting for `blockMasses` (Kailas, Vihola and Wallin): half a kick, each block's exact flow
 * in a palindrome, and half a kick. A step costs one gradient. Coefficients that are left out are learnt in warm-up, so
 * that each mass follows the mean square of its gradient, and then frozen.
 */
export function hierarchicalLeapfrog(options: HierarchicalOptions): Integrator<true, false> {
  checkAll("hierarchicalLeapfrog", options, HIERARCHICAL_RULES);
  return blockIntegrator("hierarchicalLeapfrog", options);
}
