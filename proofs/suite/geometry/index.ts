import * as exports from "../../../src/geometry/index.js";
import { PARTS } from "../../../src/geometry/parts.js";
import type { Family } from "../proof.js";

export const GEOMETRY: Family = {
  entry: "ergodica/geometry",
  exports,
  parts: PARTS,
  notSamplers: [],
  proofs: [],
  specimens: [],
};
