import type { Kernel } from "../../../src/index.js";
import { type CheckedLaw, checkKernel, type Report } from "../../index.js";

/** One sampler, written once with a switch for each of its faults. With none it is right, and must pass. */
export interface Specimen {
  readonly name: string;
  /** By name, with the law that each must be found to break. */
  readonly faults: Readonly<Record<string, CheckedLaw>>;
  /** A public check at its default settings. */
  check(fault: string | undefined, seed: number): Promise<Report>;
}

export function specimen<const Fault extends string>(
  name: string,
  faults: Readonly<Record<Fault, CheckedLaw>>,
  check: (fault: NoInfer<Fault> | undefined, seed: number) => Promise<Report>,
): Specimen {
  return { name, faults, check: (fault, seed) => check(fault as Fault | undefined, seed) };
}

/** A kernel, checked on the test targets. */
export function kernelSpecimen<const Fault extends string>(
  name: string,
  faults: Readonly<Record<Fault, CheckedLaw>>,
  build: (fault: NoInfer<Fault> | undefined) => Kernel,
): Specimen {
  return specimen(name, faults, (fault, seed) => checkKernel(build(fault), { seed }));
}
