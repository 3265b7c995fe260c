/**
 * What a kernel promises about its target: detailed balance, only that it keeps the target, or neither (it is biased at
 * a finite step, or never stops adapting).
 */
export type Law = "reversible" | "invariant" | "approximate";

/** The laws that keep the target exactly. */
export type ExactLaw = "reversible" | "invariant";

/** The strongest law that each of the laws in the union `L` implies. */
export type Weakest<L extends Law> = "approximate" extends L
  ? "approximate"
  : "invariant" extends L
    ? "invariant"
    : "reversible";

/** The law of kernels run in a fixed order, which keeps their target but not detailed balance. */
export type InSequence<L extends Law> = Weakest<L | "invariant">;

/** Strongest first. */
export const LAWS: readonly Law[] = Object.freeze(["reversible", "invariant", "approximate"]);

export function weakest(laws: readonly Law[]): Law {
  return LAWS.findLast((law) => laws.includes(law)) ?? "reversible";
}
