// AssemblyScript. Replay of blocks for the policies that keep queues: CLOCK, SIEVE and S3-FIFO keep rings of ids,
// and LIRS keeps a bitmap over the positions of the trace. Their plain twins are the classes in src/cache/policies/.
//
// Each block has a state at the start of the memory, which must be zeroed. `space` is for the policy: zeroed for the
// bitmap, and otherwise in any state. Each replay returns the misses of the accesses that are counted.

import { idOf, weightOf } from './shared/recorded';

const ABSENT: u8 = 0;
const HELD: u8 = 1;
const MARKED: u8 = 2;

export function replayClock(first: u32, end: u32, space: u32, capacity: u32): i32 {
  const ringEnd = space + 4 * capacity;
  let hand = space;
  let isFull = false;
  let misses = 0;
  for (let at = first; at < end; at += 4) {
    const access = load<i32>(at);
    const id = idOf(access);
    if (load<u8>(id) !== ABSENT) {
      store<u8>(id, MARKED);
      continue;
    }
    misses += weightOf(access);
    while (isFull) {
      const oldest = load<u32>(hand);
      const state = load<u8>(oldest) - 1;
      store<u8>(oldest, state);
      if (state === ABSENT) break;
      hand = hand + 4 === ringEnd ? space : hand + 4;
    }
    store<u32>(hand, id);
    store<u8>(id, HELD);
    hand += 4;
    if (hand === ringEnd) {
      hand = space;
      isFull = true;
    }
  }
  return misses;
}

/** One ring has the blocks from the hand on, and the other those that it has passed. Each has `mask + 1` bytes. */
export function replaySieve(first: u32, end: u32, space: u32, capacity: u32, mask: u32): i32 {
  let ahead = space;
  let behind = space + mask + 1;
  let head: u32 = 0;
  let tail: u32 = 0;
  let passed: u32 = 0;
  let misses = 0;
  for (let at = first; at < end; at += 4) {
    const access = load<i32>(at);
    const id = idOf(access);
    if (load<u8>(id) !== ABSENT) {
      store<u8>(id, MARKED);
      continue;
    }
    misses += weightOf(access);
    while (tail - head + passed === 4 * capacity) {
      const oldest = load<u32>(ahead + (head & mask));
      const state = load<u8>(oldest) - 1;
      store<u8>(oldest, state);
      store<u32>(behind + passed, oldest);
      passed += 4 * u32(state);
      head += 4;
      if (head !== tail) continue;
      const emptied = ahead;
      ahead = behind;
      behind = emptied;
      head = 0;
      tail = passed;
      passed = 0;
    }
    store<u32>(ahead + (tail & mask), id);
    store<u8>(id, HELD);
    tail += 4;
  }
  return misses;
}

// Under S3-FIFO a state is a word: two bits for its hits, two for its place, and then a count of its entries in the
// queue of ghosts that are void, because it came back.
const HITS: u32 = 3;
const GHOST: u32 = 4;
const RESIDENT: u32 = 8;
const VOID_ENTRY: u32 = 16;

/** `space` has two rings of `mask + 1` bytes, and then a word for each access. */
export function replayS3Fifo(
  first: u32,
  end: u32,
  space: u32,
  capacity: u32,
  mask: u32,
  mainTarget: u32,
  ghostLimit: u32,
  promote: u32,
): i32 {
  const small = space;
  const main = space + mask + 1;
  let smallHead: u32 = 0;
  let smallTail: u32 = 0;
  let mainHead: u32 = 0;
  let mainTail: u32 = 0;
  let ghostHead = main + mask + 1;
  let ghostTail = ghostHead;
  let ghosts: u32 = 0;
  let room = capacity;
  let misses = 0;
  for (let at = first; at < end; at += 4) {
    const access = load<i32>(at);
    const block = idOf(access) << 2;
    const state = load<u32>(block);
    if (state & RESIDENT) {
      store<u32>(block, state + u32((state & HITS) !== HITS));
      continue;
    }
    misses += weightOf(access);
    if (state & GHOST) {
      ghosts--;
      store<u32>(block, state - GHOST + VOID_ENTRY);
    }
    while (room === 0) {
      const isMain = mainTail - mainHead > 4 * mainTarget || smallHead === smallTail;
      while (isMain) {
        const oldest = load<u32>(main + (mainHead & mask));
        const own = load<u32>(oldest);
        mainHead += 4;
        if ((own & HITS) === 0) {
          store<u32>(oldest, own - RESIDENT);
          room = 1;
          break;
        }
        store<u32>(oldest, own - 1);
        store<u32>(main + (mainTail & mask), oldest);
        mainTail += 4;
      }
      while (room === 0 && smallHead !== smallTail) {
        const oldest = load<u32>(small + (smallHead & mask));
        const own = load<u32>(oldest);
        smallHead += 4;
        if ((own & HITS) >= promote) {
          store<u32>(oldest, own & ~HITS);
          store<u32>(main + (mainTail & mask), oldest);
          mainTail += 4;
          continue;
        }
        room = 1;
        store<u32>(oldest, (own & ~HITS) - RESIDENT + GHOST);
        store<u32>(ghostTail, oldest);
        ghostTail += 4;
        for (ghosts++; ghosts > ghostLimit; ghostHead += 4) {
          const ghost = load<u32>(ghostHead);
          const isVoid = load<u32>(ghost) >= VOID_ENTRY;
          store<u32>(ghost, load<u32>(ghost) - (isVoid ? VOID_ENTRY : GHOST));
          ghosts -= u32(!isVoid);
        }
      }
    }
    room--;
    store<u32>(block, load<u32>(block) | RESIDENT);
    if (state & GHOST) {
      store<u32>(main + (mainTail & mask), block);
      mainTail += 4;
    } else {
      store<u32>(small + (smallTail & mask), block);
      smallTail += 4;
    }
  }
  return misses;
}

