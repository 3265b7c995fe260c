import { KernelError } from "../../core/errors.js";
import { BOOLEAN, CLOSED_UNIT, NON_NEGATIVE, oneOf, POSITIVE, type Rule } from "../../core/options.js";
import type { Pointer } from "../../core/workspace.js";
import * as build from "../../graph/build.js";
import type { Context } from "../../kernels/context.js";
import type { Kernel } from "../../kernels/kernel.js";
import { diagonalMetric } from "../../kernels/metrics/metric.js";
import type { LeafPart } from "../../kernels/part.js";
import { gradientOf, jacobianDiagonal } from "../data/derivatives.js";
import { Window } from "../data/rows.js";
import type { Gradient } from "../estimators/gradient.js";
import { GRADIENT_READERS, type GradientOptions } from "../estimators/options.js";
import { Carried } from "../machine.js";
import { sgld } from "./sgld.js";
import { type Dynamics, type StepOptions, unadjustedKernel, unadjustedPart } from "./unadjusted.js";

export interface PsgldOptions extends StepOptions, GradientOptions {
  /** How much of the mean square each step keeps, from 0 to 1. Default 0.99. */
  readonly decay?: number;
  /** Added to the root mean square: above 0. Default 0.00001. */
  readonly floor?: number;
  /** The mean square to start from: 0 (the default) or more, or "gradient" for the first one's. */
  readonly initialSquare?: number | "gradient";
  /** "always" (the default), or "warmup" to freeze the preconditioner after it. Only then does the bias vanish with the step. */
  readonly adapt?: "always" | "warmup";
  /** Add the paper's drift term for the preconditioner's slope, which costs a Hessian a step. Default false. */
  readonly curvature?: boolean;
}

/** The slope of each entry of the gradient that the preconditioner is built from, in its own coordinate. */
function bindCurvature(
  { machine, space, rows, batch }: Gradient,
  { estimator }: PsgldOptions,
): (x: Pointer, out: Pointer) => void {
  const { model } = space.root.loaded;
  if (
    model === undefined ||
    space.coordinates !== undefined ||
    (estimator !== undefined && estimator.name !== "noisyGradient")
  ) {
    throw new KernelError(
      machine.place,
      "curvature needs a model's own coordinates and a plain or noisy gradient",
      "Leave curvature out",
    );
  }
  if (rows !== undefined) {
    const window = new Window(rows, batch.size);
    const curvature = window.curvature();
    return (x, out) => {
      window.load(batch);
      curvature(x, batch.weights, out);
    };
  }
  const compiled = model.program.cached("rows: whole curvature", () => {
    const { inputs, outputs } = model.program.terms();
    const beta = build.input([]);
    const slope = gradientOf(build.add(outputs[0], build.mul(beta, outputs[1])), inputs[0]);
    return { inputs: [inputs[0], beta], outputs: [jacobianDiagonal(slope, inputs[0])] };
  });
  const call = model.load(compiled);
  return (x, out) => call(x, space.pointer, out);
}

function bindPsgld(options: PsgldOptions, gradient: Gradient, { chain, place }: Context): Dynamics {
  const { decay = 0.99, floor = 1e-5, initialSquare = 0, adapt, curvature, ...shared } = options;
  const { machine, dim, value, count } = gradient;
  const { workspace, core, passes, stream } = machine;
  const [squares, scales, updates] = [machine.carried(dim), machine.carried(dim), new Carried(machine)];
  const [scratch, noise] = [workspace.allocate(dim), workspace.allocate(dim)];
  const slopes = curvature ? bindCurvature(gradient, options) : undefined;
  // The preconditioner is built from the mean over the rows, where there are any.
  const perRowSquared = 1 / ((count ?? 1) * (count ?? 1));
  if (adapt === "warmup" && chain.warmup === 0) {
    throw new KernelError(
      place,
      "it is to adapt in warm-up, and there is none",
      "Give some warmup, or use sgld with a metric",
    );
  }
  if (adapt !== "warmup" && decay < 1) {
    const message = `${place} never stops adapting, which leaves a bias that a smaller step does not remove. To see by how much, compare with adapt: "warmup".`;
    chain.atFinish(({ warnings }) => warnings.push({ code: "endless-adaptation", message }));
  }
  /** Adds Γ/G to the gradient, which the move multiplies by G. */
  const addCorrection = (sum: Pointer): void => {
    const [g, sums, slope, square, scale] = [value, sum, noise, squares, scales].map((each) =>
      workspace.view(each, dim),
    );
    for (let i = 0; i < dim; i++) {
      if (square[i] > 0) g[i] -= ((1 - decay) * scale[i] * perRowSquared * sums[i] * slope[i]) / Math.sqrt(square[i]);
    }
  };
  return {
    start() {
      core.vectorFill(squares, initialSquare === "gradient" ? 0 : initialSquare, dim);
    },
    step(x, stepSize) {
      gradient.at(x);
      if (adapt !== "warmup" || chain.iteration < chain.warmup || updates.value === 0) {
        const sum = count === undefined ? value : gradient.rowSum(scratch);
        const kept = updates.value++ === 0 && initialSquare === "gradient" ? 0 : decay;
        passes.updateSquares(squares, scales, sum, kept, (1 - kept) * perRowSquared, floor, dim);
        if (slopes !== undefined) {
          slopes(x, noise);
          addCorrection(sum);
        }
      }
      core.fillNormal(stream, noise, dim);
      passes.preconditionedMove(x, scales, value, noise, stepSize / 2, stepSize * (options.temperature ?? 1), dim);
      if (options.reflect) passes.reflect(x, 0, dim);
    },
    tuned: () =>
      adapt === "warmup" && updates.value > 0
        ? sgld({ ...shared, metric: diagonalMetric(workspace.read(scales, dim)) })
        : psgld(options),
  };
}

export const PSGLD: LeafPart<PsgldOptions> = unadjustedPart("psgld", bindPsgld);

const INITIAL_SQUARE: Rule<number | "gradient"> = {
  expected: `${NON_NEGATIVE.expected}, or "gradient"`,
  allows: (value): value is number | "gradient" => value === "gradient" || NON_NEGATIVE.allows(value),
};

/**
 * SGLD under RMSprop's preconditioner (Li, Chen, Carlson and Carin, 2016): x + (ε/2)·G·g + √(ε·G)·ξ, where G is 1 over
 * `floor` plus the running root mean square of the rows' mean gradient.
 */
export function psgld(options: PsgldOptions): Kernel<"approximate"> {
  const own = {
    decay: CLOSED_UNIT,
    floor: POSITIVE,
    initialSquare: INITIAL_SQUARE,
    adapt: oneOf(["always", "warmup"]),
    curvature: BOOLEAN,
  };
  return unadjustedKernel(PSGLD, options, { ...GRADIENT_READERS, ...own });
}
