import { model, normal } from "ergodica";
import { smc, smcStages } from "ergodica/smc";
import { randomKey } from "../../src/core/key.js";
import { Stream } from "../../src/core/stream.js";
import { type Pointer, Workspace } from "../../src/core/workspace.js";
import * as source from "../../src/index.js";
import { loadTarget } from "../../src/model/target.js";
import { settingsOf } from "../../src/smc/sampler/options.js";
import { Sampler } from "../../src/smc/sampler/sampler.js";
import { binaryRegression, sonar } from "../papers/support/binary-regression.js";
import type { Group, Work } from "./harness.js";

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

function processorTime(work: () => void): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return user + system;
}

/** Gradients are timed between the stages, as a machine's speed drifts by more than the margin over a run. */
function shareInModel(): number {
  const [gradient, target, batch] = [sonarGradient(), binaryRegression(sonar()), 3000];
  let [running, alone, batches, gradients] = [0, 0, 0, 0];
  for (const _ of smcStages(target, { particles: 200, seed: 0 })) gradient();
  for (const seed of [1, 2, 3]) {
    const stages = smcStages(target, { seed });
    for (let done = false; !done; batches++) {
      running += processorTime(() => {
        const next = stages.next();
        if (next.done) [done, gradients] = [true, gradients + next.value.cost.gradients];
      });
      alone += processorTime(() => {
        for (let i = 0; i < batch; i++) gradient();
      });
    }
  }
  return (gradients * alone) / (batches * batch * running);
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
  unit: "run",
  cases: [
    { name: "2000 particles", setup: () => runWith(2000) },
    {
      name: "20,000 particles",
      setup: () => runWith(20_000),
      baseline: "2000 particles",
      target: { cost: MOST_GROWTH },
    },
  ],
  ratios: [
    { name: "sonar, the share of time in the model", measure: shareInModel, atLeast: 0.7 },
    { name: "20,000 particles, memory", measure: () => peakBytes(20_000) / peakBytes(2000), atMost: MOST_GROWTH },
  ],
} satisfies Group;
