import {
  bernoulliLogit,
  categoricalLogit,
  compile,
  cycle,
  data,
  denseMetric,
  density,
  gamma,
  halfNormal,
  missing,
  model,
  multiNormal,
  normal,
  onParameters,
  preconditioned,
  randomKey,
  replicaExchange,
  sample,
  slice,
  sparseMatrix,
  tempered,
  withRng,
} from "ergodica";
import {
  amagold,
  batchLikelihood,
  chunkedRows,
  controlVariate,
  cyclicBatches,
  noisySwap,
  reshuffledBatches,
  saga,
  sgld,
  svrg,
  tmu,
} from "ergodica/sgmcmc";
import { describe, expect, it } from "vitest";
import { agree, estimateAt, probe, wander, withChain } from "../../proofs/suite/sgmcmc/estimates.js";

const N = 30;
const table = (seed, rows, columns) =>
  withRng(randomKey(seed), (rng) =>
    Array.from({ length: rows }, () => Array.from({ length: columns }, () => rng.normal())),
  );
const X = table(1, N, 4);
const Y = table(2, 1, N)[0];
const labels = (count) => Y.map((_, i) => (7 * i) % count);

function sparseOf(rows) {
  const entries = rows.map((row) => row.flatMap((value, j) => (value === 0 ? [] : [[j, value]])));
  const rowStarts = [0, ...entries.map((_, i) => entries.slice(0, i + 1).flat().length)];
  return sparseMatrix({
    columns: rows[0].length,
    rowStarts,
    indices: entries.flat().map(([j]) => j),
    values: entries.flat().map(([, value]) => value),
  });
}
const EVEN = table(3, N, 20).map((row, i) => row.map((value, j) => ((i + j) % 5 === 0 ? value : 0)));
const UNEVEN = table(4, N, 20).map((row, i) => row.map((value, j) => (i === 11 || (j === i && i % 3 > 0) ? value : 0)));
const weights = (m, name, shape) => m.param(name, normal(0, 1), { shape });

const MODELS = {
  "linear regression": (m) =>
    m.observe(
      "y",
      normal(
        data(X)
          .matmul(weights(m, "b", [4]))
          .add(weights(m, "a", [])),
        m.param("s", halfNormal(1)),
      ),
      Y,
    ),
  "features standardised in the graph": (m) =>
    m.observe(
      "y",
      bernoulliLogit(
        data(X)
          .sub(data(X).mean(0))
          .cumsum(0)
          .matmul(weights(m, "b", [4])),
      ),
      labels(2),
    ),
  "3 classes": (m) => m.observe("y", categoricalLogit(data(X).matmul(weights(m, "w", [4, 3]))), labels(3)),
  "15 classes": (m) => m.observe("y", categoricalLogit(data(X).matmul(weights(m, "w", [4, 15]))), labels(15)),
  "a network with a precision": (m) => {
    const w = m.param("w", normal(0, m.param("p", gamma(1, 1)).pow(-0.5)), { shape: [4, 5] });
    m.observe(
      "y",
      normal(
        data(X)
          .matmul(w)
          .tanh()
          .matmul(weights(m, "v", [5])),
        1,
      ),
      Y,
    );
  },
  "a convolution": (m) => {
    const patches = data(X).take(
      [
        [0, 1],
        [1, 2],
        [2, 3],
      ],
      1,
    );
    m.observe(
      "y",
      normal(
        patches
          .matmul(weights(m, "k", [2, 2]))
          .max(1)
          .sum(1),
        1,
      ),
      Y,
    );
  },
  "a factorisation": (m) =>
    m.observe(
      "y",
      normal(
        weights(m, "u", [5, 2])
          .take(labels(5))
          .mul(weights(m, "v", [4, 2]).take(labels(4)))
          .sum(1),
        1,
      ),
      Y,
    ),
  "a latent for each row": (m) => m.observe("y", normal(weights(m, "z", [N]).mul(m.param("t", halfNormal(1))), 1), Y),
  "vector outcomes": (m) =>
    m.observe(
      "y",
      multiNormal(
        weights(m, "mu", [4]),
        m
          .param("v", gamma(2, 1), { shape: [4] })
          .diag()
          .add(0.1),
      ),
      X,
    ),
  "rows as columns, gaps and terms with no rows": (m) => {
    const b = weights(m, "b", [4]);
    m.observe(
      "y",
      normal(b.matmul(data(X).transpose()), 2),
      Y.map((y, i) => (i % 4 ? y : missing)),
    );
    m.observe("few", normal(b, 1), [1, 2, 3, 4]);
    m.factor(b.at(0).sub(Y).square().sum().div(-3).sub(b.at(1).exp()));
  },
  "even sparse rows": (m) => m.observe("y", bernoulliLogit(sparseOf(EVEN).matmul(weights(m, "b", [20]))), labels(2)),
  "uneven sparse rows": (m) =>
    m.observe("y", categoricalLogit(sparseOf(UNEVEN).matmul(weights(m, "b", [20, 3]))), labels(3)),
  "bytes and singles": (m) =>
    m.observe(
      "y",
      normal(
        data(table(5, N, 19).map((row) => row.map((x) => Math.floor(50 * x) & 255)))
          .div(255)
          .add(table(6, N, 19).map((row) => row.map(Math.fround)))
          .matmul(weights(m, "b", [19])),
        3,
      ),
      Y,
    ),
};

