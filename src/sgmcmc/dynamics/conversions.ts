import { OptionError } from "../../core/errors.js";
import { log } from "../../core/math.js";
import { CLOSED_UNIT, oneOf, POSITIVE, required, wholeNumber } from "../../core/options.js";
import { readOptions } from "../options.js";

/** The settings of gradient descent with momentum. */
export interface DescentOptions {
  /** Above 0. */
  readonly learningRate: number;
  /** The share of the velocity that each step keeps, from 0 to 1. */
  readonly momentum: number;
  /** How many rows the loss is a mean over. Default 1, for a rate that multiplies the gradient of their sum. */
  readonly rows?: number;
}

/**
 * The `stepSize` and `friction` that a kernel's paper pairs with an optimiser's settings. For "amagold", momentum is
 * (1 − b)/(1 + b) in terms of its paper's b.
 */
export function fromLearningRate(
  kernel: "sghmc" | "ggmc" | "amagold",
  options: DescentOptions,
): { readonly stepSize: number; readonly friction: number } {
  const where = "fromLearningRate";
  required(where, "kernel", kernel, oneOf(["sghmc", "ggmc", "amagold"]));
  const readers = { learningRate: POSITIVE, momentum: CLOSED_UNIT, rows: wholeNumber(1) };
  const { learningRate, momentum, rows = 1 } = readOptions(where, options, readers, ["learningRate", "momentum"]);
  const stepSize = Math.sqrt(learningRate / rows);
  if (stepSize === 0)
    throw new OptionError(where, `learningRate is ${learningRate}, which rounds to no step`, "Give a larger one");
  const decay = { sghmc: 1 - momentum, ggmc: 0 - log(momentum), amagold: (2 * (1 - momentum)) / (1 + momentum) }[
    kernel
  ];
  return { stepSize, friction: decay / stepSize };
}
