export {
  gatherRows, listAncestors, tallyBranching, tallyMultinomial, tallyResidual, tallyStratified, tallySystematic,
} from "./resample";
export { normaliseWeights } from "./weights";
