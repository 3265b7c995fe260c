import { model, normal } from "../../src/index.js";

/** Normal means under a normal(0, 2) prior, seen `rows` times with noise 0.3, with the exact evidence and variance. */
export function normalMeans(dim: number, rows = 5) {
  const y = Array.from({ length: rows }, (_, i) =>
    Array.from({ length: dim }, (_, j) => Math.sin(1.7 * j) + 0.3 * Math.cos(2.1 * i + j)),
  );
  const [means, evidences] = [Array(dim).fill(0), [0]];
  let variance = 4;
  for (const row of y) {
    const total = variance + 0.09;
    let logEvidence = evidences.at(-1);
    row.forEach((value, j) => {
      logEvidence -= 0.5 * (Math.log(2 * Math.PI * total) + (value - means[j]) ** 2 / total);
      means[j] += (variance / total) * (value - means[j]);
    });
    evidences.push(logEvidence);
    variance *= 0.09 / total;
  }
  const target = model((m) => {
    m.observe("y", normal(m.param("x", normal(0, 2), { shape: [dim] }), 0.3), y);
  });
  return { target, logEvidence: evidences[rows], evidences, means, variance };
}
