import type { Part } from "../part.js";
import { BARKER_STEP } from "./barker.js";
import { DISCRETE_SWEEP } from "./discrete.js";
import { ELLIPTICAL_SLICE } from "./elliptical-slice.js";
import { INDEPENDENT_DRAW } from "./independence.js";
import { PCN_STEP } from "./pcn.js";
import { SLICE } from "./slice.js";

export const BASIC_PARTS: readonly Part<object, unknown>[] = [
  SLICE,
  DISCRETE_SWEEP,
  ELLIPTICAL_SLICE,
  BARKER_STEP,
  INDEPENDENT_DRAW,
  PCN_STEP,
];
