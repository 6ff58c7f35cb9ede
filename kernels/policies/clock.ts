// AssemblyScript. The kernels of src/cache/policies/clock.ts, which explains it.
import { ABSENT, HELD, pastHits } from '../shared/marks';
import { cut, oldest, QUEUE, setState, valueIn } from '../shared/nodes';
import { dropOldest, enter } from '../shared/queue';
import { idOf, weightOf } from '../shared/recorded';

export class Clock {
  hit(node: u32): void {
    setState(node, QUEUE, 1);
  }

  evict(): void {
    for (let node = oldest(QUEUE); valueIn(node) === 1; node = oldest(QUEUE)) {
      cut(node);
      enter(node);
    }
    dropOldest();
  }

  insert(node: u32): void {
    enter(node);
  }
}

// Tuned for blocks, as kernels/blocks.ts says.

/** `space` is a ring of ids. */
export function replayClock(first: u32, end: u32, space: u32, capacity: u32): i32 {
  const ringEnd = space + 4 * capacity;
  let hand = space;
  let isFull = false;
  let misses = 0;
  for (let at = pastHits(first, end); at < end; at = pastHits(at + 4, end)) {
    const access = load<i32>(at);
    const id = idOf(access);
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
