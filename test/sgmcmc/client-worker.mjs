import { parentPort, workerData } from "node:worker_threads";
import { model, normal } from "ergodica";
import { serveClient } from "ergodica/sgmcmc";

const own = model((m) => m.observe("y", normal(m.param("mu", normal(0, 1), { shape: [3] }), 1), workerData.rows));
let answered = 0;
parentPort.on("message", () => answered++ === workerData.answers && process.exit());
serveClient(parentPort, own);
