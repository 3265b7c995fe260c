import { bernoulliLogit, data, type Model, model, normal } from "ergodica";
import { readTable } from "./csv.js";
import { standardised } from "./runs.js";

export interface BinaryData {
  readonly design: readonly (readonly number[])[];
  readonly outcomes: readonly number[];
}

function read(file: string, source: string): BinaryData {
  const rows = readTable(file, source).rows.map((row) => row.map(Number));
  return { design: rows.map((row) => row.slice(0, -1)), outcomes: rows.map((row) => row[row.length - 1]) };
}

/** Gorman and Sejnowski (1988), standardised and with an intercept: 208 × 61. */
export function sonar(): BinaryData {
  const { design, outcomes } = read("sonar.csv", "the UCI Machine Learning Repository (Connectionist Bench, Sonar)");
  return { design: standardised(design).map((row) => [1, ...row]), outcomes };
}

/** Dietterich, Lathrop and Lozano-Pérez's musk data, as Buchholz, Chopin and Jacob prepared them: 476 × 95. */
export function musk(): BinaryData {
  return read("musk.csv", "the repository alexanderbuchholz/hsmc");
}

/** Under a standard normal prior. */
export function binaryRegression({ design, outcomes }: BinaryData, link: "logit" | "probit" = "logit"): Model {
  return model((m) => {
    const predictor = data(design).matmul(m.param("beta", normal(0, 1), { shape: [design[0].length] }));
    if (link === "logit") m.observe("y", bernoulliLogit(predictor), outcomes);
    else
      m.factor(
        predictor
          .mul(outcomes.map((y) => 2 * y - 1))
          .normalLogCdf()
          .sum(),
      );
  });
}
