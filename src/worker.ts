// The script that each worker runs.
import { borrowWorkspace, releaseWorkspace } from "./core/pool.js";
import type { Workspace } from "./core/workspace.js";
import { Chain } from "./kernels/chain.js";
import { entriesOf, revive } from "./kernels/description.js";
import { loadSpace } from "./kernels/load-space.js";
import { enrol, type Part } from "./kernels/part.js";
import { unpackTarget } from "./model/target.js";
import { type Task, type TaskResult, taskRunner } from "./run/advance.js";
import { type Job, packError, type Reply, type Request } from "./run/messages.js";
import { connectToParent, holdLifeLock } from "./run/platform.js";
import { reporterOf } from "./run/reporter.js";

const ENTRIES: ReadonlyMap<string, () => Promise<{ PARTS: readonly Part<object, unknown>[] }>> = new Map([
  ["ergodica/sgmcmc", () => import("./sgmcmc/parts.js")],
  ["ergodica/geometry", () => import("./geometry/parts.js")],
  ["ergodica/smc", () => import("./smc/parts.js")],
]);

let workspace: Workspace | undefined;
let run: ((task: Task) => TaskResult) | undefined;

async function open({ target, kernel, warmup }: Job): Promise<void> {
  const named = entriesOf(revive(kernel));
  for (const [entry, load] of ENTRIES) if (named.includes(entry)) enrol((await load()).PARTS);
  workspace = borrowWorkspace();
  const chain = new Chain(workspace, kernel, loadSpace(workspace, unpackTarget(target)), { warmup });
  run = taskRunner(chain, reporterOf(chain));
}

function close(): void {
  if (workspace !== undefined) releaseWorkspace(workspace);
  workspace = run = undefined;
}

async function answer(request: Request): Promise<Reply | undefined> {
  try {
    if (request.kind === "run") return { result: run?.(request.task) };
    close();
    if (request.kind === "close") return undefined;
    await open(request.job);
    return {};
  } catch (error) {
    return { error: packError(error) };
  }
}

/** Those worth handing over. An empty one may be shared, and must stay. */
function buffersOf({ values, stats, saved }: TaskResult): ArrayBufferLike[] {
  return [values, stats, saved.tuning].filter(({ length }) => length > 0).map(({ buffer }) => buffer);
}

const port = connectToParent();

async function serve(request: Request): Promise<void> {
  const reply = await answer(request);
  if (reply === undefined) return;
  port?.postMessage(reply, reply.result ? buffersOf(reply.result) : []);
}

if (port !== undefined) {
  // The first reply says only that the script has loaded. Until then the parent keeps a timer in place of the lock.
  let served = holdLifeLock(port).then(() => port.postMessage({} satisfies Reply));
  // Replies must keep the order of their requests, even while an entry is loading.
  port.addEventListener("message", ({ data }: MessageEvent<Request>) => {
    served = served.then(() => serve(data));
  });
}
