/** What usually breaks each of a kernel's laws. */
export const KERNEL_CAUSES: Readonly<
  Record<"validity" | "invariance" | "reversibility" | "movement", readonly string[]>
> = {
  validity: [
    "a ratio of NaN is accepted: write the test so that a false comparison rejects",
    "a move is taken without a test, or to where the log density is −∞",
    "it was written for one dimension, model or type of state: pass dim or targets",
  ],
  invariance: [
    "the Hastings term is missing, upside down, or built from the start's gradient or metric in both directions",
    "a proposal's density does not match its draw: a variance for a standard deviation, a dropped determinant",
    "a log Jacobian is missing or has the wrong sign",
    "a persistent momentum is not flipped on rejection, or the kinetic energy does not match its draw",
    "a step, a weight or a stopping rule depends on the current state, or a refused move is tried again",
    "a temperature is ignored, or a swap has the wrong sign",
    'there is no correction at all: its law is then "approximate"',
  ],
  reversibility: [
    'updates come in a fixed order: claim "invariant", or choose at random, or run them as a palindrome',
    "a proposal that is called symmetric is not, or a map that is called an involution is not",
    "it does not keep the target at all, by too little for the test of invariance to have seen",
  ],
  movement: [
    "every proposal is refused: the ratio is NaN or −∞, or the comparison is the wrong way round",
    "the step returns the state that it was given, having changed a copy",
    "its steps are 0, or too short to matter on a target of any width that was tried",
  ],
};
