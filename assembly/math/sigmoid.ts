// softplus, logistic and tanh, each arranged so that nothing overflows or cancels.
import { expAnywhere, expCovers, expFast, expm1Fast } from "./exp";
import { log1pOfFraction } from "./log";
import { add, both, div, magnitude, ONE, SIGN_BIT, signOf, TWO, where } from "./pair";

/** Beyond this, tanh rounds to 1. */
const TANH_LIMIT = memory.data<f64>([20]);

@inline
function minusMagnitude(x: v128): v128 {
  return v128.or(x, both(SIGN_BIT));
}

/** `decay` is exp(−|x|). */
@inline
function softplusFrom(x: v128, decay: v128): v128 {
  return add(f64x2.pmax(x, f64x2.splat(0)), log1pOfFraction(decay));
}

@inline
function logisticFrom(x: v128, decay: v128): v128 {
  return div(f64x2.pmax(decay, v128.and(f64x2.ge(x, f64x2.splat(0)), both(ONE))), add(decay, both(ONE)));
}

@inline
function tanhFast(x: v128): v128 {
  const size = magnitude(x);
  const growth = expm1Fast(add(size, size));
  return v128.or(div(growth, add(growth, both(TWO))), signOf(x));
}

@unmanaged
export class Softplus {
  @inline covers(x: v128): v128 {
    return expCovers(x);
  }
  @inline fast(x: v128): v128 {
    return softplusFrom(x, expFast(minusMagnitude(x)));
  }
  anywhere(x: v128): v128 {
    return softplusFrom(x, expAnywhere(minusMagnitude(x)));
  }
}

@unmanaged
export class Logistic {
  @inline covers(x: v128): v128 {
    return expCovers(x);
  }
  @inline fast(x: v128): v128 {
    return logisticFrom(x, expFast(minusMagnitude(x)));
  }
  anywhere(x: v128): v128 {
    return logisticFrom(x, expAnywhere(minusMagnitude(x)));
  }
}

@unmanaged
export class Tanh {
  @inline covers(x: v128): v128 {
    return f64x2.le(magnitude(x), both(TANH_LIMIT));
  }
  @inline fast(x: v128): v128 {
    return tanhFast(x);
  }
  anywhere(x: v128): v128 {
    return where(f64x2.gt(magnitude(x), both(TANH_LIMIT)), v128.or(both(ONE), signOf(x)), tanhFast(x));
  }
}
