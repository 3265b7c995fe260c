import { checkOptions } from "../../core/options.js";
import { frozenOptions, preset } from "../../kernels/description.js";
import type { Kernel } from "../../kernels/kernel.js";
import { readStepSize } from "../dynamics/schedule.js";
import { sgld } from "../dynamics/sgld.js";
import type { StepOptions } from "../dynamics/unadjusted.js";
import type { Estimator } from "../estimators/estimator.js";
import { factor } from "../options.js";
import { FEDERATED_READERS, type FederatedOptions, readFederated } from "./options.js";

/** Adds to the target the likelihoods of clients that keep their rows to themselves, and send compressed gradients. */
export function federated(options: FederatedOptions): Estimator<"stateful"> {
  return factor({
    kind: "estimator",
    name: "federated",
    nature: "stateful",
    options: readFederated("federated", options),
  });
}

export interface QlsdOptions extends FederatedOptions, Pick<StepOptions, "stepSize"> {}

/**
 * Quantised Langevin stochastic dynamics (Vono, Plassier, Durmus, Dieuleveut and Moulines, 2022): `sgld` on a `federated`
 * gradient, for a target that holds the prior. `stepSize` is twice the paper's γ.
 */
export function qlsd(options: QlsdOptions): Kernel<"approximate"> {
  checkOptions("qlsd", options, ["stepSize", ...Object.keys(FEDERATED_READERS)]);
  const { stepSize, ...rest } = options;
  const checked = readFederated("qlsd", rest);
  const kernel = sgld({ stepSize: readStepSize("qlsd", "stepSize", stepSize), estimator: federated(checked) });
  return preset("qlsd", [frozenOptions({ stepSize, ...checked })], kernel);
}
