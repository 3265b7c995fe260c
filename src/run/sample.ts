import { randomKey, splitKey } from "../core/key.js";
import { borrowWorkspace, releaseWorkspace } from "../core/pool.js";
import type { Workspace } from "../core/workspace.js";
import { Chain } from "../kernels/chain.js";
import type { Law } from "../kernels/law.js";
import { type AnyTarget, checkTarget, loadSpace } from "../kernels/load-space.js";
import { startChain } from "../kernels/start.js";
import { isStateDensity, type StateDensity } from "../kernels/state-density.js";
import type { Model } from "../model/model.js";
import { type Density, packTarget, type Target, targetLayout } from "../model/target.js";
import { taskRunner } from "./advance.js";
import { Executor } from "./executor.js";
import { Fit } from "./fit.js";
import type { Job } from "./messages.js";
import type { ChainOutcome, Outcome } from "./outcome.js";
import { reporterOf, rowWidth } from "./reporter.js";
import { Schedule } from "./schedule.js";
import { type SampleOptions, type Settings, settingsOf } from "./settings.js";
import { checkDrawsFit, Track } from "./track.js";
import { inTurn } from "./turns.js";

function outcomeOf(chain: Chain, { saved, values, stats, states }: Track): ChainOutcome {
  chain.load(saved);
  return { values, stats, states, kernel: chain.tuned(), ...chain.findings(), gradients: chain.counts().gradients };
}

async function run(workspace: Workspace, target: AnyTarget, settings: Settings, executor: Executor): Promise<Outcome> {
  const { kernel, seed, inits, warmup, signal, onProgress } = settings;
  // One binding serves every chain, which is loaded into it for a stretch at a time.
  const chain = new Chain(workspace, kernel, loadSpace(workspace, target), { warmup });
  const root = randomKey(seed);
  const starts = inits.map((init, i) => {
    const key = splitKey(root, i);
    startChain(chain, splitKey(key, 0), "sample", init);
    return { key, saved: chain.save() };
  });
  const reporter = reporterOf(chain);
  const width = rowWidth(reporter.variables);
  checkDrawsFit(inits.length, settings.draws, width);
  const tracks = starts.map(({ key, saved }) => new Track(key, saved, settings, width));
  const schedule = new Schedule(tracks, settings, signal, onProgress);
  await executor.run(schedule, { run: taskRunner(chain, reporter) });
  return {
    seed,
    kernel,
    variables: reporter.variables,
    keepsStates: reporter.states !== undefined,
    draws: tracks[0].draws,
    plannedDraws: settings.draws,
    chains: tracks.map((track) => outcomeOf(chain, track)),
  };
}

async function fitOf(target: AnyTarget, settings: Settings): Promise<unknown> {
  const began = performance.now();
  const { kernel, warmup, canTravel } = settings;
  const makeJob = (): Job => ({ target: packTarget(target as Target), kernel, warmup });
  const workspace = borrowWorkspace();
  let executor: Executor | undefined;
  try {
    executor = new Executor(settings, canTravel ? makeJob : undefined);
    const outcome = await run(workspace, target, settings, executor);
    return new Fit(outcome, (performance.now() - began) / 1000);
  } finally {
    executor?.release();
    releaseWorkspace(workspace);
  }
}

/**
 * Draws from a target by Markov chain Monte Carlo. One seed gives the same bits on any runtime and any number of workers.
 * The calling thread yields to the event loop as it goes.
 */
export function sample<Name extends string, L extends Law = "invariant">(
  target: Model<Name>,
  options?: SampleOptions<L>,
): Promise<Fit<Name, L>>;
export function sample<L extends Law = "invariant">(target: Density, options?: SampleOptions<L>): Promise<Fit<"x", L>>;
export function sample<State, Name extends string, L extends Law>(
  target: StateDensity<State, Name>,
  options: SampleOptions<L, NoInfer<State>>,
): Promise<Fit<Name, L, State>>;
export function sample<L extends Law = "invariant">(
  target: Target,
  options?: SampleOptions<L>,
): Promise<Fit<string, L>>;
export async function sample(target: AnyTarget, options: SampleOptions<Law, never> = {}): Promise<unknown> {
  const settings = settingsOf(checkTarget("sample", target), options);
  const { inits, workers = 0, signal } = settings;
  if (!isStateDensity(target)) checkDrawsFit(inits.length, settings.draws, rowWidth(targetLayout(target).variables));
  return inTurn(1 + Math.min(workers, inits.length), signal, () => fitOf(target, settings));
}
