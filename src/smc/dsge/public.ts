export { type DsgeDefinition, dsge } from "./dsge.js";
export type { DsgeEquations, Periods, ShockProcess } from "./equations.js";
export { type Indeterminacy, type RationalExpectations, type Solution, solveRationalExpectations } from "./solve.js";
