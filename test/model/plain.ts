// Densities and transforms in plain JavaScript, written from their formulas. They use nothing of the library's.
export type Matrix = number[][];

export const times = <T>(count: number, make: (i: number) => T): T[] =>
  Array.from({ length: count }, (_, i) => make(i));

export function total(count: number, term: (i: number) => number): number {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += term(i);
  return sum;
}

export const dot = (a: readonly number[], b: readonly number[]): number => total(a.length, (i) => a[i] * b[i]);
export const softplus = (x: number): number => Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));
export const sigmoid = (x: number): number => 1 / (1 + Math.exp(-x));

export function logSum(terms: readonly number[]): number {
  const peak = Math.max(...terms);
  return peak === -Infinity ? peak : peak + Math.log(total(terms.length, (i) => Math.exp(terms[i] - peak)));
}

/** Stirling's series, after stepping up to where its first omitted term is below 1e-15. */
export function lgamma(x: number): number {
  if (x < 25) return lgamma(x + 1) - Math.log(x);
  const r = 1 / (x * x);
  const series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / x;
  return (x - 0.5) * Math.log(x) - x + 0.5 * Math.log(2 * Math.PI) + series;
}

export const normalLp = (x: number, mu = 0, sigma = 1): number =>
  -0.5 * ((x - mu) / sigma) ** 2 - Math.log(sigma) - 0.5 * Math.log(2 * Math.PI);
export const halfNormalLp = (x: number, sigma = 1): number => normalLp(x, 0, sigma) + Math.LN2;
export const poissonLp = (k: number, logRate: number): number => k * logRate - Math.exp(logRate) - lgamma(k + 1);

export function cholesky(a: Matrix): Matrix {
  const factor = a.map((row) => row.map(() => 0));
  a.forEach((row, i) => {
    for (let j = 0; j <= i; j++) {
      const rest = row[j] - total(j, (k) => factor[i][k] * factor[j][k]);
      factor[i][j] = i === j ? Math.sqrt(rest) : rest / factor[j][j];
    }
  });
  return factor;
}

/** The normal density about 0 whose covariance has this Cholesky factor. */
export function multiNormalLp(x: readonly number[], factor: Matrix): number {
  const z: number[] = [];
  for (const [i, row] of factor.entries()) z.push((x[i] - total(i, (j) => row[j] * z[j])) / row[i]);
  return total(x.length, (i) => normalLp(z[i]) - Math.log(factor[i][i]));
}

/** Reads parameters from unconstrained coordinates in order, and sums their log Jacobians and what else is added. */
export class Reader {
  logDensity = 0;
  private at = 0;
  private readonly x: ArrayLike<number>;

  constructor(x: ArrayLike<number>) {
    this.x = x;
  }

  add(term: number): void {
    this.logDensity += term;
  }

  real(): number {
    return this.x[this.at++];
  }

  normal(mu = 0, sigma = 1): number {
    const value = this.real();
    this.add(normalLp(value, mu, sigma));
    return value;
  }

  normals(count: number, sigma = 1): number[] {
    return times(count, () => this.normal(0, sigma));
  }

  positive(): number {
    const u = this.real();
    this.add(u);
    return Math.exp(u);
  }

  halfNormal(sigma = 1): number {
    const value = this.positive();
    this.add(halfNormalLp(value, sigma));
    return value;
  }

  /** Uniform between the bounds. */
  uniform(lower = 0, upper = 1): number {
    const u = this.real();
    this.add(-softplus(u) - softplus(-u));
    return lower + (upper - lower) * sigmoid(u);
  }

  /** Sorted independent normal draws. */
  sorted(count: number, sigma: number): number[] {
    let last = 0;
    const values = times(count, (i) => {
      last += i === 0 ? this.real() : this.positive();
      return last;
    });
    this.add(lgamma(count + 1) + total(count, (i) => normalLp(values[i], 0, sigma)));
    return values;
  }

  /** The logarithms of a symmetric Dirichlet vector. */
  logDirichlet(size: number, alpha: number): number[] {
    let logLeft = 0;
    const logs = times(size - 1, (k) => {
      const odds = this.real() - Math.log(size - 1 - k);
      const piece = logLeft - softplus(-odds);
      this.add(piece - softplus(odds));
      logLeft -= softplus(odds);
      return piece;
    }).concat(logLeft);
    this.add(lgamma(size * alpha) - size * lgamma(alpha) + (alpha - 1) * total(size, (k) => logs[k]));
    return logs;
  }

  /** An LKJ factor: its partial correlations are independent, and beta on (−1, 1). */
  lkj(size: number, eta: number): Matrix {
    return times(size, (i) => {
      let length = 1;
      return times(size, (j) => {
        if (j >= i) return j === i ? length : 0;
        const [u, b] = [this.real(), eta + (size - 2 - j) / 2];
        this.add(Math.LN2 + lgamma(2 * b) - 2 * lgamma(b) - b * (softplus(2 * u) + softplus(-2 * u)));
        const entry = Math.tanh(u) * length;
        length /= Math.cosh(u);
        return entry;
      });
    });
  }
}

/** Repeatable numbers in (0, 1), from Park and Miller's generator. */
export function uniforms(seed: number): () => number {
  let state = 12345 + 7919 * seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}
