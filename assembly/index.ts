export * from "./math/index";
export * from "./linalg/index";
export * from "./random/index";
export * from "./lower/index";
export * from "./sampling/index";
export * from "./diagnostics/index";

/** The first address after the core's own tables. */
export function staticEnd(): usize {
  return __heap_base;
}
