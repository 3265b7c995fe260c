import { MessageChannel, Worker } from "node:worker_threads";
import { cycle, findMode, halfNormal, model, normal, randomWalk, sample } from "ergodica";
import { federated, qlsd, remoteClient, sampleFederated, serveClient, sghmc } from "ergodica/sgmcmc";
import fc from "fast-check";
import { describe, expect, it, onTestFinished } from "vitest";
import { branches } from "../../proofs/finite/branches.js";
import {
  AT,
  agree,
  estimateAt,
  GRADIENT,
  momentsOf,
  probe,
  regression,
  wander,
  withChain,
} from "../../proofs/suite/sgmcmc/estimates.js";
import { withWorkspace } from "../../src/core/pool.js";
import { Stream } from "../../src/core/stream.js";
import { decode, encodeDoubles, encodeQuantised, roundedUp } from "../../src/sgmcmc/federation/codec.js";
import { machineOn } from "../../src/sgmcmc/machine.js";

const ROWS = [0, 1, 2].map((client) => [0, 1, 2, 3].map((row) => [client + row, client - row, client * row]));
const holding = (rows) =>
  model((m) => {
    const mu = m.param("mu", normal(0, 1), { shape: [3] });
    if (rows) m.observe("y", normal(mu, 1), rows);
  });
const RUN = { warmup: 5, draws: 30, seed: 1 };
const SETTINGS = { stepSize: 0.02, batchSize: 2, levels: 4 };

/** A client on this thread, whose replies pass through `tamper`. */
function overChannel(target, tamper = (reply) => reply, options = {}) {
  const { port1, port2 } = new MessageChannel();
  let count = 0;
  serveClient(
    {
      on: port2.on.bind(port2),
      postMessage: (reply) => [tamper(reply, count++)].map((each) => each && port2.postMessage(each)),
    },
    target,
  );
  onTestFinished(() => port1.close());
  return remoteClient(port1, options);
}

function inWorkers(answers = []) {
  return ROWS.map((rows, i) => {
    const worker = new Worker(new URL("client-worker.mjs", import.meta.url), {
      workerData: { rows, answers: answers[i] },
    });
    onTestFinished(() => worker.terminate());
    return remoteClient(worker);
  });
}

describe("the quantiser and its codec", () => {
  it("rounds (3, 4) to two levels with no bias and a squared error of 2.5", () => {
    const { mean, variance } = withWorkspace((workspace) => {
      const stream = new Stream(workspace);
      const { passes } = machineOn(workspace, stream.pointer, "test");
      const [v, out] = [workspace.store([3, -4]), workspace.allocate(2)];
      return momentsOf(
        branches("test", stream, () => {
          passes.quantise(stream.pointer, out, v, 5, 2, 2);
          return [...decode("test", encodeQuantised({ norm: 5, entries: workspace.read(out, 2) }, 2, 0), 2, 2, 0)];
        }),
      );
    });
    expect(agree([...mean, ...variance], [3, -4, 1, 1.5])).toBe(true);
  });

  it("decodes what it encodes, and notices any bit that is turned", () => {
    const cases = fc.integer({ min: 0, max: 24 }).chain((bits) => {
      const entry = fc.oneof(fc.constant(0), fc.integer({ min: -(2 ** bits), max: 2 ** bits }));
      return fc.tuple(
        fc.constant(2 ** bits),
        fc.array(entry, { minLength: 1, maxLength: 60 }),
        fc.double({ min: 1e-30, max: 1e30, noNaN: true }),
        fc.nat(),
      );
    });
    fc.assert(
      fc.property(cases, ([levels, entries, length, bit]) => {
        const norm = roundedUp(length);
        const values = entries.map((entry) => entry * (norm / levels));
        const message = encodeQuantised({ norm, entries: Float64Array.from(entries) }, levels, 7);
        expect(norm).toBeGreaterThanOrEqual(length);
        expect([...decode("test", message, entries.length, levels, 7)]).toEqual(values);
        expect([...decode("test", encodeDoubles(values, 7), entries.length, Infinity, 7)]).toEqual(values);
        expect(() => decode("test", message, entries.length, levels, 8)).toThrow(/another request/);
        message[(bit >> 3) % message.length] ^= 1 << (bit & 7);
        expect(() => decode("test", message, entries.length, levels, 7)).toThrow(/corrupt/);
      }),
    );
  });
});

