import { describeValue, OptionError } from "../../core/errors.js";
import { BOOLEAN, CLOSED_UNIT, numberRule, oneOf, type Rule, required, wholeNumber } from "../../core/options.js";
import { isList } from "../../graph/read.js";
import type { NamedValues } from "../../model/loaded.js";
import { isModel, type Model } from "../../model/model.js";
import { readValues } from "../estimators/estimator.js";
import { numbers, type Readers, readOptions } from "../options.js";
import { isRemoteClient, type RemoteClient } from "./link.js";

/** One for all the clients, or a list with one for each. */
export type PerClient = number | ArrayLike<number>;

export interface FederatedOptions {
  /** Each is a model of its own rows with the target's parameters, whose prior is ignored, or the far end of a port. */
  readonly clients: readonly (Model | RemoteClient)[];
  /** Rows that a client draws, without replacement. Default all that it has. */
  readonly batchSize?: PerClient;
  /** Of the quantiser, from 1 to 2²⁴. Default Infinity, which sends doubles. */
  readonly levels?: PerClient;
  /** The chance that a client takes part in a step: above 0, up to 1. Default 1. */
  readonly participation?: PerClient;
  /** "unbiased", the default, divides each reply by that chance. "active" scales by clients over replies, which is biased. */
  readonly weights?: "unbiased" | "active";
  /** Clients send changes since the "mode" (QLSD*), or since a "snapshot" (QLSD++, the default). "none" is QLSD#. */
  readonly anchor?: "none" | "mode" | "snapshot";
  /** The mode's values by name. By default the server climbs to one, with whole gradients from every client. */
  readonly at?: NamedValues;
  /** Steps from one snapshot to the next: 1 or more. Default 100. */
  readonly period?: number;
  /** Clients send only what a running memory lacks. A number from 0 to 1 is its rate. Default true with snapshots. */
  readonly memory?: boolean | number;
}

function perClient(rule: Rule<number>): Readers[string] {
  return (where, name, value) =>
    isList(value) ? numbers(rule)(where, name, value) : required(where, name, value, rule);
}

function readClients(where: string, name: string, value: unknown): unknown {
  const mend = "Give a list of models, or of what remoteClient returns";
  if (!Array.isArray(value) || value.length === 0)
    throw new OptionError(where, `${name} is ${describeValue(value)}`, mend);
  const bad = value.findIndex((client) => !isModel(client) && !isRemoteClient(client));
  if (bad >= 0) throw new OptionError(where, `${name}[${bad}] is ${describeValue(value[bad])}`, mend);
  if (new Set(value.filter(isRemoteClient)).size < value.filter(isRemoteClient).length) {
    throw new OptionError(where, `${name} lists a remote client twice`, "Give each its own port");
  }
  return Object.freeze([...value]);
}

const LEVELS = wholeNumber(1, 2 ** 24);

export const FEDERATED_READERS: Readers = {
  clients: readClients,
  batchSize: perClient(wholeNumber(1)),
  levels: perClient(numberRule(`${LEVELS.expected}, or Infinity`, (x) => x === Infinity || LEVELS.allows(x))),
  participation: perClient(numberRule("a number above 0, up to 1", (x) => x > 0 && x <= 1)),
  weights: oneOf(["unbiased", "active"]),
  anchor: oneOf(["none", "mode", "snapshot"]),
  at: readValues,
  period: wholeNumber(1),
  memory: (where, name, value) => (BOOLEAN.allows(value) ? value : required(where, name, value, CLOSED_UNIT)),
};

export function readFederated(where: string, given: FederatedOptions): FederatedOptions {
  const options = readOptions(where, given, FEDERATED_READERS, ["clients"]);
  const { clients, anchor = "snapshot" } = options;
  for (const name of ["batchSize", "levels", "participation"] as const) {
    const value = options[name];
    if (typeof value !== "object" || value.length === clients.length) continue;
    throw new OptionError(
      where,
      `${name} has ${value.length} entries for ${clients.length} clients`,
      "Give one for each, or a single number",
    );
  }
  for (const [name, needs] of [
    ["at", "mode"],
    ["period", "snapshot"],
  ] as const) {
    if (options[name] === undefined || anchor === needs) continue;
    throw new OptionError(
      where,
      `${name} has no use when anchor is "${anchor}"`,
      `Leave it out, or pass anchor: "${needs}"`,
    );
  }
  return options;
}
