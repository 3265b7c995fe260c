// Checks that need the whole of a traced model.
import { ModelError } from "../core/errors.js";
import { Expr } from "../graph/expr.js";
import { knownValues } from "../graph/known.js";
import type { Graph, Node } from "../graph/node.js";
import { NodeMap } from "../graph/node-map.js";
import { type Schedule, scheduleOf } from "../graph/ode.js";
import { holdsHost } from "../graph/serialise.js";
import { drawsRandom, topologicalOrder } from "../graph/traverse.js";
import type { Definition, NamedInput, Structure } from "./definition.js";
import { gaps, NON_NEGATIVE, nodesIn } from "./domain.js";
import type { Requirement } from "./requirement.js";

/** Every node that a model's density or report is made of, with the words that an error calls it. */
function labelledRoots({ parameters, observations, factors, reported }: Structure): [string, Node][] {
  return [
    ...parameters.map(({ name, logPrior }): [string, Node] => [`the parameter "${name}"`, logPrior]),
    ...observations.map(({ name, logLikelihood }): [string, Node] => [`the observation "${name}"`, logLikelihood]),
    ...factors.map(({ value }): [string, Node] => ["a factor", value]),
    ...reported.map(({ name, value }): [string, Node] => [`the returned "${name}"`, value]),
  ];
}

export function rootsOf({ parameters, observations, factors, reported }: Structure): Node[] {
  return [
    ...parameters.flatMap(({ logPrior, value }) => [logPrior, value]),
    ...observations.map(({ logLikelihood }) => logLikelihood),
    ...factors.map(({ value }) => value),
    ...reported.map(({ value }) => value),
  ];
}

function refuse(structure: Structure, order: readonly Node[], culprit: Node, problem: string, mend: string): never {
  const tainted = new Set([culprit]);
  for (const node of order) if (node.args.some((arg) => tainted.has(arg))) tainted.add(node);
  const [label] = labelledRoots(structure).find(([, root]) => tainted.has(root)) ?? ["a parameter"];
  throw new ModelError("model", `${label} ${problem}`, mend);
}

/** For each input of a scan's body that it uses as an index, the length of the axis that it indexes. */
function indexedInputs(body: Graph): [number, number][] {
  const positions = new Map<Node, number>(body.inputs.map((input, i) => [input, i]));
  return topologicalOrder(body.outputs)
    .flatMap(indicesOf)
    .flatMap(([index, length]): [number, number][] => {
      const position = positions.get(index);
      return position === undefined ? [] : [[position, length]];
    });
}

/** The arguments that a node uses as indices, each with the length of its axis. */
function indicesOf(node: Node): [Node, number][] {
  if (node.op === "take") return [[node.args[1], node.args[0].shape[0]]];
  if (node.op !== "scan") return [];
  return indexedInputs(node.body).map(([position, length]) => [node.args[position], length]);
}

function indexRequirement(user: Node, [subject, length]: [Node, number]): Requirement {
  const name = (subject.op === "data" && subject.name) || "indices";
  const reason = `but the axis has length ${length} and indices start at 0`;
  const passed = user.op === "take" && knownValues(subject) !== undefined;
  return { where: "take", name, subject, domain: { kind: "integer", lower: 0, upper: length - 1 }, reason, passed };
}

/** An ODE has checked the times that it was traced with. These check new ones. */
function timeRequirements({ start, times }: Schedule): Requirement[] {
  if (knownValues(times) === undefined || knownValues(start) === undefined) return [];
  const common = { where: "ode", passed: true };
  return [
    { ...common, name: "times", subject: times, domain: { kind: "real", lower: start } },
    { ...common, name: "the step after times", subject: gaps(new Expr(times)).node, domain: NON_NEGATIVE },
  ];
}

/**
 * Refuses foreign and random values, and gives the requirements that data alone decide, with those on indices added.
 * Bounds that depend on parameters are dropped from them.
 */
export function auditDefinition(
  structure: Structure,
  inputs: ReadonlyMap<string, NamedInput>,
  demanded: readonly Requirement[],
): Pick<Definition, "requirements" | "callsHost"> {
  const order = topologicalOrder(rootsOf(structure));
  const varies = new NodeMap<boolean>();
  for (const { free } of structure.parameters) varies.set(free, true);
  const requirements = [...demanded];
  let callsHost = false;
  for (const node of order) {
    const isNamed = node.op === "data" && node.name !== undefined;
    if (node.op === "input" ? !varies.has(node) : isNamed && inputs.get(node.name)?.node !== node) {
      const mend = "Make it inside this model; from a scan's step, emit the value and observe it outside";
      refuse(structure, order, node, "uses an expression from another model or from inside a loop's step", mend);
    }
    if (drawsRandom(node))
      refuse(structure, order, node, "uses a random draw", "Declare the random quantity with m.param");
    const isHost = node.op === "host" || ((node.op === "scan" || node.op === "ode") && holdsHost(node.body));
    callsHost ||= isHost;
    let variable = node.op === "input" || isHost;
    for (let i = 0; i < node.args.length && !variable; i++) variable = varies.get(node.args[i]) as boolean;
    varies.set(node, variable);
    const schedule = scheduleOf(node);
    if (schedule) requirements.push(...timeRequirements(schedule));
    if (node.op === "scan" || (node.op === "take" && node.args[1].op !== "constant")) {
      requirements.push(...indicesOf(node).map((index) => indexRequirement(node, index)));
    }
  }
  const isFixed = (node: Node): boolean => !(varies.get(node) ?? knownValues(node) === undefined);
  const ifFixed = <T>(bound: T | Node): T | Node | undefined =>
    typeof bound !== "object" || isFixed(bound as Node) ? bound : undefined;
  const fixed = requirements
    .filter(({ subject }) => isFixed(subject))
    .map((requirement) => {
      const { domain } = requirement;
      if (nodesIn(domain).every(isFixed)) return requirement;
      return {
        ...requirement,
        domain: { ...domain, lower: ifFixed(domain.lower), upper: ifFixed(domain.upper), total: ifFixed(domain.total) },
      };
    });
  return { requirements: fixed, callsHost };
}
