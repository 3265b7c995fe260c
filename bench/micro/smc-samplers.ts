import { model, normal } from "ergodica";
import { smc } from "ergodica/smc";
import { randomKey } from "../../src/core/key.js";
import { Stream } from "../../src/core/stream.js";
import { type Pointer, Workspace } from "../../src/core/workspace.js";
import * as source from "../../src/index.js";
import { loadTarget } from "../../src/model/target.js";
import { settingsOf } from "../../src/smc/sampler/options.js";
import { Sampler } from "../../src/smc/sampler/sampler.js";
import { binaryRegression, sonar } from "../papers/support/binary-regression.js";
import type { CountedWork, Group, Work } from "./harness.js";

const MOST_GROWTH = 12;
const SEEN = Array.from({ length: 10 }, (_, j) => Math.sin(j));

/** The compiled model alone. `compile` would add its checks and copies, which would flatter the sampler. */
function sonarGradient(): Work {
  const { design, outcomes } = sonar();
  const dim = design[0].length;
  const target = source.model((m) => {
    const beta = m.param("beta", source.normal(0, 1), { shape: [dim] });
    m.observe("y", source.bernoulliLogit(source.data(design).matmul(beta)), outcomes);
  });
  const workspace = new Workspace();
  const call = workspace.core.table.get(loadTarget(workspace, target).evaluator({ gradient: true, tempered: true }));
  const [x, beta] = [workspace.store(design[0].map((_, j) => 0.3 * Math.sin(j))), workspace.store([0.5])];
  const [terms, gradient] = [workspace.allocate(2), workspace.allocate(dim)];
  return () => call(x, beta, terms, gradient);
}

/** The whole run, counted in gradients. */
async function sonarRun(): Promise<CountedWork> {
  const target = binaryRegression(sonar());
  const work = (): ReturnType<typeof smc> => smc(target, { seed: 1 });
  return { work, units: (await work()).cost.gradients };
}

function normalMeans(library: { model: typeof model; normal: typeof normal }): ReturnType<typeof model> {
  return library.model((m) => {
    m.observe("y", library.normal(m.param("x", library.normal(0, 2), { shape: [SEEN.length] }), 0.3), SEEN);
  });
}

function runWith(particles: number): Work {
  const target = normalMeans({ model, normal });
  return () => smc(target, { particles, seed: 1 });
}

class WatchedWorkspace extends Workspace {
  peak: Pointer = 0;

  override allocateBytes(bytes: number): Pointer {
    const start = super.allocateBytes(bytes);
    this.peak = Math.max(this.peak, start + bytes);
    return start;
  }
}

/** The most WebAssembly memory that a run holds. That needs the library's insides, so it runs from the source. */
function peakBytes(particles: number): number {
  const workspace = new WatchedWorkspace();
  const empty = workspace.mark().top;
  const settings = settingsOf(normalMeans(source), { particles });
  for (const _ of new Sampler(workspace, new Stream(workspace), settings).run(randomKey(1)));
  return workspace.peak - empty;
}

export default {
  name: "SMC samplers",
  unit: "gradient or run",
  cases: [
    { name: "sonar, a gradient alone", setup: sonarGradient },
    // At least 70% of the time is to be spent in the model.
    { name: "sonar, tempered SMC", setup: sonarRun, baseline: "sonar, a gradient alone", target: { cost: 1.428 } },
    { name: "2000 particles", setup: () => runWith(2000) },
    {
      name: "20,000 particles",
      setup: () => runWith(20_000),
      baseline: "2000 particles",
      target: { cost: MOST_GROWTH },
    },
  ],
  ratios: [
    { name: "20,000 particles, memory", measure: () => peakBytes(20_000) / peakBytes(2000), atMost: MOST_GROWTH },
  ],
} satisfies Group;
