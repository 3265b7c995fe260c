import { DataError, OptionError } from "../../core/errors.js";
import { type Key, splitKey } from "../../core/key.js";
import { checkOptions, NAME, optional, required, suggestName, wholeNumber } from "../../core/options.js";
import { withWorkspace } from "../../core/pool.js";
import * as build from "../../graph/build.js";
import { loadGraph } from "../../graph/compile.js";
import { pullback } from "../../graph/derive/index.js";
import type { DataNode, Graph } from "../../graph/node.js";
import { substitute } from "../../graph/traverse.js";
import { Chain } from "../../kernels/chain.js";
import type { Kernel } from "../../kernels/kernel.js";
import type { ExactLaw } from "../../kernels/law.js";
import { checkTarget, loadSpace } from "../../kernels/load-space.js";
import { startChain } from "../../kernels/start.js";
import type { VectorSpace } from "../../kernels/vector-space.js";
import { isModel, type Model, stateOf } from "../../model/model.js";
import type { Program } from "../../model/program.js";
import { defaultKernel } from "../../run/settings.js";
import { checkMoveKernel } from "../sampler/moves/tuning.js";
import { readFinite, rowsOf } from "./read.js";

/**
 * A family of unnormalised densities, as path sampling sees it. Given the settings that name one member, it draws from
 * that member and gives a row for each draw: the gradient of the log density with respect to the settings.
 */
export type Slopes = (settings: readonly number[], key: Key) => readonly ArrayLike<number>[];

/** Calls `slopes` and checks what it gave. */
export function drawSlopes(where: string, slopes: Slopes, settings: readonly number[], key: Key): number[][] {
  const name = `the slopes at [${settings.join(", ")}]`;
  const { values, shape } = readFinite(where, name, slopes([...settings], key), 2);
  if (shape[1] === settings.length) return rowsOf(values, shape[1]);
  throw new DataError(
    where,
    `${name} have ${shape[1]} columns`,
    "Give a row for each draw, with a column for each setting",
  );
}

export interface ModelSlopesOptions {
  /** The name of the `m.data` input that holds the settings: a number or a vector. */
  readonly input: string;
  /** Default as in `sample`. */
  readonly kernel?: Kernel<ExactLaw>;
  /** Default 200. */
  readonly warmup?: number;
  /** Default 100. */
  readonly draws?: number;
}

/** (x, settings) → the gradient of the log density with respect to the settings. */
function slopeGraph(program: Program, node: DataNode): Graph {
  const { parameters, observations, factors } = program.definition;
  const settings = build.input(node.shape);
  const total = [
    ...parameters.map(({ logPrior }) => logPrior),
    ...observations.map(({ logLikelihood }) => logLikelihood),
    ...factors.map(({ value }) => value),
  ].reduce((sum, term) => build.add(sum, term));
  const { cotangents } = pullback(substitute([total], [[node, settings]]), [build.constant(1)], [settings]);
  return program.overCoordinates(cotangents, [settings]);
}

/** The family of a model as one of its named inputs varies. Each member is sampled by one chain, and differentiated exactly. */
export function modelSlopes(target: Model, options: ModelSlopesOptions): Slopes {
  const where = "modelSlopes";
  if (!isModel(checkTarget(where, target)))
    throw new OptionError(where, "the target is no model", "Write it with model");
  checkOptions(where, options, ["input", "kernel", "warmup", "draws"]);
  const input = required(where, "input", options.input, NAME);
  const { inputs } = stateOf(target).program.definition;
  const node = inputs.get(input)?.node;
  if (node === undefined || node.shape.length > 1) {
    throw new OptionError(
      where,
      `no number or vector is named ${JSON.stringify(input)}`,
      suggestName(input, [...inputs.keys()]),
    );
  }
  const kernel = checkMoveKernel(options.kernel ?? defaultKernel(target), where);
  const warmup = optional(where, "warmup", options.warmup, wholeNumber(0)) ?? 200;
  const draws = optional(where, "draws", options.draws, wholeNumber(1)) ?? 100;
  return (settings, key) =>
    withWorkspace((workspace) => {
      if (settings.length !== node.values.length) {
        throw new OptionError(
          where,
          `there are ${settings.length} settings`,
          `Give ${node.values.length}, as ${input} has`,
        );
      }
      const member = target.with({ [input]: node.shape.length === 0 ? settings[0] : settings });
      const { program, data } = stateOf(member);
      const compiled = program.cached(`slope in ${input}`, () => slopeGraph(program, node));
      const { call } = loadGraph(workspace, compiled, program.replacements(data));
      const chain = new Chain(workspace, kernel, loadSpace(workspace, member), { warmup });
      const [at, out] = [workspace.store(settings), workspace.allocate(settings.length)];
      startChain(chain, splitKey(key, 0), where);
      for (let i = 0; i < warmup; i++) chain.step();
      return Array.from({ length: draws }, () => {
        chain.step();
        call((chain.space as VectorSpace).x(chain.point), at, out);
        return workspace.read(out, settings.length);
      });
    });
}
