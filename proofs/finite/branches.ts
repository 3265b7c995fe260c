import type { Stream } from "../../src/core/stream.js";
import { SetupError } from "../report.js";

const MOST_BRANCHES = 2 ** 22;
const MOST_CHOICES = 2000;

interface Choice {
  readonly chance: number;
  taken: boolean;
}

/**
 * Calls `run` once for every way that its discrete draws from the stream can fall, and gives each outcome with its
 * probability. `normal` answers normal draws, which are otherwise refused.
 */
export function* branches<T>(
  where: string,
  stream: Stream,
  run: () => T,
  normal?: () => number,
): Generator<readonly [outcome: T, probability: number]> {
  const refuse = (problem: string): never => {
    const mend = "Draw with rng.bernoulli, rng.categorical and rng.integer, finitely often; or use checkKernel";
    throw new SetupError(where, `the kernel's branches cannot be listed, as ${problem}`, mend);
  };
  const path: Choice[] = [];
  let depth = 0;
  stream.script({
    bernoulli(chance) {
      if (depth === MOST_CHOICES) refuse(`one of them has over ${MOST_CHOICES} choices`);
      if (depth === path.length) path.push({ chance, taken: true });
      if (path[depth].chance !== chance) refuse("the same choices led it to different draws");
      return path[depth++].taken;
    },
    uniform: () => refuse("it draws a continuous number"),
    normal: normal ?? (() => refuse("it draws a continuous number")),
  });
  try {
    for (let count = 0; count < MOST_BRANCHES; count++) {
      depth = 0;
      const outcome = run();
      if (depth < path.length) refuse("the same choices led it to different draws");
      yield [outcome, path.reduce((product, { chance, taken }) => product * (taken ? chance : 1 - chance), 1)];
      while (path.at(-1)?.taken === false) path.pop();
      if (path.length === 0) return;
      path[path.length - 1].taken = false;
    }
    refuse(`there are over ${MOST_BRANCHES} from one state`);
  } finally {
    stream.script(undefined);
  }
}