function meanOverPass(kernel, target, at, steps) {
  return withChain(kernel, target, (chain) => {
    wander(chain, at, 0);
    const all = Array.from({ length: steps }, () => estimateAt(chain, at));
    return at.map((_, j) => all.reduce((sum, each) => sum + each[j] / steps, 0));
  });
}

describe.each(Object.entries(MODELS))("batches of %s", (_, build) => {
  const target = model(build);
  const whole = compile(target);
  const at = table(9, 1, whole.dim)[0].map((x) => x / 2);
  const gradient = [...whole.gradient(at)];

  it("add up to the whole gradient over a pass", () => {
    expect(agree(meanOverPass(probe({ batchSize: 6, design: reshuffledBatches() }), target, at, 5), gradient)).toBe(
      true,
    );
  });

  it("fill a table whose sum is the whole gradient once every row has been seen at one place", () => {
    withChain(probe({ batchSize: 15, design: cyclicBatches(), estimator: saga() }), target, (chain) => {
      wander(chain, at, 3);
      const estimates = [0, 1, 2].map(() => estimateAt(chain, at));
      expect(estimates.map((estimate) => agree(estimate, gradient))).toEqual([false, false, true]);
    });
  });
});

describe("batches", () => {
  const target = model(MODELS["linear regression"]);
  const at = [0.1, 0.2, -0.3, 0.4, 0.5, -0.6];

  it("follow tempering and changes of coordinates", () => {
    const metric = denseMetric(at.map((_, i) => at.map((_, j) => (i === j ? 2 : 0.3))));
    for (const wrap of [
      (k) => tempered(k, 0.3),
      (k) => onParameters(["s", "b[1]"], k),
      (k) => preconditioned(k, { metric, mean: at }),
    ]) {
      expect(
        agree(
          meanOverPass(wrap(probe({ batchSize: 10, design: cyclicBatches() })), target, at, 3),
          meanOverPass(wrap(probe({})), target, at, 1),
        ),
      ).toBe(true);
    }
  });

  it("read data that were replaced", () => {
    const other = target.with({ y: Y.map((y) => 2 - y) });
    meanOverPass(probe({ batchSize: N }), target, at, 1);
    expect(agree(meanOverPass(probe({ batchSize: N }), other, at, 1), [...compile(other).gradient(at)])).toBe(true);
  });

  it("keep a few numbers a row for SAGA on a regression", () => {
    const carried = (rows) => {
      const wide = model((m) =>
        m.observe("y", bernoulliLogit(data(table(1, rows, 40)).matmul(weights(m, "b", [40]))), Array(rows).fill(1)),
      );
      return withChain(probe({ batchSize: 5, estimator: saga() }), wide, (chain) => chain.save().carried.length);
    };
    expect((carried(200) - carried(100)) / 100).toBeLessThanOrEqual(2);
  });

  it("are refused where they cannot be made", async () => {
    const run = (build, batchSize = 2) =>
      sample(typeof build === "function" ? model(build) : build, { kernel: sgld({ stepSize: 0.1, batchSize }) });
    await expect(run(target, 31)).rejects.toThrow(
      /batchSize is 31, and the data have only 30 rows. Give a value from 1 to 30/,
    );
    await expect(run((m) => void m.param("x", normal(0, 1)))).rejects.toThrow(
      /does not split by rows: it has no array/,
    );
    await expect(run((m) => m.observe("y", normal(weights(m, "z", [N]).cumsum(), 1), Y))).rejects.toThrow(
      /a running sum ties the rows of "y" together/,
    );
    await expect(
      run((m) =>
        m.observe(
          "y",
          normal(
            data(X)
              .matmul(weights(m, "b", [4]))
              .softmax(),
            1,
          ),
          Y,
        ),
      ),
    ).rejects.toThrow(/computed from all the rows/);
    await expect(run(density({ dim: 1, logDensity: () => 0, gradient() {} }))).rejects.toThrow(
      /bare density does not split/,
    );
  });
});

