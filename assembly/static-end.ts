/** The first address after a module's own tables. Every module exports this, for the build to check. */
export function staticEnd(): usize {
  return __heap_base;
}
