// AssemblyScript. The kernels of FIFO, LRU, CLOCK and SIEVE, which src/cache/policies/ explains.
import {
  addUsed,
  append,
  cut,
  isHead,
  NONE,
  newer,
  oldest,
  QUEUE,
  refresh,
  setState,
  spared,
  valueIn,
  weight,
} from '../shared/nodes';

function dropOldest(): void {
  const node = oldest(QUEUE);
  cut(node);
  setState(node, NONE, 0);
  addUsed(-weight(node));
}

function enter(node: u32): void {
  append(QUEUE, node);
  setState(node, QUEUE, 0);
}

export class Fifo {
  hit(_: u32): void {}

  evict(): void {
    dropOldest();
  }

  insert(node: u32): void {
    enter(node);
  }
}

export class Lru {
  hit(node: u32): void {
    refresh(QUEUE, node);
  }

  evict(): void {
    dropOldest();
  }

  insert(node: u32): void {
    enter(node);
  }
}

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
