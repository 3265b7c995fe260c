// Twelve posteriors from posteriordb (Magnusson, Bürkner, Vehtari and contributors).
import type { Model } from "ergodica";
import { ark } from "./ark.js";
import { diamonds } from "./diamonds.js";
import { eightSchools } from "./eight-schools.js";
import { garch } from "./garch.js";
import { gaussianMixture } from "./gaussian-mixture.js";
import { hmm } from "./hmm.js";
import { itemResponse } from "./item-response.js";
import { kidiq } from "./kidiq.js";
import { lotkaVolterra } from "./lotka-volterra.js";
import { poissonGp } from "./poisson-gp.js";
import { radon } from "./radon.js";
import { wells } from "./wells.js";

export interface Posterior {
  /** That of its file here and of its Stan program. */
  readonly name: string;
  /** Its name in posteriordb. */
  readonly id: string;
  /** Whether posteriordb has reference draws of it. */
  readonly hasReference: boolean;
  /** Takes what `loadData(id)` gives. */
  build(data: unknown): Model;
}

export const POSTERIORS: readonly Posterior[] = [
  { name: "eight-schools", id: "eight_schools-eight_schools_noncentered", build: eightSchools, hasReference: true },
  { name: "kidiq", id: "kidiq-kidscore_interaction", build: kidiq, hasReference: true },
  { name: "ark", id: "arK-arK", build: ark, hasReference: true },
  { name: "garch", id: "garch-garch11", build: garch, hasReference: true },
  { name: "diamonds", id: "diamonds-diamonds", build: diamonds, hasReference: true },
  { name: "gaussian-mixture", id: "low_dim_gauss_mix-low_dim_gauss_mix", build: gaussianMixture, hasReference: true },
  { name: "poisson-gp", id: "gp_pois_regr-gp_pois_regr", build: poissonGp, hasReference: true },
  { name: "hmm", id: "hmm_example-hmm_example", build: hmm, hasReference: true },
  { name: "lotka-volterra", id: "hudson_lynx_hare-lotka_volterra", build: lotkaVolterra, hasReference: true },
  { name: "radon", id: "radon_all-radon_variable_intercept_slope_noncentered", build: radon, hasReference: false },
  { name: "wells", id: "wells_data-wells_dae_inter_model", build: wells, hasReference: false },
  { name: "item-response", id: "irt_2pl-irt_2pl", build: itemResponse, hasReference: false },
];
