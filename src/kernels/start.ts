import { describeValue, InitError, OptionError } from "../core/errors.js";
import type { Key } from "../core/key.js";
import { checkOptions } from "../core/options.js";
import type { NamedValues, Parameter } from "../model/loaded.js";
import type { Chain } from "./chain.js";
import { isStateDensity, type StateDensity } from "./state-density.js";
import type { VectorSpace } from "./vector-space.js";

const TRIES = 100;
const RADIUS = 2;
const SHOWN = 6;

function showValues(values: Float64Array, { shape }: Parameter): string {
  const shown = Array.from(values.subarray(0, SHOWN), (value) => String(Number(value.toPrecision(6))));
  return shape.length === 0 ? shown[0] : `[${shown.join(", ")}${values.length > SHOWN ? ", …" : ""}]`;
}

export function showPoint(space: VectorSpace, point: number, parameters: readonly Parameter[]): string {
  const values = space.root.loaded.constrain(space.x(point));
  const shown = parameters
    .slice(0, SHOWN)
    .map((parameter) => `${parameter.name} = ${showValues(values[space.parameters.indexOf(parameter)], parameter)}`);
  return `${shown.join(", ")}${parameters.length > SHOWN ? ", …" : ""}`;
}

/** If a chain cannot start at the point, a way to say why. Saying it may compile more code, so it waits to be asked. */
function faultAt(space: VectorSpace, point: number, where: string): (() => string) | undefined {
  if (space.logDensity(point) === -Infinity) {
    const at = (): string => showPoint(space, point, space.parameters);
    return () => `the log density is not finite at ${at()}: ${space.root.loaded.explainFailure(space.x(point))}`;
  }
  if (!space.root.usesGradient) return undefined;
  const gradient = space.readGradient(point, where);
  const bad = gradient.findIndex((value) => !Number.isFinite(value));
  const parameter = space.parameters.find(({ offset, size }) => bad >= offset && bad < offset + size);
  return parameter && (() => `the gradient is ${gradient[bad]} at ${showPoint(space, point, [parameter])}`);
}

/** Uniform on (−2, 2) in each unconstrained coordinate, or a draw from the prior, which discrete parameters always take. */
function drawStart({ workspace, stream, point }: Chain, space: VectorSpace, fromPrior: boolean): void {
  const drawsPrior = fromPrior || space.parameters.some((parameter) => parameter.discrete !== undefined);
  const spread = ({ offset, size }: Parameter): void => {
    const first = (space.x(point) >>> 3) + offset;
    for (let i = 0; i < size; i++) workspace.f64[first + i] = RADIUS * (2 * stream.rng.uniform() - 1);
  };
  for (const parameter of space.parameters) spread(parameter);
  if (drawsPrior) space.drawPrior(point);
  if (drawsPrior && !fromPrior) space.parameters.filter(({ discrete }) => discrete === undefined).forEach(spread);
  space.forget(point);
}

function placeVector(chain: Chain, where: string, init: NamedValues): void {
  const space = chain.space as VectorSpace;
  const given = Object.keys(init);
  const complete = space.parameters.every(({ name }) => given.includes(name));
  let fault: (() => string) | undefined;
  for (let attempt = 0; attempt < (complete ? 1 : TRIES); attempt++) {
    drawStart(chain, space, attempt >= TRIES / 2);
    try {
      if (given.length > 0) space.root.loaded.unconstrain(where, init, space.x(chain.point));
    } catch (error) {
      // A value's bounds can depend on parameters that were drawn at random, so another try may make room for it.
      if (complete || attempt === TRIES - 1) throw error;
      continue;
    }
    fault = faultAt(space, chain.point, where);
    if (fault === undefined) return;
  }
  const reason = fault?.();
  if (complete) throw new InitError(where, `init cannot be used, as ${reason}`, "Give values where both are finite");
  const mend = "Give init a point where the density and its gradient are finite, or declare the parameters' bounds";
  throw new InitError(where, `none of ${TRIES} random starts could be used. In the last, ${reason}`, mend);
}

function placeState({ space, point, stream }: Chain, target: StateDensity, where: string, init: NamedValues): void {
  checkOptions(`${where}: init`, init, ["state"]);
  const draw = init.state === undefined ? (target.init ?? target.drawPrior) : () => init.state;
  if (draw === undefined) {
    throw new InitError(where, "there is no state to start from", "Pass init: { state }, or give densityOver an init");
  }
  const tries = init.state === undefined ? TRIES : 1;
  for (let attempt = 0; attempt < tries; attempt++) {
    space.write(point, draw(stream.rng), "densityOver: init");
    if (space.logDensity(point) > -Infinity) return;
  }
  const value = space.logPrior(point) + space.logLikelihood(point);
  const at = tries === 1 ? "init.state" : `each of ${tries} starts`;
  throw new InitError(where, `the log density is ${value} at ${at}`, "Start from a state whose log density is finite");
}

export function checkInit(where: string, what: string, init: unknown): NamedValues {
  const isRecord = typeof init === "object" && init !== null && !Array.isArray(init) && !ArrayBuffer.isView(init);
  if (isRecord) return init as NamedValues;
  throw new OptionError(where, `${what} is ${describeValue(init)}`, "Give values by name, as in { x: [0, 0] }");
}

/** Finds a usable start, keeping every value of `init`, and begins the chain there. */
export function startChain(chain: Chain, key: Key, where: string, init: NamedValues = {}): void {
  chain.stream.seek(key);
  if (isStateDensity(chain.target)) placeState(chain, chain.target, where, init);
  else placeVector(chain, where, init);
  chain.start();
}
