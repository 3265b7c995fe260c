// Matrices are row-major. Pointers need only 8-byte alignment, and nothing is read or written past the stated sizes.
export { cholesky } from "./cholesky";
export { symmetricEigen } from "./eigen";
export { luFactor, luSolve } from "./lu";
export { matMul, matMulAdd, matTranspose } from "./matmul";
export { matTVec, matTVecAdd, matVec } from "./matvec";
export { gramFactor, qrFactor } from "./qr";
export { logDiagonalSum, solveLower } from "./triangular";
export { vectorAxpy, vectorCopy, vectorDot, vectorFill, vectorMultiply, vectorScale, vectorSum } from "./vector";
