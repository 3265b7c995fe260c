import type { Model } from "ergodica";
import { groupedData, groupedLogisticRegression, poissonRegression, regressionData } from "./synthetic.js";

/** Each makes a model that is `times` as large as its first in one respect. */
export const FAMILIES: Readonly<Record<string, (times: number) => Model>> = {
  "Poisson, 5000 rows": (times) => poissonRegression(regressionData("count", 5000 * times, 10)),
  "Poisson, 20 coefficients": (times) => poissonRegression(regressionData("count", 2000, 20 * times)),
  "grouped logistic, 5000 rows": (times) => groupedLogisticRegression(groupedData(5000 * times, 3, 100)),
  "grouped logistic, 10,000 rows and groups": (times) =>
    groupedLogisticRegression(groupedData(10_000 * times, 3, 10_000 * times)),
};
