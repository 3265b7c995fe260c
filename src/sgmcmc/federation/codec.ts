// A client's reply on the wire: the vector's length, a 2-bit form, the payload, and a CRC-32 that also covers the request's
// number. A quantised payload is a 32-bit norm and signed levels, at a fixed width or as runs in Elias's gamma code.
import { DataError } from "../../core/errors.js";

/** The vector norm·entries/levels. */
export interface Quantised {
  readonly norm: number;
  readonly entries: Float64Array;
}

const FORMS = { doubles: 0, fixed: 1, runs: 2 } as const;
const scratch = new DataView(new ArrayBuffer(8));

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

function checksum(bytes: Uint8Array, length: number, request: number): number {
  let crc = ~request;
  for (let i = 0; i < length; i++) crc = CRC_TABLE[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}

function bitLength(value: number): number {
  return 32 - Math.clz32(value);
}

class Writer {
  private readonly bytes: Uint8Array;
  private length: number = 0;
  private pending: number = 0;
  private pendingBits: number = 0;

  constructor(count: number, payloadBits: number, form: number) {
    this.bytes = new Uint8Array(Math.ceil((2 * bitLength(count) + 1 + payloadBits) / 8) + 4);
    this.gamma(count);
    this.bits(form, 2);
  }

  bits(value: number, count: number): void {
    if (count > 16) this.bits(value >>> 16, count - 16);
    const taken = Math.min(count, 16);
    this.pending = (this.pending << taken) | (value & ((1 << taken) - 1));
    for (this.pendingBits += taken; this.pendingBits >= 8; ) {
      this.pendingBits -= 8;
      this.bytes[this.length++] = this.pending >>> this.pendingBits;
    }
  }

  /** Of a whole number, 1 or more. */
  gamma(value: number): void {
    this.bits(0, bitLength(value) - 1);
    this.bits(value, bitLength(value));
  }

  finish(request: number): Uint8Array {
    this.bits(0, (8 - this.pendingBits) % 8);
    this.bits(checksum(this.bytes, this.length, request), 32);
    return this.bytes;
  }
}

class Reader {
  private readonly bytes: Uint8Array;
  private readonly refuse: (problem: string) => never;
  private next: number = 0;
  private pending: number = 0;
  private pendingBits: number = 0;

  constructor(bytes: Uint8Array, refuse: (problem: string) => never) {
    this.bytes = bytes;
    this.refuse = refuse;
  }

  get isSpent(): boolean {
    return this.next === this.bytes.length;
  }

  bits(count: number): number {
    if (count > 16) return this.bits(count - 16) * 65536 + this.bits(16);
    for (; this.pendingBits < count; this.pendingBits += 8) {
      if (this.isSpent) this.refuse("it ends too soon");
      this.pending = (this.pending << 8) | this.bytes[this.next++];
    }
    this.pendingBits -= count;
    return (this.pending >>> this.pendingBits) & ((1 << count) - 1);
  }

  gamma(): number {
    let zeros = 0;
    while (this.bits(1) === 0) if (++zeros > 30) this.refuse("it holds a number that is too large");
    return (1 << zeros) + this.bits(zeros);
  }
}

/** The least number of 32 bits that is no less than a norm, so that sending it adds no bias. */
export function roundedUp(norm: number): number {
  scratch.setFloat32(0, norm);
  if (scratch.getFloat32(0) < norm) scratch.setUint32(0, scratch.getUint32(0) + 1);
  return scratch.getFloat32(0);
}

export function encodeDoubles(values: ArrayLike<number>, request: number): Uint8Array {
  const writer = new Writer(values.length, 64 * values.length, FORMS.doubles);
  for (let i = 0; i < values.length; i++) {
    scratch.setFloat64(0, values[i]);
    writer.bits(scratch.getUint32(0), 32);
    writer.bits(scratch.getUint32(4), 32);
  }
  return writer.finish(request);
}

/** Calls `visit` with the distance to each entry that is not 0 from the one before, and lastly to one past the end. */
function forEachRun(entries: Float64Array, visit: (distance: number, entry: number) => void): void {
  for (let i = 0, last = -1; i <= entries.length; i++) {
    if (entries[i] === 0) continue;
    visit(i - last, entries[i] ?? 0);
    last = i;
  }
}

/** In whichever form is shorter. */
export function encodeQuantised({ norm, entries }: Quantised, levels: number, request: number): Uint8Array {
  const width = bitLength(2 * levels);
  let runBits = 0;
  forEachRun(entries, (distance, entry) => {
    runBits += 2 * bitLength(distance) - 1 + 2 * bitLength(Math.abs(entry));
  });
  const isFixed = width * entries.length <= runBits;
  const writer = new Writer(
    entries.length,
    32 + Math.min(runBits, width * entries.length),
    isFixed ? FORMS.fixed : FORMS.runs,
  );
  scratch.setFloat32(0, norm);
  writer.bits(scratch.getUint32(0), 32);
  if (isFixed) for (const entry of entries) writer.bits(entry + levels, width);
  else
    forEachRun(entries, (distance, entry) => {
      writer.gamma(distance);
      if (entry === 0) return;
      writer.bits(Number(entry < 0), 1);
      writer.gamma(Math.abs(entry));
    });
  return writer.finish(request);
}

/** The vector of `length` that answers a request, quantised to `levels` unless that is Infinity. */
export function decode(where: string, message: unknown, length: number, levels: number, request: number): Float64Array {
  const corrupt = (problem: string): never => {
    throw new DataError(
      where,
      `its message is corrupt: ${problem}`,
      "Check the link, and that both ends run one version of ergodica",
    );
  };
  if (!(message instanceof Uint8Array) || message.length < 5) return corrupt("it is not a whole array of bytes");
  const end = message.length - 4;
  if (new Reader(message.subarray(end), corrupt).bits(32) !== checksum(message, end, request))
    corrupt("its checksum is wrong, or it answers another request");
  const reader = new Reader(message.subarray(0, end), corrupt);
  const count = reader.gamma();
  if (count !== length) {
    throw new DataError(
      where,
      `its message holds ${count} numbers, and ${length} were expected`,
      "Give every client's model the server's parameters",
    );
  }
  const values = new Float64Array(length);
  const form = reader.bits(2);
  if (form > FORMS.runs || (form === FORMS.doubles) !== (levels === Infinity))
    corrupt("it is not in the form that was asked for");
  if (form === FORMS.doubles) {
    for (let i = 0; i < length; i++) {
      scratch.setUint32(0, reader.bits(32));
      scratch.setUint32(4, reader.bits(32));
      values[i] = scratch.getFloat64(0);
    }
  } else {
    scratch.setUint32(0, reader.bits(32));
    const unit = scratch.getFloat32(0) / levels;
    if (form === FORMS.fixed) for (let i = 0; i < length; i++) values[i] = reader.bits(bitLength(2 * levels)) - levels;
    else
      for (let i = reader.gamma() - 1; i < length; i += reader.gamma())
        values[i] = (1 - 2 * reader.bits(1)) * reader.gamma();
    for (let i = 0; i < length; i++)
      values[i] = Math.abs(values[i]) > levels ? corrupt("a level is out of range") : values[i] * unit;
  }
  return reader.isSpent ? values : corrupt("it runs on past its vector");
}
