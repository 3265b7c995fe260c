import { PlatformError } from "../core/errors.js";

interface NodeWorker {
  postMessage(message: unknown): void;
  on(event: "message" | "error" | "messageerror" | "exit", listener: (value: unknown) => void): void;
  ref(): void;
  unref(): void;
  terminate(): unknown;
}

interface NodeModules {
  "node:worker_threads": { Worker: new (file: URL, options: object) => NodeWorker; parentPort: MessagePort };
  "node:os": { availableParallelism(): number };
}

/** The globals that only some runtimes have. */
interface OptionalGlobals {
  readonly process?: { getBuiltinModule?<Name extends keyof NodeModules>(name: Name): NodeModules[Name] };
  readonly navigator?: { readonly hardwareConcurrency?: number };
  readonly setImmediate?: (callback: () => void) => unknown;
  readonly WorkerGlobalScope?: unknown;
  readonly document?: unknown;
}

const runtime = globalThis as OptionalGlobals;

// Not an import, so that bundlers for the browser never see a `node:` specifier.
function nodeModule<Name extends keyof NodeModules>(name: Name): NodeModules[Name] | undefined {
  return runtime.process?.getBuiltinModule?.(name);
}

export function coreCount(): number {
  return runtime.navigator?.hardwareConcurrency ?? nodeModule("node:os")?.availableParallelism() ?? 1;
}

/** Lets timers, input and rendering run. */
export function yieldToEventLoop(): Promise<void> {
  return new Promise((resolve) => {
    if (runtime.setImmediate !== undefined) {
      runtime.setImmediate(resolve);
      return;
    }
    // A browser delays nested timers by 4 ms, and by a second in a hidden tab.
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(undefined);
  });
}

/** A worker, whatever the runtime. */
export interface Thread {
  post(message: unknown): void;
  /** Stops it from keeping the process alive, until `wake`. False where that cannot be done. */
  rest(): boolean;
  wake(): void;
  terminate(): void;
}

export interface ThreadListener {
  onMessage(message: unknown): void;
  onDeath(reason: string): void;
}

function webThread({ onMessage, onDeath }: ThreadListener): Thread {
  // Bundlers find the worker's file from this literal form.
  const worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  worker.addEventListener("message", (event) => onMessage(event.data));
  worker.addEventListener("messageerror", () => onDeath("its message could not be read"));
  worker.addEventListener("error", (event) => {
    event.preventDefault();
    onDeath(event.message ?? "its script could not be loaded");
  });
  return {
    post: (message) => worker.postMessage(message),
    rest: () => runtime.document !== undefined,
    wake: () => {},
    terminate: () => worker.terminate(),
  };
}

export function startThread(listener: ThreadListener): Thread {
  if (typeof Worker !== "undefined") return webThread(listener);
  const threads = nodeModule("node:worker_threads");
  if (threads === undefined) throw new PlatformError("sample", "this runtime has no workers", "Pass workers: 0");
  const file = "./worker.js";
  // Flags such as --input-type, which a worker would inherit, stop it from loading a file.
  const worker = new threads.Worker(new URL(file, import.meta.url), { execArgv: [] });
  worker.on("message", listener.onMessage);
  worker.on("messageerror", () => listener.onDeath("its message could not be read"));
  worker.on("error", (error) => listener.onDeath(error instanceof Error ? error.message : String(error)));
  worker.on("exit", (code) => listener.onDeath(`it exited with code ${code}`));
  return {
    post: (message) => worker.postMessage(message),
    rest() {
      worker.unref();
      return true;
    },
    wake: () => worker.ref(),
    terminate: () => void worker.terminate(),
  };
}

/** Inside a worker: its end of the line. */
export function parentPort(): MessagePort | undefined {
  if (runtime.WorkerGlobalScope !== undefined) return globalThis as unknown as MessagePort;
  return nodeModule("node:worker_threads")?.parentPort ?? undefined;
}
