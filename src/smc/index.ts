export * from "./loop/public.js";
