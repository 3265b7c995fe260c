@inline
export function valueAt(values: usize, i: i32): f64 {
  return load<f64>(values + (<usize>i << 3));
}

@inline
export function setValue(values: usize, i: i32, value: f64): void {
  store<f64>(values + (<usize>i << 3), value);
}

@inline
export function indexAt(indices: usize, i: i32): i32 {
  return load<i32>(indices + (<usize>i << 2));
}

@inline
export function setIndex(indices: usize, i: i32, index: i32): void {
  store<i32>(indices + (<usize>i << 2), index);
}
