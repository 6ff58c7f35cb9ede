// AssemblyScript. The kernels of src/cache/policies/sieve.ts, which explains it.
import { HELD, pastHits } from '../shared/marks';
import { addUsed, cut, isHead, NONE, newer, QUEUE, setState, spared, valueIn, weight } from '../shared/nodes';
import { enter } from '../shared/queue';
import { idOf, weightOf } from '../shared/recorded';

let hand: u32 = 0;

export class Sieve {
  start(): void {
    hand = QUEUE << 4;
  }

  hit(node: u32): void {
    setState(node, QUEUE, 1);
  }

  evict(): void {
    let node = hand;
    for (; ; node = newer(node)) {
      if (isHead(node) || node === spared()) continue;
      if (valueIn(node) === 0) break;
      setState(node, QUEUE, 0);
    }
    hand = node;
    this.remove(node);
    addUsed(-weight(node));
  }

  insert(node: u32): void {
    enter(node);
  }

  remove(node: u32): void {
    if (node === hand) hand = newer(node);
    cut(node);
    setState(node, NONE, 0);
  }
}

// Tuned for blocks, as kernels/blocks.ts says.

/** One ring has the blocks from the hand on, and the other those that it has passed. Each has `mask + 1` bytes. */
export function replaySieve(first: u32, end: u32, space: u32, capacity: u32, mask: u32): i32 {
  let ahead = space;
  let behind = space + mask + 1;
  let head: u32 = 0;
  let tail: u32 = 0;
  let passed: u32 = 0;
  let misses = 0;
  for (let at = pastHits(first, end); at < end; at = pastHits(at + 4, end)) {
    const access = load<i32>(at);
    const id = idOf(access);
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
