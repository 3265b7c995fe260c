import { data, dirichlet, type Model, model, normal, scan, stack } from "ergodica";

export interface HmmData {
  readonly y: readonly number[];
}

/** A hidden Markov model of two states, which the forward algorithm sums out. */
export function hmm({ y }: HmmData): Model {
  return model((m) => {
    const theta1 = m.param("theta1", dirichlet([1, 1]));
    const theta2 = m.param("theta2", dirichlet([1, 1]));
    const mu = m.param("mu", normal([3, 10], 1), { constraint: "positiveOrdered" });
    // Row j holds the log probabilities of reaching state j from each state.
    const arrivals = stack([theta1, theta2], 1).log();
    const emissions = normal(mu, 1).logDensity(data(y).reshape([-1, 1]).broadcastTo([y.length, 2]));
    const { carry: forward } = scan(
      (before, emission) => ({ carry: arrivals.add(before).logSumExp(1).add(emission) }),
      { init: emissions.at(0), over: emissions.slice(1) },
    );
    m.factor(forward.logSumExp());
  });
}
