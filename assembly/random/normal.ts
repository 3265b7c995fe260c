// The ziggurat (Marsaglia and Tsang, 2000), with layer and position taken from separate bits (Doornik, 2005).
import { expScalar, logScalar } from "../math/index";
import { askScript, BUFFER_BYTES, isScripted, nextBits, Question, refill, stateOf } from "./stream";
import { drawUniform, TWO_TO_MINUS_53 } from "./uniform";

const LAYERS = 256;
// With this start of the tail, 256 layers of equal area end exactly at the peak of exp(−x²/2).
const TAIL_START: f64 = 3.654152885361009;
const TAIL_HEIGHT: f64 = 0.0012602859304985976;
const LAYER_AREA: f64 = 0.004928673233974655;

// Layer i is as wide as edge i and spans heights i to i + 1. Layer 0 is widened to stand for the tail too.
const EDGES = memory.data(8 * (LAYERS + 1), 16);
const HEIGHTS = memory.data(8 * (LAYERS + 1), 16);

function buildLayers(): void {
  store<f64>(EDGES, LAYER_AREA / TAIL_HEIGHT);
  let edge = TAIL_START;
  let height = TAIL_HEIGHT;
  for (let layer: usize = 1; layer < <usize>LAYERS; layer++) {
    if (layer > 1) edge = sqrt(-2 * logScalar(height));
    store<f64>(EDGES + 8 * layer, edge);
    store<f64>(HEIGHTS + 8 * layer, height);
    height += LAYER_AREA / edge;
  }
  store<f64>(EDGES + 8 * LAYERS, 0);
  store<f64>(HEIGHTS + 8 * LAYERS, 1);
}
buildLayers();

@inline
function layerOffset(bits: u64): usize {
  return (<usize>bits & (LAYERS - 1)) << 3;
}

@inline
function position(bits: u64): f64 {
  return <f64>((<i64>bits >> 10) | 1) * TWO_TO_MINUS_53 * load<f64>(layerOffset(bits), EDGES);
}

@inline
function isUnderNextLayer(bits: u64, x: f64): bool {
  return abs(x) < load<f64>(layerOffset(bits), EDGES + 8);
}

/** Marsaglia (1964). */
function drawTail(stream: usize): f64 {
  let excess: f64;
  do excess = -logScalar(drawUniform(stream)) / TAIL_START;
  while (-2 * logScalar(drawUniform(stream)) < excess * excess);
  return TAIL_START + excess;
}

/** Settles a point at the end of its layer, as 1.5% are. */
function finishOverhang(stream: usize, bits: u64, x: f64): f64 {
  do {
    const layer = layerOffset(bits);
    if (layer == 0) return copysign(drawTail(stream), x);
    const bottom = load<f64>(layer, HEIGHTS);
    const height = bottom + drawUniform(stream) * (load<f64>(layer, HEIGHTS + 8) - bottom);
    if (height < expScalar(-0.5 * x * x)) break;
    bits = nextBits(stream);
    x = position(bits);
  } while (!isUnderNextLayer(bits, x));
  return x;
}

export function drawNormal(stream: usize): f64 {
  if (isScripted(stream)) return askScript(stream, Question.Normal, 0);
  const bits = nextBits(stream);
  const x = position(bits);
  return isUnderNextLayer(bits, x) ? x : finishOverhang(stream, bits, x);
}

/** The same numbers as n calls of `drawNormal`. */
export function fillNormal(stream: usize, out: usize, n: i32): void {
  const end = out + 8 * <usize>n;
  if (isScripted(stream)) {
    for (; out < end; out += 8) store<f64>(out, drawNormal(stream));
    return;
  }
  const state = stateOf(stream);
  let used = state.used;
  for (; out < end; out += 8) {
    if (used == BUFFER_BYTES) {
      refill(stream);
      used = 0;
    }
    const bits = load<u64>(stream + used);
    used += 8;
    let x = position(bits);
    if (!isUnderNextLayer(bits, x)) {
      state.used = used;
      x = finishOverhang(stream, bits, x);
      used = state.used;
    }
    store<f64>(out, x);
  }
  state.used = used;
}
