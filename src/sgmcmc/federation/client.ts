import { KernelError } from "../../core/errors.js";
import { randomKey } from "../../core/key.js";
import { Stream } from "../../core/stream.js";
import type { Pointer, Workspace } from "../../core/workspace.js";
import { loadModel, modelLayout } from "../../model/load.js";
import type { LoadedModel, LoadedTarget, TargetLayout } from "../../model/loaded.js";
import { type Model, stateOf } from "../../model/model.js";
import { gradientOf } from "../data/derivatives.js";
import { createBatch, Rows, Window } from "../data/rows.js";
import { bindDesign } from "../designs/bind.js";
import type { Differentiate } from "../estimators/exact.js";
import { anchoredEstimate, plainEstimate } from "../estimators/snapshots.js";
import { Carried, type Machine, machineOn } from "../machine.js";
import { decode, encodeDoubles, encodeQuantised, roundedUp } from "./codec.js";

/** A parameter, as both ends must have it for a position to mean the same to them. */
export interface Declared {
  /** Its name and shape. */
  readonly label: string;
  /** A digest of its values at a set position, which tells one constraint from another. */
  readonly digest: number;
}

/** What the server settles with a client before the first step. */
export interface Terms {
  readonly parameters: readonly Declared[];
  readonly batchSize: number | undefined;
  readonly levels: number;
  readonly memoryRate: number;
  readonly anchor: "none" | "mode" | "snapshot";
}

/** `number` tells it from the others. A "whole" request asks for the exact log likelihood and its gradient, as doubles. */
export type Request = { readonly number: number; readonly x: Float64Array } & (
  | { readonly kind: "whole" }
  | { readonly kind: "step"; readonly seed: number; readonly anchor: Float64Array; readonly snapshot: number }
);

export function declaredBy(workspace: Workspace, { dim, parameters }: TargetLayout, loaded: LoadedTarget): Declared[] {
  const values = loaded.constrain(workspace.store(new Float64Array(dim).map((_, i) => 0.3 + 1 / (i + 2))));
  return parameters.map(({ name, shape }, i) => ({
    label: `${JSON.stringify(name)} (${shape.join(" × ") || "a scalar"})`,
    digest: values[i].reduce((sum, value, j) => sum + value / (j + 1), 0),
  }));
}

function checkDeclared(place: string, own: readonly Declared[], servers: readonly Declared[]): void {
  const [here, there] = [own, servers].map((list) => list.map(({ label }) => label).join(", "));
  if (here !== there) {
    const problem = `its parameters are ${here}, and the server's are ${there}`;
    throw new KernelError(place, problem, "Declare the same ones, in the same order");
  }
  const odd = own.find(({ digest }, i) => Math.abs(digest - servers[i].digest) > 1e-12 * Math.abs(digest));
  if (odd === undefined) return;
  const problem = `its parameter ${odd.label} has other bounds or constraints than the server's`;
  throw new KernelError(place, problem, "Declare it as the server does; a client's prior is not counted");
}

/** One holder of data. All that leaves it is the bytes that `answer` gives. */
export class Client {
  private readonly machine: Machine;
  private readonly stream: Stream;
  private readonly terms: Terms;
  private readonly dim: number;
  /** Absent with no `batchSize`, so that the likelihood need not split by rows. */
  private readonly batched: { readonly whole: Differentiate; estimate(x: Pointer, out: Pointer): void } | undefined;
  /** (x, value, gradient), for the terms of its likelihood that are not batched. */
  private readonly remainder: (x: Pointer, value: Pointer, gradient: Pointer) => void;
  private readonly vectors: Readonly<
    Record<"x" | "anchor" | "gradient" | "spare" | "value" | "offset" | "memory", Pointer>
  >;
  /** Which snapshot `offset` is the gradient at. */
  private readonly snapshot: Carried;

