// AssemblyScript. What the kernels of kernels/objects.ts share: a trace as three arrays, with a word for each access.
//
// Positions count from 1, so that 0 can mean that an object has no earlier access.
import { idOf, weightOf } from './recorded';

let accesses: u32 = 0;
let sizes: u32 = 0;
let previous: u32 = 0;
let count: u32 = 0;

/** Takes the arrays' addresses, and fills in `previousAt`. `latest` is a zeroed word for each object. */
export function prepare(accessesAt: u32, sizesAt: u32, previousAt: u32, length: u32, latest: u32): void {
  accesses = accessesAt - 4;
  sizes = sizesAt - 4;
  previous = previousAt - 4;
  count = length;
  for (let position: u32 = 1; position <= length; position++) {
    const own = latest + 4 * objectAt(position);
    store<u32>(previous + 4 * position, load<u32>(own));
    store<u32>(own, position);
  }
}

export function lastPosition(): u32 {
  return count;
}

export function objectAt(position: u32): u32 {
  return idOf(load<i32>(accesses + 4 * position));
}

/** 1 if a miss here counts, and 0 in a warm-up. */
export function weightAt(position: u32): i64 {
  return i64(weightOf(load<i32>(accesses + 4 * position)));
}

export function sizeAt(position: u32): i64 {
  return i64(load<u32>(sizes + 4 * position));
}

/** The position of the same object's last access. */
export function previousOf(position: u32): u32 {
  return load<u32>(previous + 4 * position);
}

/** Adds to a pair of results. */
export function addCounts(result: u32, misses: f64, bytes: f64): void {
  store<f64>(result, load<f64>(result) + misses);
  store<f64>(result, load<f64>(result, 8) + bytes, 8);
}

export function countMiss(result: u32, position: u32): void {
  addCounts(result, f64(weightAt(position)), f64(weightAt(position) * sizeAt(position)));
}
