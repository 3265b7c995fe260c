import { describeValue, OptionError } from "../core/errors.js";
import { KEY, type Key } from "../core/key.js";
import { checkOptions, optional, required, wholeNumber } from "../core/options.js";
import { resident } from "../core/pool.js";
import type { NamedValues } from "../model/loaded.js";
import type { Target } from "../model/target.js";
import { Chain, type SavedChain } from "./chain.js";
import { checkKernelValue } from "./combinators/checks.js";
import type { AnyKernel, Kernel } from "./kernel.js";
import type { Law } from "./law.js";
import { type AnyTarget, checkTarget, loadSpace } from "./load-space.js";
import type { Transition } from "./record.js";
import { checkInit, startChain } from "./start.js";
import type { StateDensity } from "./state-density.js";

/** A chain between two transitions. It also holds, out of sight, any momentum, hot replicas and tuning. */
export interface ChainState<State = Float64Array> {
  /** A copy: for a model, its unconstrained coordinates, which `compile(model).constrain` names. */
  readonly position: State;
  /** Untempered. NaN under a kernel that steps on batches and never reads all the data. */
  readonly logDensity: number;
  /** How many transitions led here. */
  readonly iteration: number;
}

/** A kernel bound to a target. Its functions are pure: the same key and state always give the same result. */
export interface Sampler<L extends Law = Law, State = Float64Array> {
  /** A first state. `values` is as `sample`'s `init`; whatever it leaves out is drawn with the key. */
  init(key: Key, values?: NamedValues): ChainState<State>;
  /** One transition. The old state stays valid. */
  step(key: Key, state: ChainState<State>): { readonly state: ChainState<State>; readonly record: Transition };
  /** The kernel that warm-up has frozen, or the one given while it lasts. */
  tuned(state: ChainState<State>): Kernel<L, State>;
}

export interface BindOptions {
  /** How many of a chain's first transitions tune the kernel. Default 0. */
  readonly warmup?: number;
}

/**
 * The pure layer under `sample`. With `chainKey = splitKey(randomKey(seed), chain)`, calling `init` with
 * `splitKey(chainKey, 0)` and `step` with `splitKey(chainKey, t)` for t = 1, 2, … gives the draws of `sample`.
 */
export function bind<L extends Law>(kernel: Kernel<L>, target: Target, options?: BindOptions): Sampler<L>;
export function bind<L extends Law, State>(
  kernel: Kernel<L, NoInfer<State>>,
  target: StateDensity<State>,
  options?: BindOptions,
): Sampler<L, State>;
export function bind(kernel: AnyKernel, target: AnyTarget, options: BindOptions = {}): unknown {
  checkKernelValue("bind", "kernel", kernel);
  checkTarget("bind", target);
  checkOptions("bind", options, ["warmup"]);
  const warmup = optional("bind", "warmup", options.warmup, wholeNumber(0));
  const withChain = resident((workspace) => new Chain(workspace, kernel, loadSpace(workspace, target), { warmup }));
  const hidden = new WeakMap<object, SavedChain>();

  function stateOf(chain: Chain): ChainState<unknown> {
    const { space, point, iteration } = chain;
    const logDensity = chain.recordedLogDensity();
    const state = Object.freeze({ position: space.read(point), logDensity, iteration });
    hidden.set(state, chain.save());
    return state;
  }

  function resume<T>(where: string, state: ChainState<unknown>, work: (chain: Chain) => T): T {
    const saved = hidden.get(state);
    if (saved === undefined) {
      const problem = `state is ${describeValue(state)} that this sampler did not make`;
      throw new OptionError(where, problem, "Pass the result of init(key), or the state field of step's result");
    }
    return withChain((chain) => {
      chain.load(saved);
      return work(chain);
    });
  }

  // Binding now makes a kernel that does not suit its target fail here.
  withChain(() => {});
  return Object.freeze<Sampler<Law, unknown>>({
    init: (key, values = {}) =>
      withChain((chain) => {
        startChain(chain, required("init", "key", key, KEY), "init", checkInit("init", "values", values));
        return stateOf(chain);
      }),
    step: (key, state) => {
      required("step", "key", key, KEY);
      return resume("step", state, (chain) => {
        chain.stream.seek(key);
        chain.record.clear();
        chain.step();
        return Object.freeze({ state: stateOf(chain), record: chain.record.snapshot() });
      });
    },
    tuned: (state) => resume("tuned", state, (chain) => chain.tuned() as Kernel<Law, unknown>),
  });
}
