import * as errors from "../core/errors.js";
import type { AnyKernel } from "../kernels/kernel.js";
import type { packTarget } from "../model/target.js";
import { SALVAGED, type Salvage, type Task, type TaskResult } from "./advance.js";

/** All that a worker needs to run any task of one run. */
export interface Job {
  readonly target: ReturnType<typeof packTarget>;
  readonly kernel: AnyKernel;
  readonly warmup: number;
}

export type Request =
  | { readonly kind: "open"; readonly job: Job }
  | { readonly kind: "run"; readonly task: Task }
  | { readonly kind: "close" };

interface PackedError {
  readonly name: string;
  readonly where: string;
  readonly problem: string;
  readonly mend: string;
  readonly salvage?: Salvage | undefined;
}

/** The answer to "open" or "run". "close" has none. */
export interface Reply {
  readonly result?: TaskResult;
  readonly error?: PackedError;
}

/** Cloning an error loses its class and fields. */
export function packError(error: unknown): PackedError {
  if (!(error instanceof errors.ErgodicaError)) {
    return { name: "PlatformError", where: "sample", problem: `a worker failed (${error})`, mend: "Try workers: 0" };
  }
  return {
    name: error.name,
    where: error.where,
    problem: error.problem,
    mend: error.mend,
    salvage: SALVAGED.get(error),
  };
}

export function unpackError({ name, where, problem, mend, salvage }: PackedError): errors.ErgodicaError {
  const types = [errors.KernelError, errors.LimitError, errors.ModelError, errors.NumericalError, errors.PlatformError];
  const candidates = types.map((Type) => new Type(where, problem, mend));
  const error = candidates.find((each) => each.name === name) ?? new errors.ErgodicaError(where, problem, mend);
  if (salvage !== undefined) SALVAGED.set(error, salvage);
  return error;
}
