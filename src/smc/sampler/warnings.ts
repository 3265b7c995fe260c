import type { Warning } from "../../kernels/context.js";
import type { Sampler } from "./sampler.js";

const LARGEST_ERROR = 0.5;
const FEWEST_EFFECTIVE = 10;

function listed(stages: readonly number[]): string {
  return `stage${stages.length > 1 ? "s" : ""} ${stages.slice(0, 6).join(", ")}${stages.length > 6 ? ", …" : ""}`;
}

export function warningsOf({ cloud, stages, troubles, families }: Sampler): readonly Warning[] {
  const { died, failures } = cloud.population;
  const warnings: Warning[] = [];
  const warn = (when: boolean, code: string, message: string): void => {
    if (when) warnings.push(Object.freeze({ code, message }));
  };
  const collapsed = stages
    .filter(({ ess, particles }) => ess < Math.min(FEWEST_EFFECTIVE, particles / 10))
    .map(({ stage }) => stage);
  const error = Math.sqrt(families.variance);
  warn(
    died,
    "all-particles-died",
    `All particles died at stage ${stages.length}, so the evidence is estimated as 0 and there are no draws. Use more particles, or a start law where the likelihood is above 0.`,
  );
  warn(
    failures > 0,
    "failed-weights",
    `${failures} weights were NaN or infinite and were set to 0, which leaves their region out of the evidence. Look for a prior that reaches values the likelihood cannot take.`,
  );
  warn(
    !died && collapsed.length > 0,
    "collapsed-weights",
    `Fewer than ${FEWEST_EFFECTIVE} particles carried the weight at ${listed(collapsed)}. Use shorter steps or more particles.`,
  );
  warn(
    troubles.forced.length > 0,
    "forced-step",
    `One row of data was too much for a step at ${listed(troubles.forced)}. Leave hybrid on, so that it is tempered in.`,
  );
  warn(
    troubles.widened.length > 0,
    "wider-support",
    `The target at ${listed(troubles.widened)} has states that the one before it rules out, and the evidence leaves them out. Let each target's support hold the next one's, or give a weightedMove.`,
  );
  warn(
    troubles.unmixed.length > 0,
    "slow-moves",
    `The particles had not mixed when the moves ended at ${listed(troubles.unmixed)}, so the spread and the evidence may be off. If the target has several modes, they may only have parted there: compare a few seeds. If not, try kernel: nuts(), more moves, or a reparameterisation.`,
  );
  warn(
    !died && error > LARGEST_ERROR,
    "noisy-evidence",
    `The log evidence has a standard error of about ${error.toPrecision(2)}, and the true one may be larger. Use more particles.`,
  );
  warn(
    !died && Number.isNaN(error),
    "noisy-evidence",
    "The particles came down to one family, so the error of the evidence is unknown. Use more particles.",
  );
  return Object.freeze(warnings);
}
