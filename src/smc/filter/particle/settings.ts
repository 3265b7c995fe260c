import { OptionError } from "../../../core/errors.js";
import { checkOptions, oneOf, optional, wholeNumber } from "../../../core/options.js";
import { checkFits } from "../../../core/workspace.js";
import { type LoopOptions, loopSettings, type RunSettings } from "../../loop/options.js";
import { densityOf } from "../state.js";
import type { Traced } from "./model.js";

const METHODS = ["bootstrap", "guided", "auxiliary"] as const;

/** The options that every particle filter takes. */
export interface FilterMethod extends Omit<LoopOptions, "seed" | "signal"> {
  /**
   * "bootstrap" draws from the transition, "guided" from the model's proposals, and "auxiliary" also resamples by its
   * `lookAhead`. The default is the last of these that the model allows.
   */
  readonly method?: (typeof METHODS)[number];
  /** Metropolis–Hastings moves after each resampling. Default none. */
  readonly move?: {
    /** How many of the latest states to move, from 1 to 50. Default 1. */
    readonly lag?: number;
    /** How many passes to make over them, from 1 to 1000. Default 1. */
    readonly sweeps?: number;
  };
}

export const METHOD_OPTIONS = ["particles", "resampler", "resampleBelow", "method", "move"] as const;

export interface FilterSettings extends RunSettings {
  readonly guided: boolean;
  readonly auxiliary: boolean;
  /** 0 for no moves. */
  readonly lag: number;
  readonly sweeps: number;
}

export function filterSettings(where: string, traced: Traced, options: FilterMethod & LoopOptions): FilterSettings {
  const { proposal, initialProposal, moveProposal, lookAhead, initial, transition } = traced;
  const guides = proposal !== undefined || initialProposal !== undefined;
  const method = optional(where, "method", options.method, oneOf(METHODS)) ?? METHODS[lookAhead ? 2 : Number(guides)];
  if (method === "auxiliary" ? !lookAhead : method === "guided" && !guides) {
    const lacking = method === "guided" ? "proposal" : "lookAhead";
    throw new OptionError(where, `the method is "${method}", but the model has no ${lacking}`, "Give the model one");
  }
  const { move } = options;
  if (move !== undefined) checkOptions(`${where}: move`, move, ["lag", "sweeps"]);
  const lag = move ? (optional(where, "move.lag", move.lag, wholeNumber(1, 50)) ?? 1) : 0;
  const sweeps = optional(where, "move.sweeps", move?.sweeps, wholeNumber(1, 1000)) ?? 1;
  const guided = method !== "bootstrap";
  // What the options will need is asked for now, not at whatever time it is first used.
  if (guided && proposal) for (const law of [transition, proposal]) densityOf(law, "a guided filter");
  if (guided && initialProposal) for (const law of [initial, initialProposal]) densityOf(law, "a guided filter");
  const scored = lag > 0 && moveProposal ? [initial, transition, moveProposal] : lag > 1 ? [transition] : [];
  for (const law of scored) densityOf(law, "a move after resampling");
  const settings = loopSettings(where, options);
  checkFits(where, 8 * settings.particles * (2 * traced.state.width * (lag + 1) + 6), "the particles");
  return { ...settings, guided, auxiliary: method === "auxiliary", lag, sweeps };
}
