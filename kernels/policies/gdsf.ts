// AssemblyScript. The kernels of src/cache/policies/gdsf.ts, which explains it.
import { addUsed, MAX_VALUE, NONE, QUEUE, scaleOf, scratch, setState, spared, valueIn, weight } from '../shared/nodes';
import { idOf, weightOf } from '../shared/recorded';

// The scratch is a heap with four children to an entry: a priority, when it was set, and a node. A node's first word is
// its entry's address. Priorities are positive, so their bits compare as whole numbers do.

let root: u32 = 0;
let end: u32 = 0;
let clock: u32 = 0;
let inflation: f64 = 0;
let unit: f64 = 0;

function precedes(at: u32, priority: u64, time: u32): bool {
  const own = load<u64>(at);
  return own < priority + u64(load<u32>(at, 8) < time);
}

function copy(from: u32, to: u32): void {
  v128.store(to, v128.load(from));
  store<u32>(load<u32>(from, 12), to);
}

function earlier(a: u32, b: u32): u32 {
  return select<u32>(a, b, precedes(a, load<u64>(b), load<u32>(b, 8)));
}

function sift(from: u32, node: u32, priority: u64, time: u32): void {
  let at = from;
  while (at > root) {
    const parent = root + (((at - root - 16) >> 2) & ~15);
    if (precedes(parent, priority, time)) break;
    copy(parent, at);
    at = parent;
  }
  while (at - root < (end - root) >> 2) {
    const first = root + ((at - root) << 2) + 16;
    if (first >= end) break;
    const last = end - 16;
    const child = earlier(earlier(first, min(last, first + 16)), earlier(min(last, first + 32), min(last, first + 48)));
    if (!precedes(child, priority, time)) break;
    copy(child, at);
    at = child;
  }
  store<u64>(at, priority);
  store<u32>(at, time, 8);
  store<u32>(at, node, 12);
  store<u32>(node, at);
}

function add(node: u32): void {
  store<u32>(node, end);
  end += 16;
}

function takeOut(node: u32): void {
  end -= 16;
  if (load<u32>(node) < end) sift(load<u32>(node), load<u32>(end, 12), load<u64>(end), load<u32>(end, 8));
}

function rank(node: u32, hits: u32): void {
  const priority = inflation + f64(hits) * ((unit / f64(weight(node))) * scaleOf(node));
  setState(node, QUEUE, hits);
  sift(load<u32>(node), node, reinterpret<u64>(priority), clock++);
}

export class Gdsf {
  start(): void {
    // Each entry's children then share a cache line.
    root = scratch() + 48;
    end = root;
    clock = 0;
    inflation = 0;
    unit = 0;
  }

  hit(node: u32): void {
    rank(node, min(MAX_VALUE, valueIn(node) + 1));
  }

  evict(): void {
    const isSparedLowest = load<u32>(root, 12) === spared();
    const lowest = load<u64>(root);
    if (isSparedLowest) takeOut(spared());
    const node = load<u32>(root, 12);
    inflation = load<f64>(root);
    this.remove(node);
    addUsed(-weight(node));
    if (!isSparedLowest) return;
    add(spared());
    sift(end - 16, spared(), lowest, clock++);
  }

  insert(node: u32): void {
    add(node);
    rank(node, 1);
  }

  remove(node: u32): void {
    takeOut(node);
    setState(node, NONE, 0);
  }

  reweighed(node: u32, _: i64): void {
    rank(node, valueIn(node));
  }

  reshape(_: i64, grain: i64): void {
    if (unit === 0) unit = f64(grain);
  }
}

// Tuned for blocks, as kernels/blocks.ts says.

/**
 * Blocks wait by priority: their count, plus the priority of the last to go. An entry is a count, or 0 once
 * struck out, and a link to the next of its priority. After the log, each priority has its last entry and its first.
 */
export function replayGdsf(first: u32, end: u32, space: u32, capacity: u32): i32 {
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
        base = lowest + 8;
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
