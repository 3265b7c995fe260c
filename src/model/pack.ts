// Models as data that survive `structuredClone`, for workers.
import type { Node } from "../graph/node.js";
import { type PackedGraphs, packNodes, unpackNodes } from "../graph/serialise.js";
import type { DataSet, Definition, NamedInput, Structure } from "./definition.js";
import { type Model, modelOf, stateOf } from "./model.js";
import { Program } from "./program.js";

/** What sampling needs of a definition. The checks on new data and the draws of observations stay behind. */
interface Travelling extends Structure {
  readonly inputs: readonly (readonly [string, NamedInput])[];
  readonly priorDraws: readonly (Node | undefined)[];
}

export interface PackedModel {
  /** The definition, with `{ packed: position }` for each node. */
  readonly skeleton: unknown;
  readonly nodes: PackedGraphs;
  readonly data: DataSet;
}

/** A copy of nested arrays and records, with the records that `swap` knows replaced. */
function mapRecords(value: unknown, swap: (record: object) => unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((entry) => mapRecords(entry, swap));
  return (
    swap(value) ?? Object.fromEntries(Object.entries(value).map(([field, entry]) => [field, mapRecords(entry, swap)]))
  );
}

export function packModel(target: Model): PackedModel {
  const { program, data } = stateOf(target);
  const { parameters, observations, factors, reported, inputs, priorDraws } = program.definition;
  const travelling: Travelling = {
    parameters,
    observations,
    factors,
    reported,
    inputs: [...inputs],
    priorDraws: priorDraws(),
  };
  const nodes: Node[] = [];
  const skeleton = mapRecords(travelling, (record) =>
    "op" in record ? { packed: nodes.push(record as Node) - 1 } : undefined,
  );
  return { skeleton, nodes: packNodes(nodes), data };
}

export function unpackModel({ skeleton, nodes, data }: PackedModel): Model {
  const unpacked = unpackNodes(nodes);
  const { inputs, priorDraws, ...structure } = mapRecords(skeleton, (record) =>
    "packed" in record ? unpacked[record.packed as number] : undefined,
  ) as Travelling;
  const definition: Definition = {
    ...structure,
    inputs: new Map(inputs),
    requirements: [],
    callsHost: false,
    priorDraws: () => priorDraws,
    observationDraws: () => structure.observations.map(() => undefined),
  };
  return modelOf({ program: new Program(definition), data });
}
