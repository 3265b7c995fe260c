import { Workspace } from "../../src/core/workspace.js";
import type { Case, Group, Setup, Work } from "./harness.js";

function values(count: number): Float64Array {
  return Float64Array.from({ length: count }, (_, i) => Math.sin(i * i + 1));
}

/** Symmetric, and positive definite because its diagonal dominates. */
function symmetric(n: number): Float64Array {
  const a = values(n * n);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < i; j++) a[j * n + i] = a[i * n + j];
    a[i * n + i] += n + 1;
  }
  return a;
}

function inCore(prepare: (workspace: Workspace, core: Workspace["core"]) => Work): Setup {
  return () => {
    const workspace = new Workspace();
    return prepare(workspace, workspace.core);
  };
}

function plainMatVec(out: Float64Array, a: Float64Array, x: Float64Array, rows: number, columns: number): void {
  for (let i = 0, at = 0; i < rows; i++) {
    let sum = 0;
    for (let j = 0; j < columns; j++) sum += a[at++] * x[j];
    out[i] = sum;
  }
}

function plainMatTVec(out: Float64Array, a: Float64Array, x: Float64Array, rows: number, columns: number): void {
  out.fill(0);
  for (let i = 0, at = 0; i < rows; i++) {
    const factor = x[i];
    for (let j = 0; j < columns; j++) out[j] += factor * a[at++];
  }
}

function plainMatMul(out: Float64Array, a: Float64Array, b: Float64Array, n: number): void {
  out.fill(0);
  for (let row = 0; row < n * n; row += n) {
    for (let k = 0, at = 0; k < n; k++) {
      const factor = a[row + k];
      for (let j = row; j < row + n; j++) out[j] += factor * b[at++];
    }
  }
}

function plainCholesky(l: Float64Array, a: Float64Array, n: number): void {
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = a[i * n + j];
      for (let p = i * n, q = j * n, end = p + j; p < end; p++, q++) rest -= l[p] * l[q];
      l[i * n + j] = i === j ? Math.sqrt(rest) : rest / l[j * n + j];
    }
  }
}

function plainSolveLower(x: Float64Array, l: Float64Array, b: Float64Array, n: number): void {
  for (let i = 0; i < n; i++) {
    let rest = b[i];
    for (let j = 0, at = i * n; j < i; j++) rest -= l[at++] * x[j];
    x[i] = rest / l[i * n + i];
  }
}

function vectorProduct(rows: number, columns: number, transposed: boolean): Case {
  const [inputs, outputs] = transposed ? [rows, columns] : [columns, rows];
  return {
    name: `${transposed ? "Aᵀx" : "Ax"}, ${rows} × ${columns}`,
    setup: inCore((workspace, core) => {
      const [a, x] = [workspace.store(values(rows * columns)), workspace.store(values(inputs))];
      const out = workspace.allocate(outputs);
      const multiply = transposed ? core.matTVec : core.matVec;
      return () => multiply(out, a, x, rows, columns, columns);
    }),
    twin: () => {
      const [out, a, x] = [new Float64Array(outputs), values(rows * columns), values(inputs)];
      return () => (transposed ? plainMatTVec : plainMatVec)(out, a, x, rows, columns);
    },
  };
}

function matrixProduct(n: number): Case {
  return {
    name: `AB, ${n} × ${n}`,
    setup: inCore((workspace, core) => {
      const [out, a] = [workspace.allocate(n * n), workspace.store(values(n * n))];
      return () => core.matMul(out, a, a, n, n, n, 0, 0);
    }),
    twin: () => {
      const [out, a] = [new Float64Array(n * n), values(n * n)];
      return () => plainMatMul(out, a, a, n);
    },
  };
}

function cholesky(n: number): Case {
  return {
    name: `Cholesky, ${n}`,
    setup: inCore((workspace, core) => {
      const [out, a] = [workspace.allocate(n * n), workspace.store(symmetric(n))];
      return () => core.cholesky(out, a, n);
    }),
    twin: () => {
      const [out, a] = [new Float64Array(n * n), symmetric(n)];
      return () => plainCholesky(out, a, n);
    },
  };
}

function triangularSolve(n: number): Case {
  return {
    name: `triangular solve, ${n}`,
    setup: inCore((workspace, core) => {
      const [x, l, b] = [workspace.allocate(n), workspace.store(symmetric(n)), workspace.store(values(n))];
      return () => {
        core.vectorCopy(x, b, n);
        core.solveLower(x, l, n, 1, 0);
      };
    }),
    twin: () => {
      const [x, l, b] = [new Float64Array(n), symmetric(n), values(n)];
      return () => plainSolveLower(x, l, b, n);
    },
  };
}

function eigenproblem(n: number): Case {
  return {
    name: `symmetric eigenproblem, ${n}`,
    setup: inCore((workspace, core) => {
      const a = workspace.store(symmetric(n));
      const [spectrum, vectors, scratch] = [n, n * n, 3 * n].map((count) => workspace.allocate(count));
      return () => core.symmetricEigen(spectrum, vectors, a, n, scratch);
    }),
  };
}

const SHAPES = [
  [3020, 7],
  [7, 3020],
  [5000, 24],
  [24, 5000],
  [10, 10],
  [150, 150],
];

const group: Group = {
  name: "Linear algebra",
  cases: [
    ...SHAPES.flatMap(([rows, columns]) => [false, true].map((flag) => vectorProduct(rows, columns, flag))),
    ...[4, 11, 200].map(matrixProduct),
    cholesky(11),
    { ...cholesky(350), target: { speedup: 2 } },
    ...[11, 150].map(triangularSolve),
    ...[20, 200].map(eigenproblem),
  ],
};
export default group;
