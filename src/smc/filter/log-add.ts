import { softplus } from "../../core/math.js";

/** log(eᵃ + eᵇ). */
export function logAdd(a: number, b: number): number {
  const larger = Math.max(a, b);
  return larger === -Infinity ? larger : larger + softplus(-Math.abs(a - b));
}