describe("a federated gradient", () => {
  const clients = [regression([0, 1]), regression([2, 3, 4])];
  const estimate = (options, history, at = AT) =>
    withChain(probe({ estimator: federated({ clients, ...options }) }), regression([]), (chain) => {
      wander(chain, at, history);
      return estimateAt(chain, at);
    });

  it.each([{ anchor: "none" }, { memory: 0.4 }, { anchor: "mode" }, { batchSize: 1, period: 1 }])(
    "is exact with %j",
    (options) => {
      expect(agree(estimate(options, 3), GRADIENT)).toBe(true);
    },
  );

  it("takes, with no batches, clients whose likelihoods have no rows", () => {
    const chained = model((m) =>
      m.observe("y", normal(m.param("beta", normal(0, 1), { shape: [3] }).cumsum(), 1), [1, 2, 4]),
    );
    const gaps = [1 - AT[0], 2 - AT[0] - AT[1], 4 - AT[0] - AT[1] - AT[2]];
    const expected = GRADIENT.map((slope, j) => gaps.slice(j).reduce((a, b) => a + b, slope));
    expect(agree(estimate({ clients: [...clients, chained, regression([])] }, 3), expected)).toBe(true);
  });

  it("warns of a kernel beside it that knows only the prior", async () => {
    const kernel = cycle([qlsd({ stepSize: 0.01, clients }), randomWalk()]);
    const { fit } = await sampleFederated(regression([]), { kernel, warmup: 0, draws: 1, seed: 1, init: { beta: AT } });
    expect(fit.warnings.find(({ code }) => code === "unseen-rows").message).toMatch(/: randomWalk .* clients' rows/);
  });

  it("is 0 at the mode that it finds, however coarse the batches and levels", () => {
    expect(
      agree(
        estimate({ anchor: "mode", batchSize: 1, levels: 1 }, 2, [...findMode(regression()).values.beta]),
        [0, 0, 0],
        1e-3,
      ),
    ).toBe(true);
  });
});

describe("clients behind ports", () => {
  const local = ROWS.map(holding);
  const run = (clients, options = {}) =>
    sampleFederated(holding(), { ...RUN, kernel: qlsd({ ...SETTINGS, clients, ...options }) });

  it("give, from their own workers, the draws of clients on this thread; one that is lost costs no draw", async () => {
    const error = await run(inWorkers([undefined, 25])).catch((thrown) => thrown);
    expect(error.message).toMatch(/clients\[1\]: it was lost/);
    expect(error.fit.draws("mu")).toEqual((await run(local)).fit.draws("mu").slice(0, 3 * 20));
  });

  it("serve any dynamics, a search for the mode and thinning, and have their bits counted", async () => {
    let bits = 0;
    const count = (reply) => {
      bits += 8 * reply.length;
      return reply;
    };
    const options = (clients) => ({
      ...RUN,
      thin: 3,
      kernel: sghmc({
        stepSize: 0.05,
        steps: 2,
        estimator: federated({ clients, batchSize: 2, levels: 2, anchor: "mode", participation: 0.6 }),
      }),
    });
    const remote = await sampleFederated(holding(), options(local.map((client) => overChannel(client, count))));
    expect(remote.uplink.bits).toBe(bits);
    expect(remote.fit.draws("mu")).toEqual((await sample(holding(), { ...options(local), chains: 1 })).draws("mu"));
  });

  it.each([
    [(reply) => reply.with(2, ~reply[2]), /clients\[1\]: its message is corrupt/],
    [() => "hello", /not a whole array of bytes/],
    [() => encodeDoubles([1, 2], 10), /holds 2 numbers, and 3 were expected/],
    [() => undefined, /no answer in 1000 ms/],
  ])("end the run on a bad reply, with the draws so far (%#)", async (spoil, message) => {
    const client = overChannel(local[1], (reply, i) => (i === 10 ? spoil(reply) : reply), { timeout: 1000 });
    const error = await run([local[0], client]).catch((thrown) => thrown);
    expect(error.message).toMatch(message);
    expect(error.fit.drawCount).toBe(5);
  });

  it("say when they do not fit the server", async () => {
    await expect(run([overChannel(regression())])).rejects.toThrow(
      /clients\[0\]: its parameters are "beta" \(3\), and the server's are "mu"/,
    );
    const bounded = model((m) => m.observe("y", normal(m.param("mu", halfNormal(1), { shape: [3] }), 1), ROWS[0]));
    await expect(run([overChannel(bounded)])).rejects.toThrow(/"mu" \(3\) has other bounds/);
    await expect(run([overChannel(local[0])], { batchSize: 5 })).rejects.toThrow(/only 4 rows/);
    await expect(
      sample(holding(), { kernel: qlsd({ ...SETTINGS, clients: [overChannel(local[0])] }) }),
    ).rejects.toThrow(/Use sampleFederated/);
  });
});
