import { logNormal, type Model, model, normal, ode } from "ergodica";

export interface LotkaVolterraData {
  readonly ts: readonly number[];
  readonly y_init: readonly number[];
  readonly y: readonly (readonly number[])[];
}

/** Pelts of hares and lynxes, as noisy measurements of the Lotka–Volterra equations. */
export function lotkaVolterra({ ts, y_init, y }: LotkaVolterraData): Model {
  return model((m) => {
    const theta = m.param("theta", normal([1, 0.05, 1, 0.05], [0.5, 0.05, 0.5, 0.05]), { lower: 0 });
    const sigma = m.param("sigma", logNormal(-1, 1), { shape: [2] });
    const start = m.param("z_init", logNormal(Math.LN10, 1), { shape: [2] });
    const [growth, predation, death, feeding] = theta;
    const populations = ode(
      (_, [hares, lynxes]) => [growth.sub(predation.mul(lynxes)).mul(hares), feeding.mul(hares).sub(death).mul(lynxes)],
      { init: start, times: ts, relativeTolerance: 1e-5, absoluteTolerance: 1e-3 },
    );
    m.observe("y_init", logNormal(start.log(), sigma), y_init);
    m.observe("y", logNormal(populations.log(), sigma), y);
  });
}
