export * from "./basic/public.js";
export { type BindOptions, bind, type ChainState, type Sampler } from "./bind.js";
export { onParameters, type PreconditionOptions, preconditioned } from "./combinators/coordinates.js";
export { mhCorrect, unadjusted } from "./combinators/correction.js";
export { mixture } from "./combinators/mixture.js";
export { type ReplicaExchangeOptions, replicaExchange } from "./combinators/replica-exchange.js";
export { cycle, identity, palindrome, repeat } from "./combinators/sequence.js";
export { defineSwapRule, metropolisSwap, type Replica, type SwapRuleDefinition } from "./combinators/swap-rule.js";
export { tempered } from "./combinators/tempered.js";
export { type TemperedTransitionsOptions, temperedTransitions } from "./combinators/tempered-transitions.js";
export type { Warning } from "./context.js";
export { type GibbsDraw, type GibbsOptions, gibbs } from "./custom/gibbs.js";
export {
  defineKernel,
  type FullKernelDefinition,
  type KernelDefinition,
  type TransitionResult,
} from "./custom/kernel.js";
export {
  defineInvolution,
  defineProposal,
  type InvolutionDefinition,
  type ProposalDefinition,
} from "./custom/proposal.js";
export { defineSteps, type StepsDefinition } from "./custom/steps.js";
export * from "./dynamics/public.js";
export type { Kernel, Proposal, SwapRule } from "./kernel.js";
export type { ExactLaw, Law } from "./law.js";
export type { Transition } from "./record.js";
export type { StateTarget, VectorTarget } from "./space.js";
export { densityOver, type StateDensity, type StateDensityDefinition } from "./state-density.js";
