import {
  bind,
  cycle,
  defineKernel,
  defineProposal,
  defineSteps,
  defineSwapRule,
  density,
  densityOver,
  identity,
  mala,
  mhCorrect,
  mixture,
  model,
  normal,
  nuts,
  onParameters,
  palindrome,
  persistentHmc,
  repeat,
  replicaExchange,
  sample,
  symplecticEuler,
  tempered,
  temperedTransitions,
  trajectory,
  unadjusted,
} from "ergodica";
import { expectTypeOf } from "vitest";

const biased = unadjusted(trajectory({ integrator: symplecticEuler() }));

expectTypeOf(
  mixture([
    [0.9, nuts()],
    [0.1, mala()],
  ]).law,
).toEqualTypeOf<"reversible">();
expectTypeOf(
  mixture([
    [1, mala()],
    [1, persistentHmc()],
  ]).law,
).toEqualTypeOf<"invariant">();
expectTypeOf(
  mixture([
    [1, cycle([mala()])],
    [1, biased],
  ]).law,
).toEqualTypeOf<"approximate">();
expectTypeOf(cycle([mala(), nuts()]).law).toEqualTypeOf<"invariant">();
expectTypeOf(cycle([mala(), tempered(biased, 1)]).law).toEqualTypeOf<"approximate">();
expectTypeOf(palindrome([mala(), identity(), repeat(nuts(), 2)]).law).toEqualTypeOf<"reversible">();
expectTypeOf(palindrome([mala(), onParameters(["x"], persistentHmc())]).law).toEqualTypeOf<"invariant">();
expectTypeOf(replicaExchange(nuts(), { replicas: 10 }).law).toEqualTypeOf<"invariant">();
expectTypeOf(replicaExchange(biased).law).toEqualTypeOf<"approximate">();
expectTypeOf(temperedTransitions(mala()).law).toEqualTypeOf<"reversible">();

const noisySwap = defineSwapRule({ name: "noisy", law: "approximate", logRatio: () => 0 });
expectTypeOf(replicaExchange(mala(), { swap: noisySwap }).law).toEqualTypeOf<"approximate">();

const mine = defineKernel({ name: "mine", law: "invariant", step: (x, _, target) => target.gradient(x) });
expectTypeOf(mine.law).toEqualTypeOf<"invariant">();

const gliding = defineSteps({
  steps: 2,
  momentum: { draw: (_, rng) => rng.normal(), logDensity: (p) => -p * p, flip: (p) => -p, persistent: true },
  step: (x, momentum) => ({ state: [x[0] + momentum], momentum, logRatio: 0 }),
});
expectTypeOf(mhCorrect(gliding).law).toEqualTypeOf<"invariant">();

// @ts-expect-error Symplectic Euler has no reverse.
mhCorrect(trajectory({ integrator: symplecticEuler() }));
// @ts-expect-error A kernel is not a proposal.
mhCorrect(nuts());
// @ts-expect-error A proposal is not a kernel.
cycle([trajectory()]);
// @ts-expect-error Tempered transitions need an exact kernel.
temperedTransitions(biased);
// @ts-expect-error They need a reversible one, too.
temperedTransitions(cycle([mala(), nuts()]));

const spins = densityOver({ logDensity: (state: Int8Array) => state[0], report: (state) => ({ first: state[0] }) });
const flip = mhCorrect(defineProposal({ draw: (state: Int8Array) => state.map((spin) => -spin), symmetric: true }));
const named = model((m) => ({ mu: m.param("mu", normal(0, 1)) }));

const spinFit = await sample(spins, { kernel: replicaExchange(cycle([flip, identity()])) });
spinFit.draws("first");
expectTypeOf(bind(flip, spins).init).returns.toHaveProperty("position").toEqualTypeOf<Int8Array>();
// @ts-expect-error NUTS moves real vectors.
await sample(spins, { kernel: nuts() });
// @ts-expect-error Nothing moves both spins and real vectors.
await sample(spins, { kernel: cycle([flip, nuts()]) });
// @ts-expect-error A kernel of spins cannot move a model.
await sample(named, { kernel: flip });

const fit = await sample(named, { kernel: mala() });
expectTypeOf(fit.kernel.law).toEqualTypeOf<"reversible">();
fit.draws("mu");
// @ts-expect-error The model reports no such variable.
fit.draws("nu");
(await sample(density({ dim: 1, logDensity: () => 0 }))).chains("x[0]");
