// AssemblyScript. The kernels of src/cache/policies/arc.ts, which explains it.
import { countMiss, lastPosition, objectAt, previousOf, sizeAt } from '../shared/fixed-objects';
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
import { firstOfBoth, toggle } from '../shared/position-sets';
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

// It takes 16 capacities, each in a lane. One SIMD comparison finds the lanes in which an access misses, and a hit in
// T2 costs a lane nothing.
//
// A position is live until its object is accessed again. That is the same in all lanes, so they share one set of live
// positions. Each lane has the set of the positions at which it put an object into T1. The live ones among those are B1
// and T1, and the other live ones are B2 and T2. As with blocks, bounds tell a side's ghosts from its residents.
//
// `space` has two rows with each lane's bounds of T1 and T2, the lanes, the live set and each lane's set. Last, each
// object has a bit for each lane, which is set if its latest access put it into T1.

const LANES: u32 = 16;
const LANE_BYTES: u32 = 128;
const T2_BOUNDS: u32 = 4 * LANES;
const FIRST_LANE: u32 = 8 * LANES;

/** A bound is the last position that has left a list. The lists' weights are in bytes. */
class Lane {
  capacity: i64 = 0;
  held: i64 = 0;
  t1: i64 = 0;
  b1: i64 = 0;
  b2: i64 = 0;
  /** The least size so far. */
  grain: i64 = 0;
  rounded: i64 = 0;
  unit: f64 = 0;
  target: f64 = 0;
  notAbove: i64 = 0;
  notBelow: i64 = 0;
  b1Bound: u32 = 0;
  b2Bound: u32 = 0;
  intoT1: u32 = 0;
}

function laneAt(space: u32, index: u32): Lane {
  return changetype<Lane>(space + FIRST_LANE + LANE_BYTES * index);
}

// `aim` and `adapt` work on this module's variables, so a lane's are swapped in and out around them.

function swapIn(lane: Lane): void {
  rounded = lane.rounded;
  unit = lane.unit;
  target = lane.target;
}

function swapOut(lane: Lane): void {
  lane.rounded = rounded;
  lane.unit = unit;
  lane.target = target;
  lane.notAbove = notAbove;
  lane.notBelow = notBelow;
}

/** A bit for each lane whose bound, in the row at `bounds`, is below the position. */
function lanesPast(bounds: u32, position: v128): u32 {
  const low = i16x8.narrow_i32x4_s(
    i32x4.gt_s(position, v128.load(bounds)),
    i32x4.gt_s(position, v128.load(bounds, 16)),
  );
  const high = i16x8.narrow_i32x4_s(
    i32x4.gt_s(position, v128.load(bounds, 32)),
    i32x4.gt_s(position, v128.load(bounds, 48)),
  );
  return i8x16.bitmask(i8x16.narrow_i16x8_s(low, high));
}

function nextOnSide1(lane: Lane, live: u32, bound: u32): u32 {
  return firstOfBoth(live, lane.intoT1, 0, bound + 1);
}

/** An object that is too large for the lane is live, but in none of its lists. */
function nextOnSide2(lane: Lane, live: u32, bound: u32): u32 {
  let position = bound;
  do position = firstOfBoth(live, lane.intoT1, u64.MAX_VALUE, position + 1);
  while (sizeAt(position) > lane.capacity);
  return position;
}

/** Makes room in the lists for an object that is in none. `bounds` is the address of the lane's bound of T1. */
function trimFor(lane: Lane, bounds: u32, live: u32, size: i64): void {
  const room = lane.capacity - size;
  for (const most = max<i64>(0, room - lane.t1); lane.b1 > most; lane.b1 -= sizeAt(lane.b1Bound))
    lane.b1Bound = nextOnSide1(lane, live, lane.b1Bound);
  while (lane.t1 > room) {
    lane.b1Bound = nextOnSide1(lane, live, load<u32>(bounds));
    store<u32>(bounds, lane.b1Bound);
    lane.t1 -= sizeAt(lane.b1Bound);
    lane.held -= sizeAt(lane.b1Bound);
  }
  const most = max<i64>(0, 2 * lane.rounded - size - lane.held - lane.b1);
  for (; lane.b2 > most; lane.b2 -= sizeAt(lane.b2Bound)) lane.b2Bound = nextOnSide2(lane, live, lane.b2Bound);
}

