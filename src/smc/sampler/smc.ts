import { OptionError } from "../../core/errors.js";
import { randomKey, splitKey } from "../../core/key.js";
import { checkOptions } from "../../core/options.js";
import { borrowWorkspace, releaseWorkspace } from "../../core/pool.js";
import { Stream } from "../../core/stream.js";
import type { Workspace } from "../../core/workspace.js";
import { type AnyTarget, checkTarget } from "../../kernels/load-space.js";
import type { StateDensity } from "../../kernels/state-density.js";
import type { Density, Model, Target } from "../../model/target.js";
import { drive } from "../loop/drive.js";
import { loopSettings } from "../loop/options.js";
import { type ReplayOptions, SmcFit } from "./fit.js";
import {
  checkChains,
  checkParticlesFit,
  type LiveStage,
  type Settings,
  type SmcOptions,
  settingsOf,
} from "./options.js";
import { type Plan, Sampler } from "./sampler.js";
import { snapshotOf, weightedParticles } from "./snapshot.js";

type AnyFit = SmcFit<string, unknown>;
type AnyStage = LiveStage<string, unknown>;

/** Beyond any other index, so that a replay shares no randomness with its original, even under the same seed. */
const REPLAY_KEY = 2 ** 42;

/** Made apart from the run, so that a fit does not keep the run's memory alive. */
function replayer(original: Settings, plans: readonly Plan[]): (options: ReplayOptions) => Promise<AnyFit> {
  return async (options) => {
    const where = "fit.replay";
    checkOptions(where, options, ["particles", "seed", "signal"]);
    const loop = loopSettings(where, options, original);
    if (plans.at(-1)?.position !== original.route.end) {
      throw new OptionError(where, "the run died before the end of its path", "Run smc again with more particles");
    }
    checkParticlesFit(original.target, loop.particles);
    checkChains(loop.particles, original.wasteFree ?? 1);
    return run({ ...original, ...loop, growth: undefined, onStage: undefined }, plans);
  };
}

function* stagesOf(
  workspace: Workspace,
  settings: Settings,
  plans?: readonly Plan[],
): Generator<AnyStage | undefined, AnyFit> {
  const began = performance.now();
  const sampler = new Sampler(workspace, new Stream(workspace), settings, plans);
  const key = plans === undefined ? randomKey(settings.seed) : splitKey(randomKey(settings.seed), REPLAY_KEY);
  for (const stage of sampler.run(key)) {
    let isLive = true;
    const weighted = (): ReturnType<AnyStage["weighted"]> => {
      if (isLive) return weightedParticles(snapshotOf(sampler.cloud, settings.target));
      throw new OptionError("stage.weighted", "that stage is over", "Call it before the next stage begins");
    };
    try {
      const live = stage && Object.freeze({ ...stage, weighted } as AnyStage);
      if (live) settings.onStage?.(live);
      yield live;
    } finally {
      isLive = false;
    }
  }
  const seconds = (performance.now() - began) / 1000;
  return new SmcFit(sampler, { settings, key, seconds, replay: replayer(settings, sampler.stages) });
}

function run(settings: Settings, plans?: readonly Plan[]): Promise<AnyFit> {
  return drive(settings.signal, (workspace) => stagesOf(workspace, settings, plans));
}

/**
 * Draws from a target and estimates its evidence, by sequential Monte Carlo. It needs no tuning. One seed gives the same
 * bits on any runtime. It runs on the calling thread, and yields to the event loop as it goes.
 */
export function smc<Name extends string>(
  target: Model<Name>,
  options?: SmcOptions<NoInfer<Name>>,
): Promise<SmcFit<Name>>;
export function smc(target: Density, options?: SmcOptions<"x">): Promise<SmcFit<"x">>;
export function smc<State, Name extends string>(
  target: StateDensity<State, Name>,
  options: SmcOptions<NoInfer<Name>, NoInfer<State>>,
): Promise<SmcFit<Name, State>>;
export function smc(target: Target, options?: SmcOptions): Promise<SmcFit>;
export async function smc(target: AnyTarget, options: object = {}): Promise<unknown> {
  return run(settingsOf(checkTarget("smc", target), options));
}

function* stepping(settings: Settings): Generator<AnyStage, AnyFit> {
  const workspace = borrowWorkspace();
  const stages: Generator<AnyStage | undefined, AnyFit | undefined> = stagesOf(workspace, settings);
  try {
    for (;;) {
      if (settings.signal?.aborted) throw settings.signal.reason;
      const next = stages.next();
      if (next.done) return next.value as AnyFit;
      if (next.value) yield next.value;
    }
  } finally {
    stages.return(undefined);
    releaseWorkspace(workspace);
  }
}

/**
 * `smc`, one stage for each call of `next`, with no waiting. The fit is the generator's return value. It holds a
 * WebAssembly memory until it ends, or until `return` or a `break` stops it.
 */
export function smcStages<Name extends string>(
  target: Model<Name>,
  options?: SmcOptions<NoInfer<Name>>,
): Generator<LiveStage<Name>, SmcFit<Name>>;
export function smcStages<State, Name extends string>(
  target: StateDensity<State, Name>,
  options: SmcOptions<NoInfer<Name>, NoInfer<State>>,
): Generator<LiveStage<Name, State>, SmcFit<Name, State>>;
export function smcStages(target: Target, options?: SmcOptions): Generator<LiveStage, SmcFit>;
export function smcStages(target: AnyTarget, options: object = {}): unknown {
  return stepping(settingsOf(checkTarget("smcStages", target), options));
}
