import { DataError, KernelError } from "../../core/errors.js";
import type { Pointer, Workspace } from "../../core/workspace.js";
import type { VectorSpace } from "../../kernels/vector-space.js";
import { anchorPlacer, type Differentiate, wholeTarget } from "../estimators/exact.js";
import { Carried, type Machine } from "../machine.js";
import { Client, declaredBy, type Request, type Terms } from "./client.js";
import { decode } from "./codec.js";
import { isRemoteClient, type RemoteClient } from "./link.js";
import type { FederatedOptions, PerClient } from "./options.js";
import { askRemote, noteMessage } from "./session.js";

interface Member {
  readonly client: Client | RemoteClient;
  readonly place: string;
  readonly terms: Terms;
  readonly chance: number;
}

/** The bound ω in E‖quantised − v‖² ≤ ω·‖v‖² (Alistarh, Grubic, Li, Tomioka and Vojnovic, 2017). */
export function quantiserVariance(dim: number, levels: number): number {
  return Math.min(dim / (levels * levels), Math.sqrt(dim) / levels);
}

/** A client behind a port keeps one memory, so it can serve only one mover of a chain. */
const claimed = new WeakMap<VectorSpace["root"], Set<RemoteClient>>();

function membersOf({ workspace, place, carried }: Machine, { root }: VectorSpace, options: FederatedOptions): Member[] {
  const { anchor = "snapshot", memory = anchor === "snapshot" } = options;
  const taken = claimed.get(root) ?? new Set();
  claimed.set(root, taken);
  const parameters = declaredBy(workspace, root.layout, root.loaded);
  return options.clients.map((given, i) => {
    const own = (value: PerClient | undefined): number | undefined => (typeof value === "object" ? value[i] : value);
    const levels = own(options.levels) ?? Infinity;
    const memoryRate = memory === true ? 1 / (1 + quantiserVariance(root.layout.dim, levels)) : Number(memory);
    const terms = {
      parameters,
      batchSize: own(options.batchSize),
      levels,
      memoryRate,
      anchor,
    };
    const where = `${place}: clients[${i}]`;
    if (isRemoteClient(given) && taken.size === taken.add(given).size) {
      throw new KernelError(
        where,
        "another part of the kernel uses this remote client too",
        "Give each part ports of its own",
      );
    }
    const client = isRemoteClient(given) ? given : new Client(workspace, where, given, terms, carried);
    return { client, place: where, terms, chance: own(options.participation) ?? 1 };
  });
}

/** Puts a request to each member, and hands over each reply at `into`. */
function consult(
  workspace: Workspace,
  members: readonly Member[],
  requests: readonly Request[],
  into: Pointer,
  receive: (member: Member) => void,
): void {
  const questions = members.flatMap(({ client, place, terms }, i) =>
    client instanceof Client ? [] : [{ client, place, letter: { terms, request: requests[i] } }],
  );
  const remote = askRemote(questions);
  let next = 0;
  members.forEach((member, i) => {
    const { client, place, terms } = member;
    const { kind, x, number } = requests[i];
    const reply = client instanceof Client ? client.answer(requests[i]) : remote[next++];
    if (typeof reply === "object" && reply !== null && "problem" in reply && "mend" in reply) {
      throw new DataError(place, String(reply.problem), String(reply.mend));
    }
    workspace.write(
      into,
      kind === "whole"
        ? decode(place, reply, x.length + 1, Infinity, number)
        : decode(place, reply, x.length, terms.levels, number),
    );
    noteMessage((reply as Uint8Array).length);
    receive(member);
  });
}

/** The target is the server's own share of the density, and the estimate is of the clients'. Each round counts as a gradient. */
export function bindFederated(
  machine: Machine,
  space: VectorSpace,
  options: FederatedOptions,
): { readonly exact: Differentiate; estimate(x: Pointer, out: Pointer): void } {
  const { workspace, core, stream, carried } = machine;
  const { dim } = space.root.layout;
  const { anchor: kind = "snapshot", period = 100, at } = options;
  const members = membersOf(machine, space, options);
  const exact = wholeTarget(machine, space);
  // `known` is what the replies leave out: the sum of the memories, and the whole gradient at a mode.
  const [anchor, known, reply] = [carried(dim), carried(dim), workspace.allocate(dim + 1)];
  const [steps, asked] = [new Carried(machine), new Carried(machine)];
  const whole: Differentiate = (x, out) => {
    const request = { kind: "whole", number: asked.value++, x: workspace.read(x, dim) } as const;
    let value = 0;
    core.vectorFill(out, 0, dim);
    consult(
      workspace,
      members,
      members.map(() => request),
      reply,
      () => {
        core.vectorAxpy(out, 1, reply, out, dim);
        value += workspace.f64[(reply >>> 3) + dim];
      },
    );
    return value;
  };
  const placeAnchor = anchorPlacer(machine, space, at, () => [exact, whole]);
  return {
    exact,
    estimate(x, out) {
      const step = steps.value++;
      if (kind === "snapshot" ? step % period === 0 : step === 0) core.vectorCopy(anchor, x, dim);
      if (kind === "mode" && step === 0) {
        placeAnchor(anchor);
        whole(anchor, known);
      }
      const active = members.filter(({ chance }) => core.drawBernoulli(stream, chance) !== 0);
      const shared = {
        kind: "step",
        number: asked.value++,
        x: workspace.read(x, dim),
        anchor: workspace.read(anchor, dim),
        snapshot: 1 + Math.floor(step / period),
      } as const;
      const requests = active.map(() => ({ ...shared, seed: core.drawInteger(stream, 2 ** 52) }));
      core.vectorCopy(out, known, dim);
      consult(workspace, active, requests, reply, ({ chance, terms }) => {
        core.vectorAxpy(
          out,
          options.weights === "active" ? members.length / active.length : 1 / chance,
          reply,
          out,
          dim,
        );
        core.vectorAxpy(known, terms.memoryRate, reply, known, dim);
      });
    },
  };
}
