// Families on the categories 0, 1, …, K − 1, and on their counts.
import { ModelError } from "../../core/errors.js";
import type { Expr, Operand } from "../../graph/expr.js";
import { stack, where } from "../../graph/functions.js";
import type { Shape } from "../../graph/node.js";
import { type Distribution, Family } from "../distribution.js";
import { COUNT, type Domain, gaps, REAL, SIMPLEX } from "../domain.js";
import { logOf } from "../facts.js";
import { areLarge, largeShareMass, logPeakMass } from "./large-counts.js";
import {
  asColumn,
  entryOfLast,
  extendLast,
  indexDraw,
  lastLength,
  log1mexp,
  pick,
  random,
  sumsFromEnd,
} from "./parts.js";

function categories(count: number): Domain {
  return { kind: "integer", lower: 0, upper: count - 1 };
}

/** The tails are asked for at any whole number, and only those within the table are used. */
function pickClamped(table: Expr, index: Expr): Expr {
  return pick(table, index.maximum(0).minimum(lastLength(table) - 1));
}

function categoricalWith(family: Family, logP: Expr): Distribution {
  return family.define({
    support: categories(lastLength(logP)),
    logDensity: (k) => pick(logP, k),
    logCdf: (k) => pickClamped(logP.exp().cumsum(), k).log(),
    logSurvival: (k) => pickClamped(sumsFromEnd(logP.exp()), k.add(1)).log(),
    draw: (shape) => indexDraw(logP.exp(), shape),
  });
}

/** One of the categories 0, 1, …, with the probabilities along the last axis of `p`, which sum to 1. */
export function categorical(p: Operand): Distribution {
  const family = new Family("categorical");
  return categoricalWith(family, logOf(family.read("p", p, SIMPLEX)));
}

/** `categorical` with the probabilities softmax(`eta`). */
export function categoricalLogit(eta: Operand): Distribution {
  const family = new Family("categoricalLogit");
  return categoricalWith(family, family.read("eta", eta, REAL, 1).logSoftmax());
}

/** The number, from 0 to K − 1, of the K − 1 increasing `cutpoints` that `eta` plus standard logistic noise exceeds. */
export function orderedLogistic(eta: Operand, cutpoints: Operand): Distribution {
  const family = new Family("orderedLogistic");
  const [location, cuts] = [family.read("eta", eta, REAL), family.read("cutpoints", cutpoints, { kind: "increasing" })];
  return family.define({
    support: categories(lastLength(cuts) + 1),
    // σ(a) − σ(b) = σ(a)·σ(−b)·(1 − exp(b − a)), and the last factor is the same for every row.
    logDensity(k) {
      const below = pick(extendLast(cuts, { before: -Infinity }), k)
        .sub(location)
        .softplus();
      const above = location.sub(pick(extendLast(cuts, { after: Infinity }), k)).softplus();
      return pick(extendLast(log1mexp(gaps(cuts).neg()), { before: 0, after: 0 }), k)
        .sub(below)
        .sub(above);
    },
    logCdf: (k) => location.sub(pickClamped(cuts, k)).softplus().neg(),
    logSurvival: (k) => pickClamped(cuts, k).sub(location).softplus().neg(),
    draw: (shape) => cuts.less(asColumn(random("uniform", shape).logit().add(location))).sum(-1),
  });
}

/** Each category takes a binomial share of what those before it left. */
function multinomialDraw(p: Expr, total: Expr, batch: Shape): Expr {
  const rest = sumsFromEnd(p);
  const shares = where(rest.greater(0), p.div(rest).minimum(1), 0);
  const counts: Expr[] = [];
  let left = total.broadcastTo(batch);
  for (let k = 0; k < lastLength(p) - 1; k++) {
    counts.push(random("binomial", batch, left, entryOfLast(shares, k)));
    left = left.sub(counts[k]);
  }
  return stack([...counts, left], -1);
}

function multinomialWith(family: Family, logP: Expr, total: Operand | undefined): Distribution {
  const trials = total === undefined ? undefined : family.read("total", total, COUNT);
  return family.define({
    support: { kind: "counts", lower: 0, total: trials?.node },
    eventShape: [lastLength(logP)],
    logDensity(counts) {
      const size = counts.sum(-1);
      if (areLarge(counts)) return largeShareMass(counts, asColumn(size), logP).sum(-1).sub(logPeakMass(size));
      const ways = size.add(1).lgamma().sub(counts.add(1).lgamma().sum(-1));
      return counts.mulOrZero(logP).sum(-1).add(ways);
    },
    draw(shape, observed) {
      const size = trials ?? observed?.sum(-1);
      if (size) return multinomialDraw(logP.exp(), size, shape.slice(0, -1));
      throw new ModelError("multinomial", "a draw needs the number of trials", "Write multinomial(p, total)");
    },
  });
}

/** Counts of the categories, whose probabilities `p` sum to 1. Without `total`, the number of trials is the observed one. */
export function multinomial(p: Operand, total?: Operand): Distribution {
  const family = new Family("multinomial");
  return multinomialWith(family, logOf(family.read("p", p, SIMPLEX)), total);
}

/** `multinomial` with the probabilities softmax(`eta`). */
export function multinomialLogit(eta: Operand, total?: Operand): Distribution {
  const family = new Family("multinomialLogit");
  return multinomialWith(family, family.read("eta", eta, REAL, 1).logSoftmax(), total);
}
