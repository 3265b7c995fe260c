import type { ChainServices } from "../context.js";
import { copyState } from "./copy.js";

/** A user's value that is part of a chain's state. */
export interface Remembered<T> {
  get(): T;
  set(value: T): void;
}

/** It is copied on the way in and out, so what a saved state holds can never change. */
export function remembered<T>(chain: ChainServices): Remembered<T> {
  let held: unknown;
  chain.keep({
    save: () => held,
    load(saved) {
      held = saved;
    },
  });
  return {
    get: () => copyState(held as T),
    set(value) {
      held = copyState(value);
    },
  };
}
