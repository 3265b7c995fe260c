/** The sections of a module that imports a memory, its base address and functions. */
import { type Code, I32, pushUnsigned, type ValueType } from "./code.js";

const HEADER = [0, 97, 115, 109, 1, 0, 0, 0];
const SECTION = { types: 1, imports: 2, functions: 3, exports: 7, code: 10 } as const;

function unsigned(value: number): number[] {
  const bytes: number[] = [];
  pushUnsigned(bytes, value);
  return bytes;
}

function text(name: string): number[] {
  return [name.length, ...Array.from(name, (letter) => letter.charCodeAt(0))];
}

function lengthOf(chunks: readonly number[][]): number {
  return chunks.reduce((sum, chunk) => sum + chunk.length, 0);
}

function section(id: number, count: number, chunks: readonly number[][]): number[][] {
  const head = unsigned(count);
  return [[id, ...unsigned(head.length + lengthOf(chunks)), ...head]].concat(chunks);
}

export class ModuleWriter {
  private readonly types = new Map<string, { index: number; bytes: number[] }>();
  private readonly imports = new Map<string, { index: number; type: number }>();
  private readonly functions: Code[] = [];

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
  add(code: Code): number {
    return this.functions.push(code) - 1;
  }

  finish(exported: Readonly<Record<string, number>>): Uint8Array<ArrayBuffer> {
    const first = this.imports.size;
    const signatures = this.functions.map((code) => unsigned(this.type(new Array(code.parameters).fill(I32))));
    const imports = [
      [...text("env"), ...text("memory"), 2, 0, 0],
      [...text("env"), ...text("base"), 3, I32, 0],
      ...Array.from(this.imports, ([name, { type }]) => [...text("core"), ...text(name), 0, ...unsigned(type)]),
    ];
    const exports = Object.entries(exported).map(([name, own]) => [...text(name), 0, ...unsigned(first + own)]);
    const chunks = [HEADER].concat(
      section(
        SECTION.types,
        this.types.size,
        Array.from(this.types.values(), (type) => type.bytes),
      ),
      section(SECTION.imports, imports.length, imports),
      section(SECTION.functions, signatures.length, signatures),
      section(SECTION.exports, exports.length, exports),
      section(
        SECTION.code,
        signatures.length,
        this.functions.flatMap((code) => body(code, first)),
      ),
    );
    const bytes = new Uint8Array(lengthOf(chunks));
    let end = 0;
    for (const chunk of chunks) {
      bytes.set(chunk, end);
      end += chunk.length;
    }
    return bytes;
  }

  private type(parameters: readonly ValueType[], result?: ValueType): number {
    const bytes = [0x60, ...unsigned(parameters.length), ...parameters, ...(result === undefined ? [0] : [1, result])];
    const entry = this.types.get(bytes.join()) ?? { index: this.types.size, bytes };
    this.types.set(bytes.join(), entry);
    return entry.index;
  }
}

function body({ bytes, locals, ownCalls }: Code, firstOwn: number): number[][] {
  for (const [position, own] of ownCalls) {
    const index = firstOwn + own;
    bytes[position] = (index & 0x7f) | 0x80;
    bytes[position + 1] = ((index >> 7) & 0x7f) | 0x80;
    bytes[position + 2] = index >> 14;
  }
  const declarations = unsigned(locals.length);
  for (const type of locals) declarations.push(1, type);
  return [unsigned(declarations.length + bytes.length + 1), declarations, bytes, [0x0b]];
}