  constructor(workspace: Workspace, place: string, target: Model, terms: Terms, carried?: Machine["carried"]) {
    const { program } = stateOf(target);
    const loaded = loadModel(workspace, stateOf(target));
    checkDeclared(place, declaredBy(workspace, modelLayout(stateOf(target)), loaded), terms.parameters);
    const { dim } = program;
    this.stream = new Stream(workspace);
    const machine = machineOn(workspace, this.stream.pointer, place, carried);
    const [x, anchor, gradient, spare, value] = [dim, dim, dim, dim, 1].map((length) => workspace.allocate(length));
    const offset = machine.carried(dim);
    this.vectors = { x, anchor, gradient, spare, value, offset, memory: machine.carried(dim) };
    this.machine = machine;
    this.terms = terms;
    this.dim = dim;
    this.snapshot = new Carried(machine);
    const model = loaded.model as LoadedModel;
    let rows: Rows | undefined;
    if (terms.batchSize !== undefined) {
      rows = new Rows(machine, model, undefined, () => {});
      const design = bindDesign(machine, undefined, terms.batchSize, { count: rows.count });
      const [batch, window] = [createBatch(machine, terms.batchSize), new Window(rows, terms.batchSize)];
      const estimate = terms.anchor === "none" ? plainEstimate(window) : anchoredEstimate(window, anchor, offset);
      this.batched = {
        whole: rows.wholeGradient(terms.anchor === "mode"),
        estimate(at, out) {
          design.draw(batch, at);
          estimate(at, out, batch);
        },
      };
    }
    this.remainder = model.load(
      program.cached(`rows: remainder and gradient ${rows !== undefined}`, () => {
        const { inputs, outputs } =
          rows === undefined ? program.terms() : program.overCoordinates([rows.split.remainder]);
        const likelihood = outputs[outputs.length - 1];
        return { inputs, outputs: [likelihood, gradientOf(likelihood, inputs[0])] };
      }),
    );
  }

  answer(request: Request): Uint8Array {
    const { machine, dim, terms, batched } = this;
    const { workspace, core } = machine;
    const { x, anchor, gradient, spare, offset, memory } = this.vectors;
    if (request.x.length !== dim || (request.kind === "step" && request.anchor.length !== dim)) {
      throw new KernelError(machine.place, `a request holds ${request.x.length} numbers`, `Send ${dim}`);
    }
    workspace.write(x, request.x);
    core.vectorFill(gradient, 0, dim);
    if (request.kind === "whole") {
      const value = (batched?.whole(x, gradient) ?? 0) + this.addRemainder(x, 1);
      return encodeDoubles([...workspace.view(gradient, dim), value], request.number);
    }
    this.stream.seek(randomKey(request.seed));
    workspace.write(anchor, request.anchor);
    // A client that sat out a snapshot catches up here.
    if (terms.anchor === "snapshot" && this.snapshot.value !== request.snapshot) batched?.whole(anchor, offset);
    this.snapshot.value = request.snapshot;
    batched?.estimate(x, gradient);
    this.addRemainder(x, 1);
    if (terms.anchor === "mode") this.addRemainder(anchor, -1);
    core.vectorAxpy(gradient, -1, memory, gradient, dim);
    const message = this.compress(request.number);
    if (terms.memoryRate > 0) {
      workspace.write(spare, decode(machine.place, message, dim, terms.levels, request.number));
      core.vectorAxpy(memory, terms.memoryRate, spare, memory, dim);
    }
    return message;
  }

  private addRemainder(at: Pointer, sign: number): number {
    const { gradient, spare, value } = this.vectors;
    this.remainder(at, value, spare);
    this.machine.core.vectorAxpy(gradient, sign, spare, gradient, this.dim);
    return this.machine.workspace.f64[value >>> 3];
  }

  private compress(request: number): Uint8Array {
    const { dim } = this;
    const { levels } = this.terms;
    const { workspace, core, passes, stream } = this.machine;
    const { gradient, spare } = this.vectors;
    if (levels === Infinity) return encodeDoubles(workspace.view(gradient, dim), request);
    const norm = roundedUp(Math.sqrt(core.vectorDot(gradient, gradient, dim)));
    // A norm that is not finite reaches the server as NaN in every entry.
    passes.quantise(stream, spare, gradient, Number.isFinite(norm) ? norm : 0, levels, dim);
    return encodeQuantised({ norm, entries: workspace.view(spare, dim) }, levels, request);
  }
}
