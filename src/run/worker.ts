// The script that each worker runs.
import { borrowWorkspace, releaseWorkspace } from "../core/pool.js";
import type { Workspace } from "../core/workspace.js";
import { Chain } from "../kernels/chain.js";
import { revive } from "../kernels/description.js";
import { loadSpace } from "../kernels/load-space.js";
import { unpackTarget } from "../model/target.js";
import { type Task, type TaskResult, taskRunner } from "./advance.js";
import { type Job, packError, type Reply, type Request } from "./messages.js";
import { connectToParent } from "./platform.js";
import { reporterOf } from "./reporter.js";

let workspace: Workspace | undefined;
let run: ((task: Task) => TaskResult) | undefined;

function open({ target, kernel, warmup }: Job): void {
  workspace = borrowWorkspace();
  const chain = new Chain(workspace, revive(kernel), loadSpace(workspace, unpackTarget(target)), { warmup });
  run = taskRunner(chain, reporterOf(chain));
}

function close(): void {
  if (workspace !== undefined) releaseWorkspace(workspace);
  workspace = run = undefined;
}

function answer(request: Request): Reply | undefined {
  try {
    if (request.kind === "run") return { result: run?.(request.task) };
    close();
    if (request.kind === "close") return undefined;
    open(request.job);
    return {};
  } catch (error) {
    return { error: packError(error) };
  }
}

const port = connectToParent();
port?.addEventListener("message", (event: MessageEvent<Request>) => {
  const reply = answer(event.data);
  if (reply === undefined) return;
  port.postMessage(reply, reply.result ? [reply.result.values.buffer, reply.result.stats.buffer] : []);
});
// The first message says only that the script has loaded.
port?.postMessage({} satisfies Reply);
