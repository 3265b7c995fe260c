export * from "./design/public.js";
export * from "./dsge/public.js";
export * from "./filter/public.js";
export * from "./loop/public.js";
export * from "./marginal/public.js";
export * from "./sampler/public.js";
