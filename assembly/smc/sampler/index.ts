export { columnMoments, correlateColumns, plusSquares, scoresAndSquares, standardise } from "./columns";
export { diffuseLinearly } from "./diffusion";
