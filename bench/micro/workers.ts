import { sample } from "ergodica";
import { loadData } from "../posteriors/load.js";
import { radon } from "../posteriors/radon.js";
import type { Group } from "./harness.js";

const ROUNDS = 3;

/** The median of a few pairs of default runs, from the call to `model`. The first pair also starts the workers. */
async function speedup(): Promise<number> {
  const data = loadData("radon_all-radon_variable_intercept_slope_noncentered");
  const time = async (workers: number): Promise<number> => {
    const began = performance.now();
    await sample(radon(data as Parameters<typeof radon>[0]), { seed: 1, workers });
    return performance.now() - began;
  };
  const ratios: number[] = [];
  for (let round = 0; round < ROUNDS; round++) ratios.push((await time(0)) / (await time(2)));
  return ratios.sort((a, b) => a - b)[ROUNDS >> 1];
}

export default {
  name: "Workers",
  cases: [],
  ratios: [{ name: "four chains of radon on two workers, over one thread", measure: speedup, atLeast: 1.7 }],
} satisfies Group;
