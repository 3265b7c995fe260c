import { describeValue, OptionError } from "./errors.js";
import { KEY, type Key } from "./key.js";
import { CLOSED_UNIT, FUNCTION, NON_NEGATIVE, POSITIVE, required, wholeNumber } from "./options.js";
import { withWorkspace } from "./pool.js";
import { typedHostFunction } from "./wasm.js";
import type { Pointer, TableIndex, Workspace } from "./workspace.js";

/** Random draws. It is valid only during the call that it is passed to. Its methods need no `this`. */
export interface Rng {
  /** Uniform between 0 and 1, and never either. */
  uniform(): number;
  /** Standard normal. */
  normal(): number;
  /** Exponential with rate 1. */
  exponential(): number;
  /** Gamma with rate 1 and a finite shape above 0. */
  gamma(shape: number): number;
  /** True with probability `p`, from 0 to 1. */
  bernoulli(p: number): boolean;
  /** An index, with probability in proportion to its weight. Weights are finite and 0 or more, and not all 0. */
  categorical(weights: ArrayLike<number>): number;
  /** A whole number from 0 to n − 1, each as likely. */
  integer(n: number): number;
}

/** Answers in place of the generator. Discrete choices arrive as Bernoulli draws, always with 0 < p < 1. */
export interface StreamScript {
  bernoulli(p: number): boolean;
  uniform(): number;
  normal(): number;
}

const COUNT = wholeNumber(1);

function checkWeights(weights: ArrayLike<number>): void {
  const where = "rng.categorical";
  if (typeof weights !== "object" || weights === null || !COUNT.allows(weights.length)) {
    throw new OptionError(where, `weights is ${describeValue(weights)}`, "Give an array of one or more numbers");
  }
  let anyPositive = false;
  for (let i = 0; i < weights.length; i++) {
    if (!NON_NEGATIVE.allows(weights[i])) required(where, `weights[${i}]`, weights[i], NON_NEGATIVE);
    anyPositive ||= weights[i] > 0;
  }
  if (!anyPositive) throw new OptionError(where, "every weight is 0", "Give at least one weight above 0");
}

// Weights are staged in memory that the stream owns from the start. Allocating in mid-draw could grow the memory under
// a caller's views, so longer lists are halved until a part fits.
const STAGED_WEIGHTS = 64;

function categorical(workspace: Workspace, stream: Pointer, staging: Pointer, weights: ArrayLike<number>): number {
  checkWeights(weights);
  let from = 0;
  let to = weights.length;
  while (to - from > STAGED_WEIGHTS) {
    const middle = (from + to) >>> 1;
    if (workspace.core.drawBernoulli(stream, frontShare(weights, from, middle, to))) to = middle;
    else from = middle;
  }
  for (let i = from; i < to; i++) workspace.f64[(staging >>> 3) + i - from] = weights[i];
  return from + workspace.core.drawCategorical(stream, staging, to - from);
}

/** The share of the weight from `from` to `to` that lies before `middle`, safe from overflow. */
function frontShare(weights: ArrayLike<number>, from: number, middle: number, to: number): number {
  let largest = 0;
  for (let i = from; i < to; i++) if (weights[i] > largest) largest = weights[i];
  let front = 0;
  let back = 0;
  for (let i = from; i < middle; i++) front += weights[i] / largest;
  for (let i = middle; i < to; i++) back += weights[i] / largest;
  return front / (front + back);
}

function rngOf(workspace: Workspace, stream: Pointer): Rng {
  const { core } = workspace;
  const staging = workspace.allocate(STAGED_WEIGHTS);
  return Object.freeze<Rng>({
    uniform: () => core.drawUniform(stream),
    normal: () => core.drawNormal(stream),
    exponential: () => core.drawExponential(stream),
    gamma: (shape) => core.drawGamma(stream, required("rng.gamma", "shape", shape, POSITIVE)),
    bernoulli: (p) => core.drawBernoulli(stream, required("rng.bernoulli", "p", p, CLOSED_UNIT)) !== 0,
    categorical: (weights) => categorical(workspace, stream, staging, weights),
    integer: (n) => core.drawInteger(stream, required("rng.integer", "n", n, COUNT)),
  });
}

/** The values of `Question` in assembly/random/stream.ts. */
const ASK_BERNOULLI = 0;
const ASK_UNIFORM = 1;

/** A position in a key's numbers, held in a workspace. Seeking checks nothing: check users' keys with `KEY` first. */
export class Stream {
  /** What the core's draws take as their `stream`. */
  readonly pointer: Pointer;
  readonly rng: Rng;
  private readonly workspace: Workspace;
  private hook: StreamScript | undefined;
  private bridge: CallableFunction | undefined;
  private bridgeIndex: TableIndex = 0;

  constructor(workspace: Workspace) {
    this.workspace = workspace;
    this.pointer = workspace.allocateBytes(workspace.core.streamBytes());
    this.rng = rngOf(workspace, this.pointer);
    // Zeroed memory would read as a full buffer of zero bits.
    workspace.core.seekStream(this.pointer, 0, 0, 0, 0);
  }

  /** Moves to the start of the key's numbers. */
  seek(key: Key): void {
    this.workspace.core.seekStream(this.pointer, key.w0, key.w1, key.w2, key.w3);
  }

  /** As `seek(splitKey(key, index))`, with no allocation. */
  seekChild(key: Key, index: number): void {
    this.workspace.core.seekChildStream(this.pointer, key.w0, key.w1, key.w2, key.w3, index);
  }

  /** Sends every draw to the hook, whatever is sought meanwhile, until this is called with `undefined`. */
  script(hook: StreamScript | undefined): void {
    this.hook = hook;
    this.workspace.core.scriptStream(this.pointer, hook === undefined ? 0 : this.registeredBridge());
  }

  /** One table entry serves all hooks. It is made again if the workspace was rewound past it. */
  private registeredBridge(): TableIndex {
    this.bridge ??= typedHostFunction({ params: ["i32", "f64"], result: "f64" }, (question, p) => {
      const hook = this.hook as StreamScript;
      if (question === ASK_BERNOULLI) return hook.bernoulli(p) ? 1 : 0;
      return question === ASK_UNIFORM ? hook.uniform() : hook.normal();
    });
    if (this.workspace.core.table.get(this.bridgeIndex) !== this.bridge) {
      this.bridgeIndex = this.workspace.register(this.bridge);
    }
    return this.bridgeIndex;
  }
}

/**
 * Calls `draw` with the random numbers of a key and returns its result. The same key gives the same numbers on any
 * runtime. The `rng` stops working when `draw` returns, so `draw` cannot be asynchronous.
 */
export function withRng<T>(key: Key, draw: (rng: Rng) => T): T {
  required("withRng", "key", key, KEY);
  required("withRng", "draw", draw, FUNCTION);
  return withWorkspace((workspace) => {
    const stream = new Stream(workspace);
    stream.seek(key);
    // A kept rng would otherwise write into memory that has been lent to another job.
    let lent: Rng | undefined = stream.rng;
    const live = (): Rng => {
      if (lent !== undefined) return lent;
      throw new OptionError(
        "withRng",
        "its rng was used after the call ended",
        "Draw inside the function, with no await",
      );
    };
    try {
      return draw(
        Object.freeze<Rng>({
          uniform: () => live().uniform(),
          normal: () => live().normal(),
          exponential: () => live().exponential(),
          gamma: (shape) => live().gamma(shape),
          bernoulli: (p) => live().bernoulli(p),
          categorical: (weights) => live().categorical(weights),
          integer: (n) => live().integer(n),
        }),
      );
    } finally {
      lent = undefined;
    }
  });
}
