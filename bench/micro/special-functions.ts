import { Workspace } from "../../src/core/workspace.js";
import type { Case, Group } from "./harness.js";

const COUNT = 1000;
const workspace = new Workspace();
const { core } = workspace;

type Pass = (out: number, x: number, n: number) => void;
type Loop = (out: Float64Array, x: Float64Array) => void;

/** Evenly spread, in an order that a branch predictor cannot follow from one value to the next. */
function spread(low: number, high: number): Float64Array {
  return Float64Array.from({ length: COUNT }, (_, i) => low + (high - low) * (((i + 1) * 0.6180339887498949) % 1));
}

function pass(name: string, run: Pass, low: number, high: number, loop?: Loop): Case {
  const setup = (): (() => void) => {
    const [out, x] = [workspace.allocate(COUNT), workspace.store(spread(low, high))];
    return () => run(out, x, COUNT);
  };
  if (loop === undefined) return { name, setup, units: COUNT, baseline: "exp" };
  const twin = (): (() => void) => {
    const [out, x] = [new Float64Array(COUNT), spread(low, high)];
    return () => loop(out, x);
  };
  return { name, setup, twin, units: COUNT };
}

/** Stirling's series, after stepping the argument up to 10. */
function plainLgamma(x: number): number {
  let [z, product] = [x, 1];
  for (; z < 10; z++) product *= z;
  const s = 1 / (z * z);
  const series = 1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s * (1 / 1188 - (s * 691) / 360360))));
  return (z - 0.5) * Math.log(z) - z + 0.9189385332046728 + series / z - Math.log(product);
}

function plainDigamma(x: number): number {
  let [z, sum] = [x, 0];
  for (; z < 10; z++) sum += 1 / z;
  const s = 1 / (z * z);
  const series = 1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s * (1 / 132 - (s * 691) / 32760))));
  return Math.log(z) - 0.5 / z - s * series - sum;
}

// Each twin has a loop of its own: a shared one would call through a closure, and so flatter the core.
const group: Group = {
  name: "Special functions",
  unit: "value",
  cases: [
    pass("exp", core.expPass, -10, 10, (out, x) => {
      for (let i = 0; i < x.length; i++) out[i] = Math.exp(x[i]);
    }),
    pass("log", core.logPass, 0, 100, (out, x) => {
      for (let i = 0; i < x.length; i++) out[i] = Math.log(x[i]);
    }),
    pass("log1p", core.log1pPass, -1, 10, (out, x) => {
      for (let i = 0; i < x.length; i++) out[i] = Math.log1p(x[i]);
    }),
    pass("expm1", core.expm1Pass, -5, 5, (out, x) => {
      for (let i = 0; i < x.length; i++) out[i] = Math.expm1(x[i]);
    }),
    pass("softplus", core.softplusPass, -10, 10, (out, x) => {
      for (let i = 0; i < x.length; i++) out[i] = Math.max(x[i], 0) + Math.log1p(Math.exp(-Math.abs(x[i])));
    }),
    pass("logistic", core.logisticPass, -10, 10, (out, x) => {
      for (let i = 0; i < x.length; i++) out[i] = 1 / (1 + Math.exp(-x[i]));
    }),
    pass("tanh", core.tanhPass, -5, 5, (out, x) => {
      for (let i = 0; i < x.length; i++) out[i] = Math.tanh(x[i]);
    }),
    pass("sin", core.sinPass, -10, 10, (out, x) => {
      for (let i = 0; i < x.length; i++) out[i] = Math.sin(x[i]);
    }),
    pass("cos", core.cosPass, -10, 10, (out, x) => {
      for (let i = 0; i < x.length; i++) out[i] = Math.cos(x[i]);
    }),
    pass("lgamma", core.lgammaPass, 0, 50, (out, x) => {
      for (let i = 0; i < x.length; i++) out[i] = plainLgamma(x[i]);
    }),
    pass("digamma", core.digammaPass, 0, 50, (out, x) => {
      for (let i = 0; i < x.length; i++) out[i] = plainDigamma(x[i]);
    }),
    pass("normalCdf", core.normalCdfPass, -5, 5),
    pass("normalLogCdf", core.normalLogCdfPass, -5, 5),
    pass("normalQuantile", core.normalQuantilePass, 0, 1),
  ],
};

export default group;
