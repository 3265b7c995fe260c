// npm run proofs:measure [-- filter]: how often the oracle is wrong, and how long it takes.
import { defineKernel, identity, type Kernel, mixture } from "../../src/index.js";
import { checkIntegrator, checkKernel, type Report } from "../index.js";
import { MOMENTUM_SPECIMENS } from "./bugs/momentum.js";
import { timed } from "./clock.js";
import { INTEGRATORS, RIGHT_KERNELS } from "./main.js";
import { accepts, normals, plus } from "./vectors.js";

interface Measurement {
  readonly name: string;
  /** Right things are given 200 seeds and may fail none. Wrong ones are given 100 and must fail 95. */
  readonly isRight: boolean;
  check(seed: number): Promise<Report>;
}

/**
 * A plain JavaScript walk that is exact for another distribution. It claims invariance alone, so that the test of
 * reversibility cannot help.
 */
function walkOn(
  name: string,
  scale: number,
  logDensity: (x: Float64Array, right: (x: Float64Array) => number) => number,
): Kernel {
  return defineKernel({
    name,
    law: "invariant",
    step(x, rng, target) {
      const y = plus(x, scale, normals(x.length, rng));
      return accepts(logDensity(y, target.logDensity) - logDensity(x, target.logDensity), rng) ? y : x;
    },
  });
}

const OVERHEATED = walkOn("overheated", 1, (x, right) => right(x) / 1.05);
const SQUEEZED = walkOn("squeezed", 0.001, (x, right) => right(x.with(0, x[0] / Math.sqrt(0.95))));
const LAZY = mixture([
  [0.9, identity()],
  [0.1, OVERHEATED],
]);

const GUIDED = MOMENTUM_SPECIMENS.filter(({ name }) => name === "GGMC")[0];

function wrongKernel(name: string, kernel: Kernel): Measurement {
  return { name, isRight: false, check: (seed) => checkKernel(kernel, { seed }) };
}

const MEASUREMENTS: readonly Measurement[] = [
  {
    name: `false alarms: the ${RIGHT_KERNELS.length} right kernels in turn`,
    isRight: true,
    check: (seed) => checkKernel(RIGHT_KERNELS[seed % RIGHT_KERNELS.length], { seed }),
  },
  {
    name: `false alarms: the ${INTEGRATORS.length} right integrators in turn`,
    isRight: true,
    check: (seed) => checkIntegrator(INTEGRATORS[seed % INTEGRATORS.length], { seed }),
  },
  wrongKernel("power: the density raised to 1/1.05, which is 5% more variance on a normal", OVERHEATED),
  wrongKernel("power: the same, idle in 9 transitions of 10", LAZY),
  wrongKernel("power: 5% less variance in the first coordinate alone, at a step of 0.001", SQUEEZED),
  {
    name: "power: a momentum that is not flipped on rejection",
    isRight: false,
    check: (seed) => GUIDED.check("the momentum is not flipped on rejection", seed),
  },
];

/** Apart from those of `npm run proofs` and of the tests. */
const FIRST_SEED = 1000;

async function measure({ name, isRight, check }: Measurement): Promise<boolean> {
  const seeds = isRight ? 200 : 100;
  const times: number[] = [];
  let failed = 0;
  for (let seed = FIRST_SEED; seed < FIRST_SEED + seeds; seed++) {
    const [report, seconds] = await timed(() => check(seed));
    times.push(seconds);
    if (!report.passed) failed++;
    if (!report.passed && isRight) console.log(String(report));
  }
  times.sort((a, b) => a - b);
  const spent = `median ${times[seeds / 2].toFixed(1)} s, longest ${times[seeds - 1].toFixed(1)} s`;
  console.log(`${name}\n  failed ${failed} of ${seeds} seeds; ${spent}`);
  return isRight ? failed === 0 : failed >= 95;
}

const chosen = MEASUREMENTS.filter(({ name }) => name.includes(process.argv[2] ?? ""));
if (chosen.length === 0) console.log(`Nothing matches ${JSON.stringify(process.argv[2])}.`);
let met = chosen.length > 0;
for (const measurement of chosen) met = (await measure(measurement)) && met;
process.exitCode = met ? 0 : 1;
