export { foldSorted, keepLeading, scoreRanks } from "./ranks";
export { allFinite, centreChains, indicateAtMost, interleaveHalves, standardise } from "./series";
export { sortWithOrder, sortScratchBytes } from "./sort";
export { laggedProducts } from "./spectrum";
