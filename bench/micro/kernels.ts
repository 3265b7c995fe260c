import {
  barker,
  cycle,
  ellipticalSlice,
  hmc,
  type Kernel,
  mala,
  mixture,
  model,
  normal,
  nuts,
  pcn,
  persistentHmc,
  randomWalk,
  replicaExchange,
  sample,
  slice,
} from "ergodica";
import type { Case, Group, Setup } from "./harness.js";

const target = model((m) => {
  m.param("x", normal(0, 1), { shape: [10] });
});

const DRAWS = 5000;

/** Times `sample` with the kernel already tuned, by the transition or by the gradient. */
function sampling(kernel: Kernel, unit: "transition" | "gradient"): Setup {
  return async () => {
    const options = { chains: 1, seed: 1, workers: 0 };
    const tuned = (await sample(target, { ...options, kernel, draws: 1 })).kernel;
    const work = () => sample(target, { ...options, kernel: tuned, warmup: 0, draws: DRAWS });
    return { work, units: unit === "gradient" ? (await work()).cost.gradients : DRAWS };
  };
}

const KERNELS: readonly Kernel[] = [
  nuts(),
  hmc(),
  persistentHmc(),
  mala(),
  barker(),
  randomWalk(),
  pcn(),
  slice(),
  ellipticalSlice(),
  replicaExchange(nuts(), { replicas: 4, hottest: 0.1 }),
];

// One step a little shorter and one a little longer than the kernel alone, so that the trees are of like depth.
const [alone, shorter, longer] = [0.5, 0.45, 0.55].map((stepSize) => nuts({ stepSize }));
const ALONE = "a gradient of one NUTS kernel";

function composed(name: string, kernel: Kernel): Case {
  return { name, setup: sampling(kernel, "gradient"), baseline: ALONE, target: { cost: 1.1 } };
}

export default {
  name: "Kernels on a 10-dimensional normal",
  unit: "transition or gradient",
  cases: [
    ...KERNELS.map((kernel) => ({ name: `a transition of ${kernel}`, setup: sampling(kernel, "transition") })),
    { name: ALONE, setup: sampling(alone, "gradient") },
    composed("a gradient of a cycle of two", cycle([shorter, longer])),
    composed(
      "a gradient of a mixture of two",
      mixture([
        [1, shorter],
        [1, longer],
      ]),
    ),
  ],
} satisfies Group;
