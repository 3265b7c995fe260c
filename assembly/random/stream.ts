// A key is 128 bits: two words are Philox's key and two are the upper half of its counter. The lower half counts output
// blocks from 0. With its top bit set it names a child instead, whose key is that block, so no output reveals or
// repeats a child's key, and the children of one key all differ.
import { philoxBlocks } from "./philox";

const CHILD_BIT: u64 = 0x8000000000000000;
const BLOCKS_PER_REFILL = 4;
export const BUFFER_BYTES: usize = 16 * BLOCKS_PER_REFILL;

/** A stream's address is that of its buffer of random bits; this follows the buffer. */
@unmanaged
export class StreamState {
  w0: u32;
  w1: u32;
  w2: u32;
  w3: u32;
  nextBlock: u64;
  /** How many bytes of the buffer are spent. */
  used: usize;
  /** The table index of a function (question, p) that answers in place of the generator, or 0. */
  script: u32;
}

export const enum Question {
  Bernoulli,
  Uniform,
  Normal,
}

@inline
export function stateOf(stream: usize): StreamState {
  return changetype<StreamState>(stream + BUFFER_BYTES);
}

@inline
export function isScripted(stream: usize): bool {
  return stateOf(stream).script != 0;
}

export function askScript(stream: usize, question: Question, p: f64): f64 {
  return call_indirect<f64>(stateOf(stream).script, question, p);
}

export function streamBytes(): i32 {
  return <i32>(BUFFER_BYTES + offsetof<StreamState>());
}

export function scriptStream(stream: usize, script: u32): void {
  stateOf(stream).script = script;
}

/** Moves to the start of a key's numbers. */
export function seekStream(stream: usize, w0: u32, w1: u32, w2: u32, w3: u32): void {
  const state = stateOf(stream);
  state.w0 = w0;
  state.w1 = w1;
  state.w2 = w2;
  state.w3 = w3;
  state.nextBlock = 0;
  state.used = BUFFER_BYTES;
}

// Philox gives four children at once, and a chain asks for them in order, so the last four are kept with the parent and
// counter that they came from. The counter's child bit tells them from the zeros that are here at first.
const SIBLINGS = memory.data(64, 16);
const SIBLINGS_SOURCE = memory.data(24, 16);

@inline
function joinWords(low: u32, high: u32): u64 {
  return <u64>low | (<u64>high << 32);
}

/** The address of a child's key, valid until the next call. */
function deriveChild(w0: u32, w1: u32, w2: u32, w3: u32, index: f64): usize {
  const bits = <u64>(<i64>index);
  const counter = (bits & ~3) | CHILD_BIT;
  const front = joinWords(w0, w1), back = joinWords(w2, w3);
  const source = SIBLINGS_SOURCE;
  if (load<u64>(source) != counter || load<u64>(source, 8) != front || load<u64>(source, 16) != back) {
    philoxBlocks(SIBLINGS, <u32>counter, <u32>(counter >> 32), w2, w3, w0, w1);
    store<u64>(source, counter);
    store<u64>(source, front, 8);
    store<u64>(source, back, 16);
  }
  return SIBLINGS + ((<usize>bits & 3) << 4);
}

/** Word `word` (0 to 3) of a child's key. */
export function childKeyWord(w0: u32, w1: u32, w2: u32, w3: u32, index: f64, word: i32): i32 {
  return load<i32>(deriveChild(w0, w1, w2, w3, index) + 4 * <usize>word);
}

export function seekChildStream(stream: usize, w0: u32, w1: u32, w2: u32, w3: u32, index: f64): void {
  const child = deriveChild(w0, w1, w2, w3, index);
  seekStream(stream, load<u32>(child), load<u32>(child, 4), load<u32>(child, 8), load<u32>(child, 12));
}

/** Overwrites the buffer with the next blocks. The caller resets `used`. */
@inline
export function refill(stream: usize): void {
  const state = stateOf(stream);
  const block = state.nextBlock;
  state.nextBlock = block + BLOCKS_PER_REFILL;
  philoxBlocks(stream, <u32>block, <u32>(block >> 32), state.w2, state.w3, state.w0, state.w1);
}

@inline
export function nextBits(stream: usize): u64 {
  const state = stateOf(stream);
  let used = state.used;
  if (used == BUFFER_BYTES) {
    refill(stream);
    used = 0;
  }
  state.used = used + 8;
  return load<u64>(stream + used);
}
