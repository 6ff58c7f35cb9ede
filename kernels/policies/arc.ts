// AssemblyScript. The kernels of src/cache/policies/arc.ts, which explains it.
import { isWithin, pastOldest, strike } from '../shared/logs';
import {
  addUsed,
  discard,
  isHead,
  listOf,
  move,
  NONE,
  oldest,
  push,
  shareOf,
  total,
  trim,
  unlink,
  used,
  weight,
} from '../shared/nodes';
import { idOf, weightOf } from '../shared/recorded';

const T1: u32 = 1;
const T2: u32 = 2;
const B1: u32 = 3;
const B2: u32 = 4;

let whole: i64 = 0;
let rounded: i64 = 0;
let unit: f64 = 0;
let target: f64 = 0;
let ghosts: u32 = NONE;
/** The greatest weight of T1 that is not above the target, and the least that is not below it. They spare a division. */
let notAbove: i64 = 0;
let notBelow: i64 = 0;

function aim(value: f64): void {
  target = value;
  const nearest = i64(value * unit + 0.5);
  const reached = f64(nearest) / unit;
  notAbove = nearest - i64(reached > value);
  notBelow = nearest + i64(reached < value);
}

export class Arc {
  start(): void {
    unit = 0;
    target = 0;
  }

  holds(node: u32): bool {
    return listOf(node) - 1 < 2;
  }

  hit(node: u32): void {
    move(listOf(node), T2, node);
  }

  miss(node: u32, size: i64): void {
    ghosts = listOf(node);
    if (ghosts === NONE) {
      trim(B1, whole - size - total(T1));
      while (total(T1) + size > whole) discard(T1, oldest(T1));
      trim(B2, 2 * rounded - size - used() - total(B1));
      return;
    }
    const own = total(ghosts);
    const other = total(B1 + B2 - ghosts);
    const step = (f64(size) / unit) * (own >= other ? 1 : f64(other) / f64(own));
    aim(ghosts === B1 ? min(f64(rounded) / unit, target + step) : max(0, target - step));
    unlink(ghosts, node);
  }

  evict(): void {
    const once = oldest(T1);
    const again = oldest(T2);
    const isOver = ghosts === B2 ? total(T1) >= notBelow : total(T1) > notAbove;
    if (isHead(again) || (isOver && !isHead(once))) {
      addUsed(-weight(once));
      move(T1, B1, once);
    } else {
      addUsed(-weight(again));
      move(T2, B2, again);
    }
  }

  insert(node: u32): void {
    push(ghosts === NONE ? T1 : T2, node);
    ghosts = NONE;
  }

  reshape(capacity: i64, grain: i64): void {
    if (unit === 0) unit = f64(grain);
    whole = capacity;
    rounded = shareOf(1, capacity, grain);
    aim(min(target, f64(rounded) / unit));
  }
}

// Tuned for blocks, as kernels/blocks.ts says.

/** Each side's ghosts are older than its residents, so one log holds both, and an eviction only moves a bound. */
export function replayArc(first: u32, end: u32, space: u32, capacity: i32, logBytes: u32): i32 {
  const second = space + logBytes;
  let b1From = space;
  let t1From = space;
  let t1End = space;
  let b2From = second;
  let t2From = second;
  let t2End = second;
  let t1 = 0;
  let b1 = 0;
  let b2 = 0;
  let room = capacity;
  let target: f64 = 0;
  let misses = 0;
  for (let at = first; at < end; at += 4) {
    const access = load<i32>(at);
    const block = idOf(access) << 2;
    const entry = load<u32>(block);
    if (entry >= t2From || isWithin(entry, t1From, t1End)) {
      t1 -= i32(entry < second);
      strike(entry);
      store<u32>(block, t2End++);
      continue;
    }
    misses += weightOf(access);
    let isFromT1: bool;
    if (entry >= b2From) {
      target -= b2 >= b1 ? 1 : f64(b1) / f64(b2);
      if (target < 0) target = 0;
      b2--;
      strike(entry);
      store<u32>(block, t2End++);
      isFromT1 = t1 > 0 && f64(t1) >= target;
    } else if (isWithin(entry, b1From, t1From)) {
      target += b1 >= b2 ? 1 : f64(b2) / f64(b1);
      if (target > f64(capacity)) target = f64(capacity);
      b1--;
      strike(entry);
      store<u32>(block, t2End++);
      isFromT1 = f64(t1) > target || t1 === capacity;
    } else {
      store<u32>(block, t1End++);
      if (t1 + b1 >= capacity) {
        b1From = pastOldest(b1From);
        if (b1 === 0) {
          t1From = b1From;
          continue;
        }
        b1--;
      } else if (b1 + b2 >= capacity) {
        b2From = pastOldest(b2From);
        b2--;
      }
      isFromT1 = f64(t1) > target;
      t1++;
    }
    if (room > 0) {
      room--;
    } else if (isFromT1) {
      t1From = pastOldest(t1From);
      t1--;
      b1++;
    } else {
      t2From = pastOldest(t2From);
      b2++;
    }
  }
  return misses;
}
