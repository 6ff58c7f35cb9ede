// AssemblyScript. Replay of blocks for the policies that reorder lists: 2Q, ARC, SLRU, LFU, GDSF and W-TinyLFU.
// Their plain twins are the classes in src/cache/policies/. The memory is laid out as for kernels/rings.ts.
//
// A list is kept as a log that only grows. A block that moves gets a new entry, and its old one is struck out, so no
// neighbour is touched. A block's state is the address of its entry. The memory must be under 1 GiB.

import { mix } from './shared/mix';
import { idOf, weightOf } from './shared/recorded';

// 2Q and ARC need only know whether an entry is past a bound. So an entry is a byte, and their logs must be zeroed.

function strike(entry: u32): void {
  store<u8>(entry, 255);
}

/** The bound just past the first entry from `from` on that stands. There must be one. */
function pastOldest(from: u32): u32 {
  if (load<u8>(from) === 0) return from + 1;
  let at = from;
  while (load<u64>(at) === u64.MAX_VALUE) at += 8;
  return at + u32(ctz(~load<u64>(at)) >> 3) + 1;
}

/** One log has the ghosts and then the newcomers, and the other the main list. */
export function replayTwoQueue(
  first: u32,
  end: u32,
  space: u32,
  capacity: u32,
  logBytes: u32,
  inTarget: u32,
  ghostLimit: u32,
): i32 {
  let mainFrom = space;
  let mainEnd = space;
  let ghostsFrom = space + logBytes;
  let inFrom = ghostsFrom;
  let inEnd = ghostsFrom;
  let ghostRoom = ghostLimit;
  let room = capacity;
  let misses = 0;
  for (let at = first; at < end; at += 4) {
    const access = load<i32>(at);
    const block = idOf(access) << 2;
    const entry = load<u32>(block);
    if (entry >= inFrom) continue;
    if (entry - mainFrom < mainEnd - mainFrom) {
      strike(entry);
      store<u32>(block, mainEnd++);
      continue;
    }
    misses += weightOf(access);
    const isGhost = entry >= ghostsFrom;
    if (isGhost) {
      strike(entry);
      ghostRoom++;
    }
    if (room > 0) {
      room--;
    } else if (inEnd - inFrom > inTarget || inEnd - inFrom === capacity) {
      inFrom++;
      if (ghostRoom > 0) ghostRoom--;
      else ghostsFrom = pastOldest(ghostsFrom);
    } else {
      mainFrom = pastOldest(mainFrom);
    }
    store<u32>(block, isGhost ? mainEnd++ : inEnd++);
  }
  return misses;
}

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
    if (entry >= t2From || entry - t1From < t1End - t1From) {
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
    } else if (entry - b1From < t1From - b1From) {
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

/**
 * Blocks wait by priority: their count, plus under GDSF the priority of the last to go. An entry is a count, or 0 once
 * struck out, and a link to the next of its priority. After the log, each priority has its last entry and its first.
 */
function replayByPriority(first: u32, end: u32, space: u32, capacity: u32, ages: bool): i32 {
  const queues = space + 2 * (end - first);
  let logEnd = space;
  let base = queues;
  let lowest = queues;
  let highest = queues - 8;
  let room = capacity;
  let misses = 0;
  for (let at = first; at < end; at += 4) {
    const access = load<i32>(at);
    const block = idOf(access) << 2;
    const entry = load<u32>(block);
    const count = entry === 0 ? 0 : load<u32>(entry);
    if (count !== 0) {
      store<u32>(entry, 0);
    } else {
      misses += weightOf(access);
      while (room === 0) {
        const oldest = load<u32>(lowest, 4);
        if (oldest === 0) {
          lowest += 8;
          continue;
        }
        const next = load<u32>(oldest, 4);
        store<u32>(lowest, next, 4);
        if (next === 0) store<u32>(lowest, lowest);
        if (load<u32>(oldest) === 0) continue;
        store<u32>(oldest, 0);
        room = 1;
        if (ages) base = lowest + 8;
        else lowest = queues;
      }
      room--;
    }
    const queue = base + 8 * count;
    while (highest < queue) {
      highest += 8;
      store<u64>(highest, u64(highest));
    }
    store<u64>(logEnd, u64(count + 1));
    store<u32>(load<u32>(queue), logEnd, 4);
    store<u32>(queue, logEnd);
    store<u32>(block, logEnd);
    logEnd += 8;
  }
  return misses;
}

export function replayLfu(first: u32, end: u32, space: u32, capacity: u32): i32 {
  return replayByPriority(first, end, space, capacity, false);
}

export function replayGdsf(first: u32, end: u32, space: u32, capacity: u32): i32 {
  return replayByPriority(first, end, space, capacity, true);
}

// Under SLRU and W-TinyLFU an entry is the address of its block's state.

const STRUCK: u32 = 1;

function standing(from: u32): u32 {
  let at = from;
  while (load<u32>(at) === STRUCK) at += 4;
  return at;
}

// A segment is three words: where its log starts and ends, and its room. A state has its segment in its lowest four bits.

function roomIn(segment: u32): i32 {
  return load<i32>(segment, 8);
}

function addRoom(segment: u32, change: i32): void {
  store<i32>(segment, roomIn(segment) + change, 8);
}

function append(segment: u32, block: u32): void {
  const entry = load<u32>(segment, 4);
  store<u32>(entry, block);
  store<u32>(segment, entry + 4, 4);
  store<u32>(block, (entry << 2) | ((segment >> 2) & 15));
}

function takeOldest(segment: u32): u32 {
  const entry = standing(load<u32>(segment));
  store<u32>(segment, entry + 4);
  return load<u32>(entry);
}

/** Segments lie 68 bytes apart, so that their addresses hold their numbers. Their logs follow. */
const SEGMENT: u32 = 68;

export function replaySlru(first: u32, end: u32, bottom: u32, capacity: u32, segments: u32, segmentSize: i32): i32 {
  const top = bottom + SEGMENT * (segments - 1);
  for (let i: u32 = 0; i < segments; i++) {
    const log = bottom + SEGMENT * 16 + i * (end - first);
    store<u32>(bottom + SEGMENT * i, log);
    store<u32>(bottom + SEGMENT * i, log, 4);
    store<i32>(bottom + SEGMENT * i, segmentSize, 8);
  }
  let room = capacity;
  let misses = 0;
  for (let at = first; at < end; at += 4) {
    const access = load<i32>(at);
    const block = idOf(access) << 2;
    const state = load<u32>(block);
    if (state === 0) {
      misses += weightOf(access);
      let segment = bottom;
      if (room > 0) {
        room--;
      } else if (roomIn(bottom) === 0) {
        store<u32>(takeOldest(bottom), 0);
        append(bottom, block);
        continue;
      } else {
        while (roomIn(segment) === segmentSize) segment += SEGMENT;
        store<u32>(takeOldest(segment), 0);
        addRoom(segment, 1);
      }
      for (segment = bottom; segment <= top && roomIn(segment) <= 0; ) segment += SEGMENT;
      if (segment > top) segment = bottom;
      append(segment, block);
      addRoom(segment, -1);
      continue;
    }
    const segment = bottom + SEGMENT * (state & 15);
    const above = min(top, segment + SEGMENT);
    store<u32>((state >> 4) << 2, STRUCK);
    append(above, block);
    if (segment === top) continue;
    if (roomIn(above) > 0) {
      addRoom(segment, 1);
      addRoom(above, -1);
      continue;
    }
    // The block that is passed down fills the place of the one that rose, so only the bottom can now be over-full.
    append(segment, takeOldest(above));
    for (; roomIn(segment) < 0; room++) {
      store<u32>(takeOldest(segment), 0);
      addRoom(segment, 1);
    }
  }
  return misses;
}

// The sketch packs two rows into each 16 bytes, one in the low halves and one in the high.

function countersOf(block: u32, sketch: u32, mask: u32): u32 {
  return sketch + ((hashOf(block) << 5) & mask);
}

function hashOf(block: u32): u32 {
  return mix((block >> 2) + 1);
}

function columnsOf(block: u32): u32 {
  return (hashOf(block) * 0x9e3779b1) >> 16;
}

function raise(at: u32, one: u32): void {
  const pair = u32(load<u8>(at));
  store<u8>(at, select<u32>(pair, pair + one, (pair & (15 * one)) === 15 * one));
}

function usesOf(block: u32, sketch: u32, mask: u32): u32 {
  const at = countersOf(block, sketch, mask);
  const columns = columnsOf(block);
  const low = min(u32(load<u8>(at + (columns & 15))) & 15, u32(load<u8>(at + ((columns >> 8) & 15), 16)) & 15);
  const high = min(u32(load<u8>(at + ((columns >> 4) & 15))), u32(load<u8>(at + (columns >> 12), 16)));
  return min(low, high >> 4);
}

function countUse(block: u32, sketch: u32, mask: u32): void {
  const at = countersOf(block, sketch, mask);
  const columns = columnsOf(block);
  raise(at + (columns & 15), 1);
  raise(at + ((columns >> 4) & 15), 16);
  raise(at + 16 + ((columns >> 8) & 15), 1);
  raise(at + 16 + (columns >> 12), 16);
}

/** `space` has the logs of the window, of probation and of the protected, and then the sketch. */
export function replayWTinyLfu(
  first: u32,
  end: u32,
  space: u32,
  capacity: u32,
  logBytes: u32,
  windowTarget: u32,
  protectedTarget: u32,
): i32 {
  const sketch = space + 3 * logBytes;
  let windowFrom = space;
  let windowEnd = windowFrom;
  let probationFrom = space + logBytes;
  let probationEnd = probationFrom;
  let protectedFrom = space + 2 * logBytes;
  let protectedEnd = protectedFrom;
  let protectedRoom = protectedTarget;
  let mask: u32 = 31;
  let held: u32 = 0;
  let uses: u32 = 0;
  let misses = 0;
  memory.fill(sketch, 0, mask + 1);
  for (let at = first; at < end; at += 4) {
    const access = load<i32>(at);
    const block = idOf(access) << 2;
    const entry = load<u32>(block);
    if (held * 8 > mask + 1) {
      memory.copy(sketch + mask + 1, sketch, mask + 1);
      mask = 2 * mask + 1;
    }
    countUse(block, sketch, mask);
    if (++uses >= 10 * (held + 1)) {
      for (let part = sketch; part < sketch + mask; part += 16)
        v128.store(part, v128.and(i64x2.shr_u(v128.load(part), 1), i8x16.splat(0x77)));
      uses >>= 1;
    }
    let demoted: u32 = STRUCK;
    if (entry > windowEnd) {
      store<u32>(entry, STRUCK);
      store<u32>(protectedEnd, block);
      store<u32>(block, protectedEnd);
      protectedEnd += 4;
      if (entry >= probationEnd) continue;
      if (protectedRoom > 0) {
        protectedRoom--;
        continue;
      }
      protectedFrom = standing(protectedFrom) + 4;
      demoted = load<u32>(protectedFrom - 4);
    } else {
      store<u32>(windowEnd, block);
      store<u32>(block, windowEnd);
      windowEnd += 4;
      if (entry !== 0) {
        store<u32>(entry, STRUCK);
        continue;
      }
      misses += weightOf(access);
      if (held >= windowTarget) {
        windowFrom = standing(windowFrom) + 4;
        demoted = load<u32>(windowFrom - 4);
      }
      if (held < capacity) {
        if (held++ < windowTarget) continue;
      } else {
        const isProtected = protectedTarget - protectedRoom === capacity - windowTarget;
        const oldest =
          capacity === windowTarget ? windowFrom - 4 : standing(isProtected ? protectedFrom : probationFrom);
        const victim = load<u32>(oldest);
        if (usesOf(demoted, sketch, mask) <= usesOf(victim, sketch, mask)) {
          store<u32>(demoted, 0);
          if (!isProtected) probationFrom = oldest;
          else protectedFrom = max(protectedFrom, oldest);
          continue;
        }
        store<u32>(victim, 0);
        if (isProtected) protectedFrom = oldest + 4;
        else probationFrom = oldest + 4;
        protectedRoom += u32(isProtected);
      }
    }
    store<u32>(probationEnd, demoted);
    store<u32>(demoted, probationEnd);
    probationEnd += 4;
  }
  return misses;
}
