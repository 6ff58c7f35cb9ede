// AssemblyScript. Replay for the policies that move blocks between linked lists: 2Q, SLRU and LFU.
// Their plain twins are the classes in src/cache/policies/, which also explain them.
//
// A node is two words. The first is its older neighbour's address times two, with the node's list in the four bits
// that this leaves free; the second is its newer neighbour's address. List n has its head at address 8n.
// Each replay starts from zeroed nodes, and returns the misses of the accesses that are counted.

import { idOf, weightOf } from './shared/recorded';

const FIRST_NODE: u32 = 128;
const NONE: u32 = 0;

function listOf(node: u32): u32 {
  return load<u32>(node) & 15;
}

function oldest(list: u32): u32 {
  return load<u32>(list << 3, 4);
}

function unlink(node: u32): void {
  const link = load<u32>(node);
  const newer = load<u32>(node, 4);
  store<u32>((link >> 4) << 3, newer, 4);
  store<u32>(newer, link);
}

function push(list: u32, node: u32): void {
  const head = list << 3;
  const link = load<u32>(head);
  store<u32>(node, link);
  store<u32>(node, head, 4);
  store<u32>((link >> 4) << 3, node, 4);
  store<u32>(head, (node << 1) | list);
}

function dropOldest(list: u32): void {
  const node = oldest(list);
  unlink(node);
  store<u32>(node, NONE);
}

function moveOldest(from: u32, to: u32): void {
  const node = oldest(from);
  unlink(node);
  push(to, node);
}

function nodeOf(access: i32): u32 {
  return FIRST_NODE + (idOf(access) << 3);
}

function startLists(): void {
  for (let list: u32 = 1; list < 16; list++) {
    store<u32>(list << 3, (list << 4) | list);
    store<u32>(list << 3, list << 3, 4);
  }
}

const A_IN: u32 = 1;
const A_MAIN: u32 = 2;
const A_OUT: u32 = 3;

export function replayTwoQueue(first: usize, end: usize, capacity: i32, inTarget: i32, ghostLimit: i32): i32 {
  startLists();
  let inLength = 0;
  let mainLength = 0;
  let ghosts = 0;
  let misses = 0;
  for (let at = first; at < end; at += 4) {
    const access = load<i32>(at);
    const node = nodeOf(access);
    const list = listOf(node);
    if (list === A_IN) continue;
    if (list !== NONE) unlink(node);
    if (list !== A_MAIN) {
      misses += weightOf(access);
      if (list === A_OUT) ghosts--;
      if (inLength + mainLength >= capacity) {
        if (inLength > inTarget || mainLength === 0) {
          moveOldest(A_IN, A_OUT);
          inLength--;
          if (ghosts < ghostLimit) ghosts++;
          else dropOldest(A_OUT);
        } else {
          dropOldest(A_MAIN);
          mainLength--;
        }
      }
      if (list === NONE) inLength++;
      else mainLength++;
    }
    push(list === NONE ? A_IN : A_MAIN, node);
  }
  return misses;
}

const BOTTOM: u32 = 1;

/** `lengths` is zeroed space for a word per segment. */
export function replaySlru(first: usize, end: usize, capacity: i32, top: u32, segmentSize: i32, lengths: u32): i32 {
  startLists();
  let size = 0;
  let misses = 0;
  for (let at = first; at < end; at += 4) {
    const access = load<i32>(at);
    const node = nodeOf(access);
    const list = listOf(node);
    if (list === NONE) {
      misses += weightOf(access);
      let segment = BOTTOM;
      if (size >= capacity) {
        while (lengthOf(lengths, segment) === 0) segment++;
        dropOldest(segment);
        addTo(lengths, segment, -1);
        size--;
      }
      for (segment = BOTTOM; segment <= top && lengthOf(lengths, segment) >= segmentSize; ) segment++;
      if (segment > top) segment = BOTTOM;
      push(segment, node);
      addTo(lengths, segment, 1);
      size++;
      continue;
    }
    unlink(node);
    push(min(top, list + 1), node);
    if (list === top) continue;
    if (lengthOf(lengths, list + 1) < segmentSize) {
      addTo(lengths, list, -1);
      addTo(lengths, list + 1, 1);
      continue;
    }
    // The block that is passed down fills the place of the one that rose, so only the bottom can now be over-full.
    moveOldest(list + 1, list);
    for (; lengthOf(lengths, list) > segmentSize; size--) {
      dropOldest(list);
      addTo(lengths, list, -1);
    }
  }
  return misses;
}

function lengthOf(lengths: u32, segment: u32): i32 {
  return load<i32>(lengths + (segment << 2));
}

function addTo(lengths: u32, segment: u32, change: i32): void {
  store<i32>(lengths + (segment << 2), lengthOf(lengths, segment) + change);
}

const QUEUE: u32 = 1;

/** `counts` has a word for each node, and `lasts` one for each count: its newest node, or 0. Neither need be zeroed. */
export function replayLfu(first: usize, end: usize, capacity: i32, counts: u32, lasts: u32): i32 {
  startLists();
  store<u32>(counts + (QUEUE << 2), 0);
  store<u32>(lasts, 0, 4);
  let highest: u32 = 1;
  let size = 0;
  let misses = 0;
  for (let at = first; at < end; at += 4) {
    const access = load<i32>(at);
    const node = nodeOf(access);
    let count: u32 = 1;
    let anchor = QUEUE << 3;
    if (listOf(node) === NONE) {
      misses += weightOf(access);
      if (size < capacity) size++;
      else leaveCount(oldest(QUEUE), counts, lasts);
    } else {
      count += load<u32>(counts + (node >> 1));
      if (count > highest) store<u32>(lasts + 4 * ++highest, 0);
      const last = load<u32>(lasts + 4 * count - 4);
      anchor = last === node ? olderThan(node) : last;
      leaveCount(node, counts, lasts);
    }
    if (load<u32>(lasts + 4 * count) !== 0) anchor = load<u32>(lasts + 4 * count);
    const newer = load<u32>(anchor, 4);
    store<u32>(node, (anchor << 1) | QUEUE);
    store<u32>(node, newer, 4);
    store<u32>(anchor, node, 4);
    store<u32>(newer, (node << 1) | QUEUE);
    store<u32>(counts + (node >> 1), count);
    store<u32>(lasts + 4 * count, node);
  }
  return misses;
}

function olderThan(node: u32): u32 {
  return (load<u32>(node) >> 4) << 3;
}

function leaveCount(node: u32, counts: u32, lasts: u32): void {
  const count = load<u32>(counts + (node >> 1));
  if (load<u32>(lasts + 4 * count) === node) {
    const older = olderThan(node);
    store<u32>(lasts + 4 * count, load<u32>(counts + (older >> 1)) === count ? older : 0);
  }
  unlink(node);
  store<u32>(node, NONE);
}
