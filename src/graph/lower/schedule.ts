/**
 * Orders a scope's terms into steps. A term's level counts the writes to memory that must finish, one after another,
 * before it can start. The scalars of a level make straight-line code, and its terms of one domain make one fused loop.
 */
import type { Builder } from "./builder.js";
import {
  type Buffer,
  type Domain,
  isAccess,
  isAction,
  NO_LOOPS,
  type Scope,
  type Step,
  type Term,
  viewIn,
} from "./term.js";

/** These keep functions far below the engine's limits, and quick to optimise. */
export const LONGEST_SCALAR_STEP = 1000;
const LONGEST_KERNEL = 400;

export interface Schedule {
  readonly steps: Step[];
  /** The terms, loads and places of outer scopes that it uses. */
  readonly captured: Term[];
}

function isComputedIn(scope: Scope, term: Term): boolean {
  return term.scope === scope && term.view === undefined && term.args.length > 0;
}

function writesWhatIsRead(scope: Scope, { args }: Term): boolean {
  return args.some(
    ({ op, view }) =>
      op === "place" && view !== undefined && (view.buffer.isRead || view.buffer.pinned || view.buffer.scope !== scope),
  );
}

/** The terms that something needs, last first. */
function liveTerms(scope: Scope, captured: Set<Term>, roots: readonly Term[]): Term[] {
  const use = (arg: Term): void => {
    if (arg.view !== undefined) {
      const { buffer } = arg.view;
      if (buffer.scope !== scope) captured.add(arg);
      else if (arg.op === "load") buffer.isRead = true;
      use(arg.args[0]);
    } else if (arg.scope === scope) arg.uses++;
    else if (arg.args.length > 0) captured.add(arg);
  };
  for (const root of roots) use(root);
  const live: Term[] = [];
  for (let at = scope.terms.length - 1; at >= 0; at--) {
    const term = scope.terms[at];
    if (term.uses === 0 && !(isAction(term) && writesWhatIsRead(scope, term))) continue;
    live.push(term);
    for (const arg of term.args) use(arg);
  }
  return live;
}

function representative(term: Term): Term {
  let root = term;
  while (root.group !== undefined) {
    root.group = root.group.group ?? root.group;
    root = root.group;
  }
  return root;
}

/** Gives each term its earliest level, and returns the last. A group's representative is its member of highest level. */
function assignEarliest(scope: Scope, terms: readonly Term[]): number {
  const ready = (arg: Term): number => {
    if (arg.view === undefined) return arg.scope === scope ? arg.level : 0;
    const { buffer } = arg.view;
    return Math.max(arg.op === "load" && buffer.scope === scope ? buffer.ready : 0, ready(arg.args[0]));
  };
  let last = 0;
  for (const term of terms) {
    for (const arg of term.args) term.level = Math.max(term.level, ready(arg));
    last = Math.max(last, term.level);
    for (const arg of term.args) {
      if (arg.op === "place") {
        const { buffer } = viewIn(arg);
        if (buffer.scope === scope) buffer.ready = Math.max(buffer.ready, term.level + 1);
      } else if (arg.domain !== NO_LOOPS && term.domain !== NO_LOOPS && !isAccess(arg)) {
        const [mine, theirs] = [representative(term), representative(arg)];
        if (mine === theirs) continue;
        if (mine.level > theirs.level) theirs.group = mine;
        else mine.group = theirs;
      }
    }
  }
  return last;
}

