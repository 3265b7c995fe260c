/**
 * A copy of a user's state that shares nothing mutable with it, so that a function which changes its argument cannot
 * change the chain. Arrays, typed arrays, maps, sets and plain objects are copied; instances of other classes are taken as
 * immutable.
 */
export function copyState<T>(state: T): T {
  if (typeof state !== "object" || state === null) return state;
  if (Array.isArray(state)) return state.map(copyState) as T;
  if (state instanceof Map) return new Map([...state].map(([key, value]) => [key, copyState(value)])) as T;
  if (state instanceof Set) return new Set(state) as T;
  if (ArrayBuffer.isView(state) && !(state instanceof DataView)) {
    // Not `state.slice()`: Node's Buffer overrides that to share its memory.
    return Uint8Array.prototype.slice.call(state as unknown as Uint8Array) as T;
  }
  if (![Object.prototype, null].includes(Object.getPrototypeOf(state))) return state;
  return Object.fromEntries(Object.entries(state).map(([key, value]) => [key, copyState(value)])) as T;
}