// A list that is in order of last use needs no links: a bitmap marks those uses, by their positions, which count from 1.

function wordAt(bitmap: u32, position: u32): u32 {
  return bitmap + ((position >> 6) << 3);
}

function mark(bitmap: u32, position: u32): void {
  store<u64>(wordAt(bitmap, position), load<u64>(wordAt(bitmap, position)) | (u64(1) << position));
}

function unmark(bitmap: u32, position: u32): void {
  store<u64>(wordAt(bitmap, position), load<u64>(wordAt(bitmap, position)) & ~(u64(1) << position));
}

/** The first mark from `from` on. There must be one. */
function nextMark(bitmap: u32, from: u32): u32 {
  let position = from;
  let bits = load<u64>(wordAt(bitmap, position)) >> position;
  while (bits === 0) {
    position = (position | 63) + 1;
    bits = load<u64>(wordAt(bitmap, position));
  }
  return position + u32(ctz(bits));
}

const RESIDENT_HIR: u32 = 1;
const LIR: u32 = 2;

function blockUsedAt(first: u32, position: u32): u32 {
  return idOf(load<i32>(first + 4 * position - 4)) << 2;
}

/**
 * A state is four times the position of the last use, plus its status. The bitmap has the LIR blocks, and the stack is
 * all that was used since the oldest of them. After it, a queue has the last use of each block that became resident HIR.
 */
export function replayLirs(first: u32, end: u32, space: u32, capacity: u32, bitmapBytes: u32, lirLimit: u32): i32 {
  let head = space + bitmapBytes;
  let tail = head;
  let bottom: u32 = lirLimit === 0 ? u32.MAX_VALUE : 1;
  let room = capacity;
  let lirRoom = lirLimit;
  let misses = 0;
  let now: u32 = 0;
  for (let at = first; at < end; at += 4) {
    const access = load<i32>(at);
    const block = idOf(access) << 2;
    const state = load<u32>(block);
    const last = state >> 2;
    now++;
    if (state & LIR) {
      unmark(space, last);
      mark(space, now);
      store<u32>(block, 4 * now + LIR);
      if (last === bottom) bottom = nextMark(space, bottom);
      continue;
    }
    if (!(state & RESIDENT_HIR)) {
      misses += weightOf(access);
      for (; room === 0; head += 4) {
        const position = load<u32>(head);
        const oldest = blockUsedAt(first, position);
        if (load<u32>(oldest) !== 4 * position + RESIDENT_HIR) continue;
        store<u32>(oldest, 4 * position);
        room = 1;
      }
      room--;
    }
    let queued = now;
    if (lirRoom > 0 || last > bottom) {
      mark(space, now);
      store<u32>(block, 4 * now + LIR);
      if (lirRoom > 0) {
        lirRoom--;
        continue;
      }
      queued = bottom;
      bottom = nextMark(space, bottom + 1);
    }
    store<u32>(blockUsedAt(first, queued), 4 * queued + RESIDENT_HIR);
    store<u32>(tail, queued);
    tail += 4;
  }
  return misses;
}
