import type { Description } from "./description.js";
import type { ExactLaw, Law } from "./law.js";

declare const STATE: unique symbol;

/** Marks, in the types alone, the states that something can move. */
interface Moves<State> {
  readonly [STATE]?: (state: State) => void;
}

/** Names an implementation, which is looked up when a kernel is bound, and gives its options. */
export interface PartName<Options extends object = object> {
  /** The package entry that holds the implementation. */
  readonly entry: string;
  readonly name: string;
  readonly options: Options;
}

/**
 * A way to suggest the next state. `correctedLaw` is the law that `mhCorrect` gives it, or "uncorrectable" when its
 * reverse cannot be computed, which leaves it to `unadjusted`.
 */
export interface Proposal<L extends ExactLaw | "uncorrectable" = ExactLaw, State = Float64Array>
  extends Description,
    PartName,
    Moves<State> {
  readonly kind: "proposal";
  readonly correctedLaw: L;
}

export type AnyProposal = Proposal<ExactLaw | "uncorrectable", never>;

/** How replica exchange decides on a swap between neighbouring temperatures. */
export interface SwapRule<L extends "invariant" | "approximate" = "invariant", State = unknown>
  extends Description,
    PartName,
    Moves<State> {
  readonly kind: "swapRule";
  readonly law: L;
}

export type AnySwapRule = SwapRule<"invariant" | "approximate", never>;

/** The closed set of ways to build a kernel. Leaves and proposals are open: they name their implementations. */
export type KernelNode =
  | ({ readonly kind: "leaf" } & PartName)
  | { readonly kind: "identity" }
  | { readonly kind: "mhCorrect"; readonly proposal: AnyProposal }
  | { readonly kind: "unadjusted"; readonly proposal: AnyProposal }
  | { readonly kind: "mixture"; readonly weights: readonly number[]; readonly kernels: readonly AnyKernel[] }
  | { readonly kind: "cycle"; readonly kernels: readonly AnyKernel[] }
  | { readonly kind: "palindrome"; readonly kernels: readonly AnyKernel[] }
  | { readonly kind: "repeat"; readonly kernel: AnyKernel; readonly times: number }
  | { readonly kind: "onParameters"; readonly kernel: AnyKernel; readonly names: readonly string[] }
  | {
      readonly kind: "preconditioned";
      readonly kernel: AnyKernel;
      readonly metric: Description;
      readonly mean?: readonly number[];
    }
  | { readonly kind: "tempered"; readonly kernel: AnyKernel; readonly factor: number }
  | { readonly kind: "temperedTransitions"; readonly kernels: readonly AnyKernel[]; readonly betas: readonly number[] }
  | {
      readonly kind: "replicaExchange";
      /** One for each rung, the cold one first. */
      readonly kernels: readonly AnyKernel[];
      /** Absent when the ladder is to be learnt. */
      readonly betas: readonly number[] | undefined;
      readonly hottest: number | undefined;
      readonly swap: AnySwapRule;
    };

interface KernelFacts<L extends Law, State> extends Description, Moves<State> {
  /** What it promises about the distribution that it keeps. */
  readonly law: L;
  /** It keeps prior × likelihood^beta; 1 unless it is `tempered`. Undefined for one that keeps every distribution. */
  readonly beta: number | undefined;
}

/** An immutable description of a Markov transition on states of type `State`. It names no target. */
export type Kernel<L extends Law = Law, State = Float64Array> = KernelFacts<L, State> & KernelNode;

/** A kernel of any law, on any states. */
export type AnyKernel = Kernel<Law, never>;

/** The states that all the kernels in the union `K` can move. */
export type StateOf<K> = [K] extends [Moves<infer State>] ? State : never;

/** One case of the union. */
export type KernelOfKind<Kind extends KernelNode["kind"]> = Extract<AnyKernel, { readonly kind: Kind }>;
