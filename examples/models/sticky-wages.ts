// The model of sticky prices and wages of Erceg, Henderson and Levin (2000), with the priors of Creal (2007).
import { data, type Expr, gamma, type Model, model, normal, type Observed, type Operand, uniform } from "ergodica";
import { type DsgeDefinition, dsge } from "ergodica/smc";

const DISCOUNT = 0.99;
const CAPITAL_SHARE = 0.36;
const LABOUR_SUBSTITUTION = 6;
const GOODS_SUBSTITUTION = 6;

/** Near the paper's posterior means. Durations are the mean quarters between changes. */
export const TYPICAL = {
  riskAversion: 9.06,
  priceDuration: 4.19,
  wageDuration: 2.25,
  labourCurvature: 1.91,
  smoothing: 0.81,
  outputResponse: 0.13,
  inflationResponse: 1.2,
  technologyPersistence: 0.81,
  demandPersistence: 0.88,
  technologySd: 0.0254,
  policySd: 0.003,
  markupSd: 0.2193,
  demandSd: 0.1088,
};

export type Name = keyof typeof TYPICAL;

/** The slope of a Phillips curve when prices last this long on average. */
function calvoSlope(duration: Operand): Expr {
  const kept = data(1).sub(data(1).div(duration));
  return data(1).sub(kept.mul(DISCOUNT)).div(kept.mul(duration));
}

export function economy(
  p: Readonly<Record<Name, Operand>>,
): DsgeDefinition<"output" | "inflation" | "wage" | "rate", "technology" | "demand" | "policy" | "markup"> {
  const priceSlope = calvoSlope(p.priceDuration).mul(
    (1 - CAPITAL_SHARE) / (1 + CAPITAL_SHARE * (GOODS_SUBSTITUTION - 1)),
  );
  const wageSlope = calvoSlope(p.wageDuration).div(data(p.labourCurvature).mul(LABOUR_SUBSTITUTION).add(1));
  return {
    variables: ["output", "inflation", "wage", "rate"],
    shocks: {
      technology: { sd: p.technologySd, persistence: p.technologyPersistence },
      demand: { sd: p.demandSd, persistence: p.demandPersistence },
      policy: { sd: p.policySd },
      markup: { sd: p.markupSd },
    },
    equations({ next, now, last }) {
      const hours = now.output.sub(now.technology).div(1 - CAPITAL_SHARE);
      const cost = now.wage.add(hours).sub(now.output);
      const substitution = now.output.mul(p.riskAversion).add(hours.mul(p.labourCurvature)).sub(now.demand);
      const realRate = now.rate.sub(next.inflation).add(next.demand).sub(now.demand);
      const wageGrowth = now.wage.sub(last.wage).add(now.inflation);
      const nextWageGrowth = next.wage.sub(now.wage).add(next.inflation);
      const aim = now.inflation.mul(p.inflationResponse).add(now.output.mul(p.outputResponse));
      return [
        now.output.sub(next.output).add(realRate.div(p.riskAversion)),
        now.inflation.sub(next.inflation.mul(DISCOUNT)).sub(cost.add(now.markup).mul(priceSlope)),
        wageGrowth.sub(nextWageGrowth.mul(DISCOUNT)).sub(substitution.sub(now.wage).mul(wageSlope)),
        now.rate.sub(aim).sub(last.rate.sub(aim).mul(p.smoothing)).sub(now.policy),
      ];
    },
    observed: (now) => [now.output, now.inflation, now.wage, now.rate],
  };
}

/** The posterior given rows of output, inflation, the real wage and the interest rate, as deviations. */
export function stickyWages(series: Observed): Model<Name> {
  return model((m) => {
    const share = (name: Name): Expr => m.param(name, uniform(0, 1));
    const p = {
      riskAversion: m.param("riskAversion", gamma(2, 0.8)),
      priceDuration: m.param("priceDelay", gamma(2, 1)).add(1),
      wageDuration: m.param("wageDelay", gamma(3, 1)).add(1),
      labourCurvature: m.param("labourCurvature", normal(1, 0.5), { lower: 0 }),
      smoothing: share("smoothing"),
      outputResponse: m.param("outputResponse", normal(0.125, 0.125)),
      inflationResponse: m.param("inflationResponse", normal(1.5, 0.25)),
      technologyPersistence: share("technologyPersistence"),
      demandPersistence: share("demandPersistence"),
      technologySd: share("technologySd"),
      policySd: share("policySd"),
      markupSd: share("markupSd"),
      demandSd: share("demandSd"),
    };
    m.observe("series", dsge(economy(p)), series);
    return p;
  });
}
