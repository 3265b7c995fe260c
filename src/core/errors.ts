/** The base of every error that ergodica throws. Its message reads "function: what came. What to do instead." */
export class ErgodicaError extends Error {
  override readonly name: string = "ErgodicaError";
  /** The function, variable or place in a kernel expression that is at fault. */
  readonly where: string;
  /** What went wrong. */
  readonly problem: string;
  /** What to do about it. */
  readonly mend: string;

  constructor(where: string, problem: string, mend: string, options?: ErrorOptions) {
    super(`${where}: ${problem}. ${mend}.`, options);
    this.where = where;
    this.problem = problem;
    this.mend = mend;
  }
}

/** An argument or option is unknown, of the wrong type or out of range. */
export class OptionError extends ErgodicaError {
  override readonly name: string = "OptionError";
}

/** Data are not numbers, are ragged, or lie outside what their use allows. */
export class DataError extends ErgodicaError {
  override readonly name: string = "DataError";
}

/** A model or expression is malformed: shapes that do not fit, a name used twice, a traced value used as a number. */
export class ModelError extends ErgodicaError {
  override readonly name: string = "ModelError";
}

/** A kernel expression is invalid, does not suit its target, or a user's part broke its contract. */
export class KernelError extends ErgodicaError {
  override readonly name: string = "KernelError";
}

/** No point with a finite density and gradient was found to start from. */
export class InitError extends ErgodicaError {
  override readonly name: string = "InitError";
}

/** A numerical method could not finish: an improper target, an optimiser that did not converge. */
export class NumericalError extends ErgodicaError {
  override readonly name: string = "NumericalError";
}

/** A job is larger than a stated limit. */
export class LimitError extends ErgodicaError {
  override readonly name: string = "LimitError";
}

/** The runtime lacks or forbids something that is needed, or a worker died. */
export class PlatformError extends ErgodicaError {
  override readonly name: string = "PlatformError";
}

/** A short rendering of any value, for saying what came. */
export function describeValue(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "a function";
  if (Array.isArray(value)) return `an array of length ${value.length}`;
  if (typeof value !== "object" || value === null) return String(value);
  const type = Object.getPrototypeOf(value)?.constructor?.name ?? "Object";
  return type === "Object" ? "an object" : `an instance of ${type}`;
}
