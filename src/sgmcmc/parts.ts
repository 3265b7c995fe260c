import type { Part } from "../kernels/part.js";
import { STOCHASTIC_TRAJECTORY } from "./corrections/block.js";
import { NOISY_SWAP } from "./corrections/swap.js";
import { EWSG } from "./dynamics/ewsg.js";
import { PSGLD } from "./dynamics/psgld.js";
import { SGHMC } from "./dynamics/sghmc.js";
import { SGLD } from "./dynamics/sgld.js";
import { RECIPE, SGNHT, SGRHMC, SGRLD } from "./recipe/presets.js";

/** Every part of this entry that a description can name. */
export const PARTS: readonly Part<object, unknown>[] = [
  SGLD,
  SGHMC,
  PSGLD,
  EWSG,
  RECIPE,
  SGRLD,
  SGRHMC,
  SGNHT,
  STOCHASTIC_TRAJECTORY,
  NOISY_SWAP,
];
