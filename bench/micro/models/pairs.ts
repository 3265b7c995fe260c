import type { Model } from "ergodica";
import {
  groupedData,
  groupedLogisticRegression,
  normalRegression,
  poissonRegression,
  regressionData,
  studentRegression,
} from "./synthetic.js";
import { groupedLogisticTwin, normalTwin, poissonTwin, studentTwin, type Twin } from "./twins.js";

/** A model and its hand-written twin, on the same data. */
export interface Pair {
  readonly name: string;
  model(): Model;
  twin(): Twin;
}

export function pair<Data>(
  name: string,
  data: () => Data,
  model: (data: Data) => Model,
  twin: (data: Data) => Twin,
): Pair {
  return { name, model: () => model(data()), twin: () => twin(data()) };
}

export function regressionPairs(rows: number, columns: number, groups: number): Pair[] {
  const size = `${rows} × ${columns}`;
  return [
    pair(`Poisson, ${size}`, () => regressionData("count", rows, columns), poissonRegression, poissonTwin),
    pair(`normal, ${size}`, () => regressionData("real", rows, columns), normalRegression, normalTwin),
    pair(`Student t, ${size}`, () => regressionData("real", rows, columns), studentRegression, studentTwin),
    pair(
      `logistic, ${size}, ${groups} groups`,
      () => groupedData(rows, columns, groups),
      groupedLogisticRegression,
      groupedLogisticTwin,
    ),
  ];
}