describe("sparseMatrix", () => {
  it.each([[EVEN], [UNEVEN]])("agrees with the dense product", (rows) => {
    const [sparse, dense] = [sparseOf(rows), data(rows)].map((x) =>
      compile(model((m) => m.observe("y", normal(x.matmul(weights(m, "b", [20])), 1), Y))),
    );
    const at = table(1, 1, 20)[0];
    expect(sparse.logDensity(at)).toBeCloseTo(dense.logDensity(at), 9);
    expect(agree(sparse.gradient(at), [...dense.gradient(at)])).toBe(true);
  });

  it("names what is malformed", () => {
    const good = { columns: 3, rowStarts: [0, 1, 2], indices: [0, 2] };
    expect(() => sparseMatrix({ ...good, indices: [0, 3] })).toThrow(/indices\[1\] is 3/);
    expect(() => sparseMatrix({ ...good, rowStarts: [0, 2, 1, 2] })).toThrow(/rowStarts\[2\] is 1/);
    expect(() => sparseMatrix({ ...good, values: [1] })).toThrow(/2 indices, 1 values/);
    expect(() => sparseMatrix(good).matmul([1, 2])).toThrow(/with 3 rows/);
  });
});

describe("chunkedRows", () => {
  const over = (x, y) => model((m) => m.observe("y", bernoulliLogit(m.data("x", x).matmul(weights(m, "b", [4]))), y));
  const outcomes = labels(2);
  const chunk = (i) => ({ x: X.slice(8 * i, 8 * i + 8), y: outcomes.slice(8 * i, 8 * i + 8) });
  const first = over(chunk(0).x, chunk(0).y);
  const run = (target, options) =>
    sample(target, {
      kernel: sgld({ stepSize: 0.01, batchSize: 5, ...options }),
      chains: 1,
      warmup: 0,
      draws: 60,
      seed: 1,
    });

  it.each([undefined, svrg(), tmu(), controlVariate()])(
    "gives the draws of the whole data, with %s",
    async (estimator) => {
      const chunked = await run(first, { estimator, source: chunkedRows({ rows: N, load: chunk }) });
      expect(chunked.draws("b")).toEqual((await run(over(X, outcomes), { estimator })).draws("b"));
    },
  );

  it.each([cyclicBatches(), reshuffledBatches()])(
    "reads each chunk once a pass with %s, and sees every row",
    async (design) => {
      let loads = 0;
      const source = chunkedRows({ rows: N, cache: 1, load: (i) => (++loads ? chunk(i) : {}) });
      await run(first, { design, source });
      expect(loads).toBeLessThanOrEqual(40);
      const at = [0.1, 0.2, 0.3, 0.4];
      expect(
        agree(meanOverPass(probe({ batchSize: 5, design, source }), first, at, 6), [
          ...compile(over(X, outcomes)).gradient(at),
        ]),
      ).toBe(true);
    },
  );

  it("warns of each part that would take the model's chunk for all the rows", async () => {
    const source = chunkedRows({ rows: N, load: chunk });
    const [seeing, blind] = [source, undefined].map((source) => sgld({ stepSize: 0.01, batchSize: 5, source }));
    const exchange = (swap) => replicaExchange(seeing, { betas: [1, 0.5], swap });
    const named = async (kernel) => {
      const { warnings } = await sample(first, { kernel, chains: 1, warmup: 0, draws: 2, seed: 1 });
      return warnings
        .filter(({ code }) => code === "unseen-rows")
        .map(({ message }) => /: (.*) can see/.exec(message)[1]);
    };
    expect(await named(cycle([seeing, onParameters(["b[0]"], blind), slice()]))).toEqual(["sgld and slice"]);
    expect(await named(exchange())).toEqual(["metropolisSwap"]);
    expect(await named(exchange(noisySwap({ likelihood: batchLikelihood({ batchSize: 5 }) })))).toEqual(["noisySwap"]);
    expect(await named(exchange(noisySwap({ likelihood: batchLikelihood({ batchSize: 5, source }) })))).toEqual([]);
    expect(await named(cycle([blind, slice()]))).toEqual([]);
  });

  it("checks each chunk, and keeps the draws before a bad one", async () => {
    const spoilt = (change) => ({
      design: cyclicBatches(),
      source: chunkedRows({ rows: N, load: (i) => ({ ...chunk(i), ...(i === 3 && change) }) }),
    });
    const error = await run(first, spoilt({ y: [0, 1] })).catch((thrown) => thrown);
    expect(error.message).toMatch(/chunk 3: y has the shape \[2\]/);
    expect(error.fit.drawCount).toBe(4);
    await expect(run(first, spoilt({ x: undefined }))).rejects.toThrow(/returned no "x". Return { x, y }/);
    await expect(run(first, spoilt({ y: [0, 1, 2, 0, 0, 0] }))).rejects.toThrow(/y\[2\] is 2/);
    await expect(run(model(MODELS["3 classes"]), spoilt({}))).rejects.toThrow(/not a named input/);
    expect(() => amagold({ batchSize: 2, ...spoilt({}) })).toThrow(/needs the density of all the rows/);
  });
});
