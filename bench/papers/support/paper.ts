import { figure } from "../../report.js";

/** One result of a reproduction. */
export interface Finding {
  readonly name: string;
  readonly expected: string;
  readonly measured: string;
  /** Absent for a figure that is only shown. */
  readonly met?: boolean;
}

/** What each file of bench/papers/ exports by default. */
export interface Paper {
  /** Authors, year and method. */
  readonly title: string;
  /** `quick` runs the headline alone, in about 10 s or less, with tolerances derived for that size. */
  run(quick: boolean): AsyncIterable<Finding>;
}

function precise(value: number): string {
  return String(Number(value.toPrecision(5)));
}

/** A figure that must lie within `tolerance` of its expected value. */
export function near(name: string, measured: number, expected: number, tolerance: number): Finding {
  const met = Math.abs(measured - expected) <= tolerance;
  return {
    name,
    expected: `${precise(expected)} ± ${Number(tolerance.toPrecision(2))}`,
    measured: precise(measured),
    met,
  };
}

export function atLeast(name: string, measured: number, least: number): Finding {
  return { name, expected: `≥ ${precise(least)}`, measured: precise(measured), met: measured >= least };
}

export function atMost(name: string, measured: number, most: number): Finding {
  return { name, expected: `≤ ${precise(most)}`, measured: precise(measured), met: measured <= most };
}

/** A figure with no verdict, beside the paper's own if it has one. */
export function shown(name: string, measured: number, expected: string = ""): Finding {
  return { name, expected, measured: figure(measured) };
}
