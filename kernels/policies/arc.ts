// AssemblyScript. The kernels of src/cache/policies/arc.ts, which explains it.
import { lastPosition, previousOf, sizeAt, weightAt } from '../shared/fixed-objects';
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
import { firstFrom, has, toggle } from '../shared/position-sets';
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

/** Moves the target after a hit on a ghost. `own` is the weight of the ghost's list. */
function adapt(isInB1: bool, size: i64, own: i64, other: i64): void {
  const step = (f64(size) / unit) * (own >= other ? 1 : f64(other) / f64(own));
  aim(isInB1 ? min(f64(rounded) / unit, target + step) : max(0, target - step));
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
    adapt(ghosts === B1, size, total(ghosts), total(B1 + B2 - ghosts));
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

// Tuned for objects, as kernels/objects.ts says.

/** It takes one capacity. As with blocks, one set holds a side's ghosts and residents, and bounds tell them apart. */
export function arcOfObjects(job: u32, _: u32, results: u32, space: u32, spaceBytes: u32): void {
  const arc = changetype<Arc>(0);
  const capacity = i64(load<f64>(job));
  const once = space;
  const again = space + (spaceBytes >> 1);
  let b1From: u32 = 1;
  let t1From: u32 = 1;
  let b2From: u32 = 1;
  let t2From: u32 = 1;
  let t1: i64 = 0;
  let b1: i64 = 0;
  let b2: i64 = 0;
  let held: i64 = 0;
  let misses: i64 = 0;
  let missed: i64 = 0;
  let grain = i64.MAX_VALUE;
  arc.start();
  for (let now: u32 = 1, last = lastPosition(); now <= last; now++) {
    const size = sizeAt(now);
    const before = previousOf(now);
    const wasAgain = has(again, before);
    if (before >= select(t2From, t1From, wasAgain) && size <= capacity) {
      t1 -= select<i64>(0, size, wasAgain);
      toggle(select(again, once, wasAgain), before);
      toggle(again, now);
      continue;
    }
    misses += weightAt(now);
    missed += weightAt(now) * size;
    if (size > capacity) continue;
    if (size < grain) {
      grain = size;
      arc.reshape(capacity, grain);
    }
    const isGhost = before >= select(b2From, b1From, wasAgain);
    if (isGhost) {
      adapt(!wasAgain, size, select(b2, b1, wasAgain), select(b1, b2, wasAgain));
      b2 -= select<i64>(size, 0, wasAgain);
      b1 -= select<i64>(0, size, wasAgain);
      toggle(select(again, once, wasAgain), before);
    } else {
      for (const most = max<i64>(0, capacity - size - t1); b1 > most; b1From++) {
        b1From = firstFrom(once, b1From);
        b1 -= sizeAt(b1From);
      }
      for (; t1 + size > capacity; b1From = ++t1From) {
        t1From = firstFrom(once, t1From);
        t1 -= sizeAt(t1From);
        held -= sizeAt(t1From);
      }
      for (const most = max<i64>(0, 2 * rounded - size - held - b1); b2 > most; b2From++) {
        b2From = firstFrom(again, b2From);
        b2 -= sizeAt(b2From);
      }
    }
    const mostInT1 = isGhost && wasAgain ? max<i64>(0, notBelow - 1) : notAbove;
    while (held + size > capacity) {
      if (t1 === held || t1 > mostInT1) {
        t1From = firstFrom(once, t1From);
        const freed = sizeAt(t1From++);
        t1 -= freed;
        b1 += freed;
        held -= freed;
      } else {
        t2From = firstFrom(again, t2From);
        const freed = sizeAt(t2From++);
        b2 += freed;
        held -= freed;
      }
    }
    held += size;
    t1 += select<i64>(0, size, isGhost);
    toggle(select(again, once, isGhost), now);
  }
  store<f64>(results, f64(misses));
  store<f64>(results, f64(missed), 8);
}
