// The two ends of a message port.
import { describeValue, ErgodicaError, OptionError, PlatformError } from "../../core/errors.js";
import { numberRule } from "../../core/options.js";
import { Workspace } from "../../core/workspace.js";
import { isModel, type Model } from "../../model/model.js";
import { readOptions } from "../options.js";
import { Client, type Request, type Terms } from "./client.js";

/** A `MessagePort` or a `Worker`, of the web or of Node, or a worker's own `self` or `parentPort`. */
export interface Port {
  postMessage(message: unknown): void;
}

interface Listening {
  on?(type: string, listener: (value: unknown) => void): void;
  off?(type: string, listener: (value: unknown) => void): void;
  addEventListener?(type: string, listener: (event: { readonly data?: unknown }) => void): void;
  removeEventListener?(type: string, listener: (event: { readonly data?: unknown }) => void): void;
  start?(): void;
}

/** A client that answers over a port. */
export interface RemoteClient {
  readonly kind: "remoteClient";
  /** It is for the library's own use. */
  connect(place: string): Connection;
}

/** A request, with the terms that it is made on. */
export interface Letter {
  readonly terms: Terms;
  readonly request: Request;
}

export interface Connection {
  ask(letter: Letter): Promise<unknown>;
  close(): void;
}

const remotes = new WeakSet<object>();

export function isRemoteClient(value: unknown): value is RemoteClient {
  return remotes.has(value as object);
}

function checkPort(where: string, port: Port & Listening): void {
  if (typeof port?.postMessage === "function" && typeof (port.on ?? port.addEventListener) === "function") return;
  throw new OptionError(where, `the port is ${describeValue(port)}`, "Give a MessagePort or a Worker");
}

/** Gives a function that stops listening. */
function listen(port: Listening, type: string, listener: (value: unknown) => void): () => void {
  if (port.on !== undefined) {
    port.on(type, listener);
    return () => port.off?.(type, listener);
  }
  const unwrap = (event: { readonly data?: unknown }): void => listener(event.data);
  port.addEventListener?.(type, unwrap);
  port.start?.();
  return () => port.removeEventListener?.(type, unwrap);
}

function connect(port: Port & Listening, place: string, timeout: number): Connection {
  let waiting: { resolve(reply: unknown): void; reject(error: Error): void } | undefined;
  let lost: Error | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let isFirst = true;
  const lose = (problem: string): void => {
    const mend = "Start it again and sample on from the last draw; without its rows the posterior would be another";
    lost ??= new PlatformError(place, problem, mend);
    waiting?.reject(lost);
  };
  const stops = [
    listen(port, "message", (reply) => waiting?.resolve(reply)),
    ...["close", "exit", "error", "messageerror"].map((type) =>
      listen(port, type, () => lose(`it was lost (its port gave "${type}")`)),
    ),
  ];
  return {
    ask: (letter) =>
      new Promise((resolve, reject) => {
        if (lost !== undefined) throw lost;
        waiting = { resolve, reject };
        timer = setTimeout(() => lose(`it gave no answer in ${timeout} ms`), timeout);
        port.postMessage({ ...letter, begins: isFirst });
        isFirst = false;
      }).finally(() => clearTimeout(timer)),
    close() {
      clearTimeout(timer);
      for (const stop of stops) stop();
    },
  };
}

const TIMEOUT = numberRule("a number of milliseconds above 0, up to 2147483647", (x) => x > 0 && x < 2 ** 31);

/** The server's end of a port whose other end runs `serveClient`. It is lost after `timeout` ms of silence: default 30,000. */
export function remoteClient(port: Port, options: { readonly timeout?: number } = {}): RemoteClient {
  checkPort("remoteClient", port);
  const { timeout = 30_000 } = readOptions("remoteClient", options, { timeout: TIMEOUT });
  const client = Object.freeze<RemoteClient>({
    kind: "remoteClient",
    connect: (place) => connect(port, place, timeout),
  });
  remotes.add(client);
  return client;
}

/**
 * Answers a server's requests from a model of this client's own rows, one run at a time. Only gradients and, in a search
 * for the mode, log likelihoods are sent; that is no guarantee of privacy. Gives a function that stops it.
 */
export function serveClient(port: Port, target: Model): () => void {
  checkPort("serveClient", port);
  if (!isModel(target))
    throw new OptionError("serveClient", `the model is ${describeValue(target)}`, "Give what model() returns");
  const workspace = new Workspace();
  let client: Client | undefined;
  return listen(port as Listening, "message", (message) => {
    try {
      const { terms, request, begins } = message as Letter & { readonly begins: boolean };
      if (begins) {
        client = undefined;
        workspace.rewind();
        client = new Client(workspace, "serveClient", target, terms);
      }
      if (client === undefined)
        throw new PlatformError("serveClient", "it was started in the middle of a run", "Start the run again");
      port.postMessage(client.answer(request));
    } catch (error) {
      const known = error instanceof ErgodicaError;
      port.postMessage({
        problem: known ? error.problem : `it failed with ${error}`,
        mend: known ? error.mend : "Send it nothing but a server's requests",
      });
    }
  });
}
