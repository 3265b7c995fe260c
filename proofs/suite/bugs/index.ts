import type { Specimen } from "./bug.js";
import { COMPOSITION_SPECIMENS } from "./compositions.js";
import { INTEGRATOR_SPECIMENS } from "./integrators.js";
import { MOMENTUM_SPECIMENS } from "./momentum.js";
import { PROPOSAL_SPECIMENS } from "./proposals.js";

export const SPECIMENS: readonly Specimen[] = [
  ...PROPOSAL_SPECIMENS,
  ...MOMENTUM_SPECIMENS,
  ...COMPOSITION_SPECIMENS,
  ...INTEGRATOR_SPECIMENS,
];
