/** What the moves of a transition did. Truth values are 0 and 1. src/kernels/record.ts mirrors the layout. */
@unmanaged
export class TransitionRecord {
  acceptSum: f64;
  accepted: f64;
  divergent: f64;
  maxDepthReached: f64;
  treeDepth: f64;
  steps: f64;
  stepSize: f64;
  energy: f64;
  energyError: f64;
  moves: f64;
}

export function clearRecord(record: TransitionRecord): void {
  record.acceptSum = record.accepted = record.divergent = record.maxDepthReached = 0;
  record.treeDepth = record.steps = record.moves = 0;
  record.stepSize = record.energy = record.energyError = NaN;
}

export function noteMove(record: TransitionRecord, acceptProbability: f64, accepted: bool): void {
  record.moves += 1;
  record.acceptSum += acceptProbability;
  if (accepted) record.accepted = 1;
}
