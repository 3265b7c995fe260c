// Textbook linear algebra and an ODE solver for the reference evaluator. Matrices are row-major.

export function productOf(a: Float64Array, b: Float64Array, m: number, k: number, n: number): Float64Array {
  const out = new Float64Array(m * n);
  for (let i = 0; i < m; i++) {
    for (let j = 0; j < n; j++) for (let p = 0; p < k; p++) out[i * n + j] += a[i * k + p] * b[p * n + j];
  }
  return out;
}

export function choleskyOf(a: Float64Array, n: number): Float64Array {
  const factor = new Float64Array(n * n);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = a[i * n + j];
      for (let p = 0; p < j; p++) rest -= factor[i * n + p] * factor[j * n + p];
      if (i === j && !(rest > 0)) return factor.fill(Number.NaN);
      factor[i * n + j] = i === j ? Math.sqrt(rest) : rest / factor[j * n + j];
    }
  }
  return factor;
}

/** Gauss–Jordan elimination with row pivoting. */
export function solutionOf(
  a: Float64Array,
  b: Float64Array,
  n: number,
  { lower, transposed }: { lower: boolean; transposed: boolean },
): Float64Array {
  const k = b.length / n;
  const entry = (i: number, j: number): number => (lower && j > i ? 0 : a[i * n + j]);
  const rows = Array.from({ length: n }, (_, i) => [
    ...Array.from({ length: n }, (_, j) => (transposed ? entry(j, i) : entry(i, j))),
    ...b.subarray(i * k, (i + 1) * k),
  ]);
  for (let j = 0; j < n; j++) {
    for (let i = j + 1; i < n && !lower; i++) {
      if (Math.abs(rows[i][j]) > Math.abs(rows[j][j])) [rows[i], rows[j]] = [rows[j], rows[i]];
    }
    const pivot = rows[j].map((value) => value / rows[j][j]);
    for (const [i, row] of rows.entries()) {
      rows[i] = i === j ? pivot : row[j] === 0 ? row : row.map((value, c) => value - row[j] * pivot[c]);
    }
  }
  return Float64Array.from(rows.flatMap((row) => row.slice(n)));
}

/** Givens rotations, one row at a time. The diagonal is not negative; another factor may differ in its rows' signs. */
export function gramFactorOf(a: Float64Array, m: number, n: number): Float64Array {
  const factor = new Float64Array(n * n);
  for (let i = 0; i < m; i++) {
    const row = a.slice(i * n, (i + 1) * n);
    for (let j = 0; j < n; j++) {
      const radius = Math.hypot(factor[j * n + j], row[j]);
      const [cos, sin] = [factor[j * n + j] / radius, row[j] / radius];
      for (let c = j; c < n && radius !== 0; c++) {
        [factor[j * n + c], row[c]] = [cos * factor[j * n + c] + sin * row[c], cos * row[c] - sin * factor[j * n + c]];
      }
    }
  }
  return factor;
}

type Slope = (t: number, y: Float64Array) => Float64Array;

const moved = (y: Float64Array, by: number, along: Float64Array): Float64Array => y.map((v, i) => v + by * along[i]);

/** The midpoint rule, extrapolated to step 0 (Bulirsch and Stoer, 1966). An interval is halved until that settles. */
function advance(slope: Slope, y: Float64Array, t: number, span: number, depth: number): Float64Array {
  const first = slope(t, y);
  let table: Float64Array[] = [];
  for (let level = 1; level <= 7; level++) {
    const h = span / (2 * level);
    let [before, now] = [y, moved(y, h, first)];
    for (let i = 1; i < 2 * level; i++) [before, now] = [now, moved(before, 2 * h, slope(t + i * h, now))];
    const row = [now];
    for (const [k, coarse] of table.entries()) {
      row.push(row[k].map((v, i) => v + (v - coarse[i]) / ((level / (level - k - 1)) ** 2 - 1)));
    }
    table = row;
    const [next, best] = row.slice(-2);
    if (best?.every((v, i) => Math.abs(v - next[i]) <= 1e-11 * (1 + Math.abs(v)))) return best;
  }
  if (depth === 0 || !first.every(Number.isFinite)) return y.map(() => Number.NaN);
  const middle = advance(slope, y, t, span / 2, depth - 1);
  return middle.every(Number.isFinite) ? advance(slope, middle, t + span / 2, span / 2, depth - 1) : middle;
}

export function integrate(slope: Slope, start: Float64Array, startTime: number, times: Float64Array): Float64Array {
  const out = new Float64Array(times.length * start.length);
  let [t, y] = [startTime, start];
  for (const [i, time] of times.entries()) {
    if (time > t) y = advance(slope, y, t, time - t, 20);
    if (!(time >= t) || !y.every(Number.isFinite)) return out.fill(Number.NaN);
    out.set(y, i * y.length);
    t = time;
  }
  return out;
}
