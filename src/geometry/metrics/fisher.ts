// A model's Fisher metric, from the quadratic form vᵀ·G·v, which is a sum over its statements.
import * as build from "../../graph/build.js";
import { pullback, pushforward } from "../../graph/derive/index.js";
import { Expr, lift } from "../../graph/expr.js";
import type { Graph, Node } from "../../graph/node.js";
import { restructure } from "../../graph/rewrite/index.js";
import { applyGraph } from "../../graph/traverse.js";
import type { ParameterDefinition } from "../../model/definition.js";
import type { Description } from "../../model/distribution.js";
import type { Program } from "../../model/program.js";
import { INFORMATION, type Information, LOCATIONS } from "./information.js";
import type { Patch } from "./patch.js";
import { fieldOfProduct, type MatrixField } from "./routines.js";

/** A direction in some of the parameters' coordinates. */
interface Direction {
  readonly inputs: readonly Node[];
  readonly tangents: readonly Node[];
}

/** A distribution, the log density of each of its outcomes, and for a prior, the outcomes themselves. */
interface Statement {
  readonly distribution: Description;
  readonly pointwise: Node;
  readonly outcome?: Node;
}

function changesOf(nodes: readonly Node[], { inputs, tangents }: Direction): Node[] {
  return [...pushforward(nodes, inputs, tangents).tangents];
}

function curvature(terms: readonly Node[], direction: Direction): Node {
  return build.neg(changesOf(changesOf([total(terms)], direction), direction)[0]);
}

function total(terms: readonly Node[]): Node {
  return terms.reduce((sum, term) => build.add(sum, term), build.constant(0));
}

function informationOf({ family, arguments: given }: Description): Information | undefined {
  if (!Object.hasOwn(INFORMATION, family)) return undefined;
  const hasManyMatrices = family.startsWith("multiNormal") && given[1].value.shape.length > 2;
  return hasManyMatrices ? undefined : INFORMATION[family];
}

/** The statements' expected curvature. All their arguments go through one sweep, which shares the work on them. */
function expected(statements: readonly Statement[], direction: Direction): Node {
  const nodesOf = ({ distribution, outcome }: Statement): Node[] => [
    ...distribution.arguments.map(({ value }) => value),
    outcome ?? build.constant(0),
  ];
  const changes = changesOf(statements.flatMap(nodesOf), direction).map((node) => new Expr(node));
  let next = 0;
  return total(
    statements.map(({ distribution, pointwise, outcome }) => {
      const values = distribution.arguments.map(({ value }) => new Expr(value));
      const own = changes.slice(next, next + values.length);
      const moved = changes[next + values.length];
      next += values.length + 1;
      // Moving the outcome of a location family is moving its location the other way.
      const location = LOCATIONS[distribution.family];
      if (outcome !== undefined && location !== undefined) own[location] = own[location].sub(moved);
      const form = (informationOf(distribution) as Information)(values, own);
      return pointwise.shape.includes(0) ? lift(0).node : form.broadcastTo(pointwise.shape).sum().node;
    }),
  );
}

function isLocated({ prior }: ParameterDefinition): boolean {
  return informationOf(prior) !== undefined && LOCATIONS[prior.family] !== undefined;
}

/** (x, v) → the prior's and the likelihood's parts of vᵀ·G·v. */
function formGraph(program: Program): Graph {
  const { parameters, observations, factors } = program.definition;
  const vector = build.input([program.dim]);
  const inputs = parameters.map(({ free }) => free);
  const tangents = program.coordinates.map(({ offset, size, shape }) =>
    build.reshape(build.slice(vector, 0, offset, size), shape),
  );
  const direction = { inputs, tangents };
  const factorsOf = (part: string): Node[] => factors.filter((each) => each.part === part).map(({ value }) => value);
  const priors = parameters
    .filter(({ prior }) => informationOf(prior) !== undefined)
    .map(({ prior, pointwise, value }) => ({ distribution: prior, pointwise, outcome: value }));
  const ownCurvatures = parameters.flatMap((parameter, i) =>
    isLocated(parameter) ? [] : [curvature([parameter.logPrior], { inputs: [inputs[i]], tangents: [tangents[i]] })],
  );
  const known = observations.filter(({ distribution }) => informationOf(distribution) !== undefined);
  const others = observations.filter(({ distribution }) => informationOf(distribution) === undefined);
  const unknown = [...others.map(({ logLikelihood }) => logLikelihood), ...factorsOf("likelihood")];
  const prior = total([expected(priors, direction), ...ownCurvatures, curvature(factorsOf("prior"), direction)]);
  const likelihood = build.add(expected(known, direction), curvature(unknown, direction));
  return restructure(program.overCoordinates([prior, likelihood], [vector]));
}

export function fisherField(patch: Patch, program: Program): MatrixField {
  const direction = build.input(patch.position.shape);
  const [prior, likelihood] = applyGraph(formGraph(program), [patch.whole, patch.embed(direction)]);
  const form = build.add(prior, build.mulOrZero(patch.beta, likelihood));
  const { cotangents } = pullback([form], [build.constant(0.5)], [direction]);
  const product = { inputs: [...patch.inputs, direction], outputs: cotangents };
  return fieldOfProduct(patch, (vector) => applyGraph(product, [...patch.inputs, vector])[0]);
}
