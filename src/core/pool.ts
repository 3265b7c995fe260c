import { Workspace } from "./workspace.js";

// A browser page holds only about 125 WebAssembly memories, so nothing that a user keeps may own one.
const MOST_IDLE = 8;
// A memory never shrinks: letting go of it is the only way to return what a large job took.
const LARGEST_KEPT_EMPTY = 64 * 2 ** 20;

interface Parked {
  readonly workspace: Workspace;
  /** Whose contents it still holds, if anyone's. */
  readonly owner?: object;
  readonly contents?: unknown;
}

/** Least recently used first. */
const idle: Parked[] = [];

function park(parked: Parked): void {
  idle.push(parked);
  if (idle.length > MOST_IDLE) idle.shift();
}

/** An empty workspace for the caller alone, until it is given back with `releaseWorkspace`. */
export function borrowWorkspace(): Workspace {
  const empty = idle.findIndex((parked) => parked.owner === undefined);
  if (empty < 0 && idle.length < MOST_IDLE) return new Workspace();
  const [{ workspace }] = idle.splice(Math.max(empty, 0), 1);
  workspace.rewind();
  return workspace;
}

export function releaseWorkspace(workspace: Workspace): void {
  workspace.rewind();
  if (workspace.f64.byteLength <= LARGEST_KEPT_EMPTY) park({ workspace });
}

/** Lends a workspace for the length of a synchronous call. */
export function withWorkspace<T>(work: (workspace: Workspace) => T): T {
  const workspace = borrowWorkspace();
  try {
    return work(workspace);
  } finally {
    releaseWorkspace(workspace);
  }
}

/** Runs synchronous work on something that is loaded in a workspace. Calls may nest. */
export type Resident<Contents> = <T>(work: (contents: Contents, workspace: Workspace) => T) => T;

/**
 * For what a user keeps and calls often, such as a compiled model. Its contents stay loaded between calls while the
 * pool has room, and `load` runs again when they were evicted, so they must hold no state of their own.
 */
export function resident<Contents>(load: (workspace: Workspace) => Contents): Resident<Contents> {
  const owner = {};
  const claim = (): Parked => {
    const at = idle.findLastIndex((parked) => parked.owner === owner);
    if (at >= 0) return at === idle.length - 1 ? (idle.pop() as Parked) : idle.splice(at, 1)[0];
    const workspace = borrowWorkspace();
    try {
      return { workspace, owner, contents: load(workspace) };
    } catch (error) {
      releaseWorkspace(workspace);
      throw error;
    }
  };
  return (work) => {
    const parked = claim();
    try {
      return work(parked.contents as Contents, parked.workspace);
    } finally {
      park(parked);
    }
  };
}
