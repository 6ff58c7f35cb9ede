// AssemblyScript. The kernels of src/cache/policies/s3fifo.ts, which explains it.
import { entry, evictToGhosts, heaviest, isResident, MAIN, noteMiss, reshapeGhosts, SMALL } from '../shared/ghosts';
import {
  discard,
  isHead,
  listOf,
  move,
  oldest,
  parameter,
  push,
  refresh,
  setState,
  shareOf,
  total,
  valueIn,
} from '../shared/nodes';
import { idOf, weightOf } from '../shared/recorded';

let target: i64 = 0;
let promote: u32 = 0;

export class S3Fifo {
  holds(node: u32): bool {
    return isResident(node);
  }

  hit(node: u32): void {
    setState(node, listOf(node), min<u32>(3, valueIn(node) + 1));
  }

  entryLimit(): i64 {
    return heaviest;
  }

  miss(node: u32, _: i64): void {
    noteMiss(node);
  }

  evict(): void {
    let node = oldest(SMALL);
    if (isHead(node) || (total(MAIN) > target && !isHead(oldest(MAIN)))) {
      for (node = oldest(MAIN); valueIn(node) > 0; node = oldest(MAIN)) {
        setState(node, MAIN, valueIn(node) - 1);
        refresh(MAIN, node);
      }
      discard(MAIN, node);
      return;
    }
    for (; valueIn(node) >= promote; node = oldest(SMALL)) move(SMALL, MAIN, node);
    if (!isHead(node)) evictToGhosts(node);
  }

  insert(node: u32): void {
    push(entry, node);
  }

  reshape(capacity: i64, grain: i64): void {
    target = shareOf(1, capacity, grain) - shareOf(parameter(0), capacity, grain);
    promote = u32(parameter(2));
    reshapeGhosts(capacity, grain);
  }
}

// Tuned for blocks, as kernels/blocks.ts says.

// Under S3-FIFO a state is a word: two bits for its hits, two for its place, and then a count of its entries in the
// queue of ghosts that are void, because it came back.
const HITS: u32 = 3;
const IS_GHOST: u32 = 4;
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
    if (state & IS_GHOST) {
      ghosts--;
      store<u32>(block, state - IS_GHOST + VOID_ENTRY);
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
        store<u32>(oldest, (own & ~HITS) - RESIDENT + IS_GHOST);
        store<u32>(ghostTail, oldest);
        ghostTail += 4;
        for (ghosts++; ghosts > ghostLimit; ghostHead += 4) {
          const ghost = load<u32>(ghostHead);
          const isVoid = load<u32>(ghost) >= VOID_ENTRY;
          store<u32>(ghost, load<u32>(ghost) - (isVoid ? VOID_ENTRY : IS_GHOST));
          ghosts -= u32(!isVoid);
        }
      }
    }
    room--;
    store<u32>(block, load<u32>(block) | RESIDENT);
    if (state & IS_GHOST) {
      store<u32>(main + (mainTail & mask), block);
      mainTail += 4;
    } else {
      store<u32>(small + (smallTail & mask), block);
      smallTail += 4;
    }
  }
  return misses;
}