function evictFor(lane: Lane, bounds: u32, live: u32, size: i64, mostInT1: i64): void {
  while (lane.held + size > lane.capacity) {
    let oldest: u32;
    if (lane.t1 === lane.held || lane.t1 > mostInT1) {
      oldest = nextOnSide1(lane, live, load<u32>(bounds));
      store<u32>(bounds, oldest);
      lane.t1 -= sizeAt(oldest);
      lane.b1 += sizeAt(oldest);
    } else {
      oldest = nextOnSide2(lane, live, load<u32>(bounds, T2_BOUNDS));
      store<u32>(bounds, oldest, T2_BOUNDS);
      lane.b2 += sizeAt(oldest);
    }
    lane.held -= sizeAt(oldest);
  }
}

/** Stores an object that missed in one lane. Returns whether it went into T1. */
function admit(lane: Lane, bounds: u32, live: u32, now: u32, wasOnSide1: bool): bool {
  const size = sizeAt(now);
  if (size < lane.grain) {
    lane.grain = size;
    swapIn(lane);
    changetype<Arc>(0).reshape(lane.capacity, size);
    swapOut(lane);
  }
  const isGhost = previousOf(now) > select(lane.b1Bound, lane.b2Bound, wasOnSide1);
  if (isGhost) {
    swapIn(lane);
    adapt(wasOnSide1, size, select(lane.b1, lane.b2, wasOnSide1), select(lane.b2, lane.b1, wasOnSide1));
    swapOut(lane);
    lane.b1 -= select<i64>(size, 0, wasOnSide1);
    lane.b2 -= select<i64>(0, size, wasOnSide1);
  } else {
    inline.always(trimFor(lane, bounds, live, size));
    toggle(lane.intoT1, now);
  }
  evictFor(lane, bounds, live, size, isGhost && !wasOnSide1 ? max<i64>(0, lane.notBelow - 1) : lane.notAbove);
  lane.held += size;
  lane.t1 += select<i64>(0, size, isGhost);
  return !isGhost;
}

export function arcOfObjects(from: u32, to: u32, job: u32, capacities: u32, results: u32, space: u32): void {
  const setBytes = 8 * (lastPosition() >> 6) + 8;
  const live = space + FIRST_LANE + LANES * LANE_BYTES;
  const sides = live + (1 + capacities) * setBytes;
  for (let index: u32 = 0; from === 1 && index < capacities; index++) {
    const lane = laneAt(space, index);
    lane.capacity = i64(load<f64>(job + 8 * index));
    lane.grain = i64.MAX_VALUE;
    lane.intoT1 = live + (1 + index) * setBytes;
  }
  const inUse: u32 = (1 << capacities) - 1;
  const least = laneAt(space, 0).capacity;
  for (let now = from; now <= to; now++) {
    const size = sizeAt(now);
    const before = i32x4.splat(previousOf(now));
    const own = sides + 2 * objectAt(now);
    const onSide1 = u32(load<u16>(own));
    const inT1 = onSide1 & lanesPast(space, before);
    let missing = inUse & ~(inT1 | (~onSide1 & lanesPast(space + T2_BOUNDS, before)));
    let intoT1: u32 = 0;
    // A first access toggles position 0, which no search reaches.
    toggle(live, previousOf(now));
    for (let left = inT1; left !== 0; left &= left - 1) laneAt(space, ctz(left)).t1 -= size;
    for (let index: u32 = 0; size > least && index < capacities && size > laneAt(space, index).capacity; index++) {
      countMiss(results + 16 * index, now);
      missing &= ~(1 << index);
    }
    for (; missing !== 0; missing &= missing - 1) {
      const index = ctz(missing);
      countMiss(results + 16 * index, now);
      const wasOnSide1 = bool((onSide1 >> index) & 1);
      intoT1 |= u32(inline.always(admit(laneAt(space, index), space + 4 * index, live, now, wasOnSide1))) << index;
    }
    store<u16>(own, intoT1);
    toggle(live, now);
  }
}
