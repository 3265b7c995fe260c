/** The sections of a module that imports a memory, its base address and functions. */
import { type Code, END, I32, pushUnsigned, type ValueType } from "./code.js";

const HEADER = [0, 97, 115, 109, 1, 0, 0, 0];
const SECTION = { types: 1, imports: 2, functions: 3, exports: 7, code: 10 } as const;
/** Chromium compiles at most 8 MB at once on a page's own thread. */
const LARGEST_MODULE = 2 ** 21;

function unsigned(value: number): number[] {
  const bytes: number[] = [];
  pushUnsigned(bytes, value);
  return bytes;
}

function text(name: string): number[] {
  return [name.length, ...Array.from(name, (letter) => letter.charCodeAt(0))];
}

const ENVIRONMENT = [
  [...text("env"), ...text("memory"), 2, 0, 0],
  [...text("env"), ...text("base"), 3, I32, 0],
];

function functionImport(name: string, type: number): number[] {
  return [...text("core"), ...text(name), 0, ...unsigned(type)];
}

function joined(chunks: readonly ArrayLike<number>[]): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(chunks.reduce((sum, chunk) => sum + chunk.length, 0));
  let filled = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, filled);
    filled += chunk.length;
  }
  return bytes;
}

function section(id: number, entries: readonly ArrayLike<number>[]): Uint8Array {
  const contents = joined([unsigned(entries.length), ...entries]);
  return joined([[id], unsigned(contents.length), contents]);
}

interface Body {
  readonly parameters: number;
  readonly encoded: Uint8Array;
  /** Where its instructions begin, from which the positions of its calls count. */
  readonly codeStart: number;
  readonly ownCalls: Code["ownCalls"];
}

export class ModuleWriter {
  private readonly types = new Map<string, { index: number; bytes: number[] }>();
  private readonly imports = new Map<string, { index: number; type: number }>();
  private readonly functions: Body[] = [];

  /** The number of a function imported from "core". */
  imported(name: string, parameters: readonly ValueType[], result?: ValueType): number {
    let entry = this.imports.get(name);
    if (entry === undefined) {
      entry = { index: this.imports.size, type: this.type(parameters, result) };
      this.imports.set(name, entry);
    }
    return entry.index;
  }

  /** Adds a function, and gives its number among the module's own. */
  add({ parameters, locals, bytes, ownCalls }: Code): number {
    const declarations = unsigned(locals.length);
    for (const type of locals) declarations.push(1, type);
    const head = unsigned(declarations.length + bytes.length + 1).concat(declarations);
    const encoded = joined([head, bytes, [END]]);
    // Terms still point at their function, and a plain array takes eight times the room.
    bytes.length = 0;
    return this.functions.push({ parameters, encoded, codeStart: head.length, ownCalls }) - 1;
  }

  /**
   * One module, or several if the code is very long. A function is added after those that it calls, so each module
   * imports from "core" what it needs of the earlier ones' exports.
   */
  finish(named: Readonly<Record<string, number>>): Uint8Array<ArrayBuffer>[] {
    const names = new Map(Object.entries(named).map(([name, own]) => [own, name]));
    const modules: Uint8Array<ArrayBuffer>[] = [];
    for (let end = this.functions.length, start = end; end > 0; end = start) {
      let size = 0;
      while (start > 0 && size < LARGEST_MODULE) size += this.functions[--start].encoded.length;
      modules.unshift(this.module(start, end, names));
    }
    return modules;
  }

  /** The module of the functions from `start` to `end`. It adds to `names` the earlier ones that it calls. */
  private module(start: number, end: number, names: Map<number, string>): Uint8Array<ArrayBuffer> {
    const functions = this.functions.slice(start, end);
    const imports = Array.from(this.imports, ([name, { type }]) => functionImport(name, type));
    const earlier = new Map<number, number>();
    for (const { ownCalls } of functions) {
      for (const [, own] of ownCalls) {
        if (own >= start) continue;
        names.set(own, `part ${own}`);
        earlier.set(own, imports.push(functionImport(`part ${own}`, this.type([]))) - 1);
      }
    }
    const indexOf = (own: number): number => earlier.get(own) ?? imports.length + own - start;
    const signatures = functions.map((code) => unsigned(this.type(new Array(code.parameters).fill(I32))));
    const types = Array.from(this.types.values(), (type) => type.bytes);
    const exports = [...names].flatMap(([own, name]) =>
      own >= start && own < end ? [[...text(name), 0, ...unsigned(indexOf(own))]] : [],
    );
    const bodies = functions.map((body) => linked(body, indexOf));
    return joined([
      HEADER,
      section(SECTION.types, types),
      section(SECTION.imports, ENVIRONMENT.concat(imports)),
      section(SECTION.functions, signatures),
      section(SECTION.exports, exports),
      section(SECTION.code, bodies),
    ]);
  }

  private type(parameters: readonly ValueType[], result?: ValueType): number {
    const bytes = [0x60, ...unsigned(parameters.length), ...parameters, ...(result === undefined ? [0] : [1, result])];
    const entry = this.types.get(bytes.join()) ?? { index: this.types.size, bytes };
    this.types.set(bytes.join(), entry);
    return entry.index;
  }
}

function linked({ encoded, codeStart, ownCalls }: Body, indexOf: (own: number) => number): Uint8Array {
  for (const [position, own] of ownCalls) {
    const index = indexOf(own);
    encoded.set([(index & 0x7f) | 0x80, ((index >> 7) & 0x7f) | 0x80, index >> 14], codeStart + position);
  }
  return encoded;
}