/** Moves each term as late as its users allow, but a loop's write only if it can join the work that it shares. */
function assignLatest(scope: Scope, lastFirst: readonly Term[], last: number): void {
  const need = (arg: Term, level: number): void => {
    if (arg.view !== undefined) {
      const { buffer } = arg.view;
      if (arg.op === "load" && buffer.scope === scope) buffer.deadline = Math.min(buffer.deadline, level);
      need(arg.args[0], level);
    } else if (arg.scope === scope) arg.deadline = Math.min(arg.deadline, level);
  };
  for (const term of lastFirst) {
    let latest = Math.min(term.deadline, last);
    if (isAction(term)) {
      for (const { op, view } of term.args) {
        if (op === "place" && view?.buffer.scope === scope) latest = Math.min(latest, view.buffer.deadline - 1);
      }
      if (term.domain !== NO_LOOPS) {
        const together = representative(term).level;
        latest = together <= latest ? together : term.level;
      }
    }
    term.deadline = latest;
    for (const arg of term.args) need(arg, latest);
  }
}

function formSteps(terms: readonly Term[], last: number): Step[] {
  const levels: Term[][] = Array.from({ length: last + 1 }, () => []);
  for (const term of terms) levels[term.deadline].push(term);
  const steps: Step[] = [];
  for (const level of levels) {
    const later: Step[] = [];
    const open = new Map<Domain, Step>();
    for (const term of level) {
      const kind =
        term.op === "invoke" || term.op === "loop" ? "action" : term.domain === NO_LOOPS ? "scalars" : "kernel";
      let step = kind === "action" ? undefined : open.get(term.domain);
      if (step === undefined || step.terms.length >= (kind === "kernel" ? LONGEST_KERNEL : LONGEST_SCALAR_STEP)) {
        step = { kind, terms: [], opens: [], closes: [] };
        (kind === "scalars" ? steps : later).push(step);
        if (kind !== "action") open.set(term.domain, step);
      }
      step.terms.push(term);
      term.step = step;
    }
    for (const step of later) steps.push(step);
  }
  return steps;
}

/** Sends through memory whatever one step computes and another uses. */
function connectSteps(b: Builder, scope: Scope, terms: readonly Term[]): void {
  const saved = new Map<Term, Term>();
  const save = (term: Term): Term => {
    const room = b.roomFor(term);
    const store = b.write("store", term, b.place(room, term.domain));
    store.step = term.step;
    term.step?.terms.push(store);
    term.uses++;
    saved.set(term, b.load(room, term.domain));
    return saved.get(term) as Term;
  };
  for (const { args, step } of terms) {
    for (let i = 0; i < args.length; i++) {
      const arg = isAccess(args[i]) ? args[i].args[0] : args[i];
      if (arg.step === step || !isComputedIn(scope, arg)) continue;
      if (arg.domain === NO_LOOPS) arg.shared = true;
      else args[i] = saved.get(arg) ?? save(arg);
    }
  }
}

function markLifetimes(scope: Scope, steps: readonly Step[]): void {
  const buffers: Buffer[] = [];
  for (const step of steps) {
    for (const term of step.terms) {
      for (const { view } of term.args) {
        if (view === undefined || view.buffer.scope !== scope || view.buffer.pinned) continue;
        if (view.buffer.lastStep === undefined) {
          step.opens.push(view.buffer);
          buffers.push(view.buffer);
        }
        view.buffer.lastStep = step;
      }
    }
  }
  for (const buffer of buffers) buffer.lastStep?.closes.push(buffer);
}

/** Schedules a finished scope. `roots` are what an inner scope that runs after it has captured. */
export function schedule(b: Builder, scope: Scope, roots: readonly Term[] = []): Schedule {
  const captured = new Set<Term>();
  const lastFirst = liveTerms(scope, captured, roots);
  const terms = lastFirst.toReversed();
  const last = assignEarliest(scope, terms);
  assignLatest(scope, lastFirst, last);
  const steps = formSteps(terms, last);
  connectSteps(b, scope, terms);
  for (const root of roots) (isAccess(root) ? root.args[0] : root).shared = true;
  markLifetimes(scope, steps);
  // What moves with this scope's own counter is seen from outside as the buffer alone.
  const outside = (term: Term): Term =>
    term.view === undefined || term.scope !== scope ? term : b[term.op as "load" | "place"](b.view(term.view.buffer));
  return { steps, captured: [...captured].map(outside) };
}
