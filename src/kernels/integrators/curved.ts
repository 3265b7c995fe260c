// How a kernel takes an integrator whose metric depends on the position. They are parts of another entry.
import { KernelError } from "../../core/errors.js";
import type { Pointer } from "../../core/workspace.js";
import type { ChainServices } from "../context.js";
import type { PartName } from "../kernel.js";
import type { MetricChoice } from "../metrics/metric.js";
import { enrolledParts } from "../part.js";
import type { Point, Space } from "../space.js";
import type { Integrator } from "./integrator.js";

/** Where such an integrator is bound. There is no chain when the oracle runs it alone. */
export interface CurvedSite {
  readonly place: string;
  readonly space: Space;
  readonly chain?: ChainServices;
}

export interface BoundCurved {
  /** The core's `Curved`. */
  readonly pointer: Pointer;
  /** Where a trajectory leaves its last momentum, in ordinary coordinates. */
  readonly momentum: Pointer;
  /** Sets a whitened momentum from the ordinary one at `momentum`. */
  whiten(point: Point, whitened: Pointer): void;
  /** Begins a chain, and refuses a metric that is not usable at its start. */
  start(point: Point): void;
  tuned(): Integrator<true, false>;
}

/** What such a part binds to: a function of the core's `Metric`. */
export type CurvedBinder = (base: Pointer) => BoundCurved;

export function bindCurved({ entry, name, options }: PartName, site: CurvedSite, base: Pointer): BoundCurved {
  const part = enrolledParts().find((each) => each.entry === entry && each.name === name);
  const bind = part?.bind as ((options: object, site: CurvedSite) => CurvedBinder) | undefined;
  if (bind !== undefined) return bind(options, site)(base);
  const mend = "Build the integrator with the same version of ergodica that runs it";
  throw new KernelError(site.place, `${entry} has no part called ${JSON.stringify(name)}`, mend);
}

interface MetricOptions {
  readonly integrator?: Integrator;
  readonly metric?: MetricChoice;
  readonly stepSize?: number;
}

/** The constant metric that a kernel is to keep or learn, given its integrator. */
export function baseMetricOf(where: string, { integrator, metric, stepSize }: MetricOptions): MetricChoice | undefined {
  if (integrator?.method !== "curved") return metric;
  const { base } = integrator;
  if (base !== undefined) return metric ?? (typeof base === "string" && stepSize !== undefined ? "unit" : base);
  if (metric === undefined || (typeof metric === "string" ? metric : metric.form) === "unit") return "unit";
  const problem = `${integrator} has its own metric, so the option metric would do nothing`;
  throw new KernelError(where, problem, "Leave it out");
}
