// A frozen kernel has steps of some length, which the oracle cannot read or set. It stretches the target instead.
import type { Survey } from "./survey.js";

/** Surveys one transition on the target at a scale. Undefined if the kernel broke there. */
export type Probe = (scale: number) => Promise<Survey | undefined>;

interface Probed {
  readonly scale: number;
  readonly survey: Survey | undefined;
}

/** No scale is tried beyond this many doublings or halvings. */
const REACH = 16;
/** A scale must be this much better to be preferred, which chance alone seldom makes it. */
const CLEARLY = 1.15;
/** Large steps are refused this often, as a share of the moves that moderate ones make. */
const LARGE_MOVES = { most: 0.7, least: 0.35 } as const;
const MOST_HALVINGS = 8;

function efficiency({ survey }: Probed): number {
  return survey === undefined ? 0 : survey.mixing / survey.cost;
}

async function probed(probe: Probe, scale: number): Promise<Probed> {
  const rounded = Number(scale.toPrecision(3));
  return { scale: rounded, survey: await probe(rounded) };
}

/** The nearest scale at which the kernel moves at all, or the first if there is none. */
async function anyMovement(probe: Probe, first: number): Promise<Probed> {
  const start = await probed(probe, first);
  if (efficiency(start) > 0) return start;
  for (let factor = 4; factor <= 1 << REACH; factor *= 4) {
    for (const scale of [first * factor, first / factor]) {
      const found = await probed(probe, scale);
      if (efficiency(found) > 0) return found;
    }
  }
  return start;
}

async function climb(probe: Probe, from: Probed, factor: number): Promise<Probed> {
  let best = from;
  for (let i = 0; i < REACH; i++) {
    const next = await probed(probe, best.scale * factor);
    if (!(efficiency(next) > CLEARLY * efficiency(best))) break;
    best = next;
  }
  return best;
}

/** The scale at which the kernel mixes best for its cost. */
async function moderate(probe: Probe, first: number): Promise<Probed> {
  const start = await anyMovement(probe, first);
  const smaller = await climb(probe, start, 0.5);
  return smaller === start ? climb(probe, start, 2) : smaller;
}

/** A smaller scale, at which many moves are refused: a wrong test of acceptance does no harm where all pass it. */
async function large(probe: Probe, best: Probed): Promise<Probed> {
  const reference = best.survey;
  if (reference === undefined) return best;
  const share = ({ survey }: Probed): number => (survey?.moved ?? 0) / reference.moved;
  let [gentle, harsh] = [best, best];
  for (let i = 0; i < MOST_HALVINGS && share(harsh) > LARGE_MOVES.most; i++) {
    [gentle, harsh] = [harsh, await probed(probe, harsh.scale / 2)];
    if ((harsh.survey?.cost ?? 0) > 2 * reference.cost) return gentle;
  }
  // One that never refuses, such as a Gibbs draw, has no large steps.
  if (share(harsh) > LARGE_MOVES.most) return efficiency(harsh) > efficiency(best) / 2 ? harsh : best;
  for (let i = 0; i < 3 && share(harsh) < LARGE_MOVES.least; i++) {
    const between = await probed(probe, Math.sqrt(gentle.scale * harsh.scale));
    if (share(between) > LARGE_MOVES.most) gentle = between;
    else harsh = between;
  }
  return share(harsh) < LARGE_MOVES.least / 2 ? gentle : harsh;
}

/** How a kernel's steps compare with the target. */
export type Stride = "small" | "moderate" | "large";

/** The scale of the target, searched from `first`, at which the kernel's steps are of that stride. */
export async function scaleFor(stride: Stride, probe: Probe, first: number): Promise<number> {
  const best = await moderate(probe, first);
  if (stride === "small") return 4 * best.scale;
  return stride === "moderate" ? best.scale : (await large(probe, best)).scale;
}
