// AssemblyScript. The kernels of src/cache/policies/lirs.ts, which explains it.
import {
  addUsed,
  append,
  cut,
  FIRST_NODE,
  isHead,
  listOf,
  NONE,
  newer,
  parameter,
  refresh,
  scratch,
  setState,
  shareOf,
  spared,
  valueIn,
  weight,
} from '../shared/nodes';
import { idOf, weightOf } from '../shared/recorded';

const STACK: u32 = 1;
const HIR_QUEUE: u32 = 2;
const NOT_RESIDENT: u32 = 0;
const RESIDENT_HIR: u32 = 1;
const LIR: u32 = 2;

let lirLimit: i64 = 0;
let lirWeight: i64 = 0;
/** A node's links in the queue lie this far beyond it, in the scratch. */
let offset: u32 = 0;

function enqueue(node: u32): void {
  setState(node, STACK, RESIDENT_HIR);
  append(HIR_QUEUE, node + offset);
}

function prune(): void {
  let node = newer(STACK << 4);
  if (valueIn(node) === LIR) return;
  for (; !isHead(node) && valueIn(node) !== LIR; node = newer(node)) setState(node, NONE, valueIn(node));
  store<u32>(STACK << 4, node, 4);
  store<u32>(node, STACK << 4);
}

function demote(): void {
  const node = newer(STACK << 4);
  lirWeight -= weight(node);
  enqueue(node);
  prune();
}

export class Lirs {
  start(): void {
    lirWeight = 0;
    offset = scratch() - FIRST_NODE;
  }

  holds(node: u32): bool {
    return valueIn(node) !== NOT_RESIDENT;
  }

  hit(node: u32): void {
    if (valueIn(node) === LIR) {
      refresh(STACK, node);
      prune();
    } else {
      cut(node + offset);
      this.insert(node);
    }
  }

  evict(): void {
    let link = newer(HIR_QUEUE << 4);
    if (link === spared() + offset) link = newer(link);
    if (isHead(link)) {
      demote();
      return;
    }
    cut(link);
    setState(link - offset, listOf(link - offset), NOT_RESIDENT);
    addUsed(-weight(link - offset));
  }

  insert(node: u32): void {
    const wasStacked = listOf(node) !== NONE;
    if (wasStacked) cut(node);
    append(STACK, node);
    if (wasStacked || lirWeight + weight(node) <= lirLimit) {
      setState(node, STACK, LIR);
      lirWeight += weight(node);
      while (lirWeight > lirLimit) demote();
    } else {
      enqueue(node);
      if (lirWeight === 0) prune();
    }
  }

  remove(node: u32): void {
    if (valueIn(node) === LIR) lirWeight -= weight(node);
    else cut(node + offset);
    setState(node, listOf(node), NOT_RESIDENT);
    prune();
  }

  reweighed(node: u32, change: i64): void {
    if (valueIn(node) === LIR) lirWeight += change;
    while (lirWeight > lirLimit) demote();
  }

  reshape(capacity: i64, grain: i64): void {
    lirLimit = max<i64>(0, shareOf(1, capacity, grain) - max(grain, shareOf(parameter(0), capacity, grain)));
    while (lirWeight > lirLimit) demote();
  }
}

// Tuned for blocks, as kernels/blocks.ts says.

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
