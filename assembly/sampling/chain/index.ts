export { clearRecord, noteMove } from "./record";
export { initRun, runBytes, runDraws, runTransitions, setRunKey, setRunReport } from "./run";
export { compositeBytes, initChoice, initSequence, runStep } from "./step";
