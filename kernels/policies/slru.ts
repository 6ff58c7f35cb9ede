// AssemblyScript. The kernels of src/cache/policies/slru.ts, which explains it.
import { STRUCK, standing } from '../shared/logs';
import {
  discard,
  isHead,
  listOf,
  move,
  newer,
  older,
  oldest,
  parameter,
  push,
  refresh,
  total,
  weight,
} from '../shared/nodes';
import { idOf, weightOf } from '../shared/recorded';

const BOTTOM: u32 = 1;

let top: u32 = 0;
let segmentSize: i64 = 0;
let heaviest: i64 = 0;

function isOverFull(segment: u32): bool {
  return total(segment) > segmentSize && older(segment << 4) !== newer(segment << 4);
}

export class Slru {
  hit(node: u32): void {
    const from = listOf(node);
    if (from === top) {
      refresh(top, node);
      return;
    }
    move(from, from + 1, node);
    for (let segment = from + 1; isOverFull(segment); segment--) {
      if (segment === BOTTOM) while (isOverFull(BOTTOM)) discard(BOTTOM, oldest(BOTTOM));
      else while (isOverFull(segment)) move(segment, segment - 1, oldest(segment));
    }
  }

  entryLimit(): i64 {
    return heaviest;
  }

  evict(): void {
    let lowest = BOTTOM;
    while (isHead(oldest(lowest))) lowest++;
    discard(lowest, oldest(lowest));
  }

  insert(node: u32): void {
    const most = max<i64>(0, segmentSize - weight(node));
    let roomy = BOTTOM;
    while (roomy <= top && total(roomy) > most) roomy++;
    push(roomy <= top ? roomy : BOTTOM, node);
  }

  reshape(capacity: i64, grain: i64): void {
    top = u32(parameter(0));
    segmentSize = grain * (capacity / grain / i64(top));
    heaviest = max(grain, segmentSize);
  }
}

// Tuned for blocks, as kernels/blocks.ts says.

// A segment is three words: where its log starts and ends, and its room. A state has its segment in its lowest four bits.

function roomIn(segment: u32): i32 {
  return load<i32>(segment, 8);
}

function addRoom(segment: u32, change: i32): void {
  store<i32>(segment, roomIn(segment) + change, 8);
}

function addTo(segment: u32, block: u32): void {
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
        addTo(bottom, block);
        continue;
      } else {
        while (roomIn(segment) === segmentSize) segment += SEGMENT;
        store<u32>(takeOldest(segment), 0);
        addRoom(segment, 1);
      }
      for (segment = bottom; segment <= top && roomIn(segment) <= 0; ) segment += SEGMENT;
      if (segment > top) segment = bottom;
      addTo(segment, block);
      addRoom(segment, -1);
      continue;
    }
    const segment = bottom + SEGMENT * (state & 15);
    const above = min(top, segment + SEGMENT);
    store<u32>((state >> 4) << 2, STRUCK);
    addTo(above, block);
    if (segment === top) continue;
    if (roomIn(above) > 0) {
      addRoom(segment, 1);
      addRoom(above, -1);
      continue;
    }
    // The block that is passed down fills the place of the one that rose, so only the bottom can now be over-full.
    addTo(segment, takeOldest(above));
    for (; roomIn(segment) < 0; room++) {
      store<u32>(takeOldest(segment), 0);
      addRoom(segment, 1);
    }
  }
  return misses;
}
