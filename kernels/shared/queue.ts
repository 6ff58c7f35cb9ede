// AssemblyScript. The one queue of FIFO, LRU, CLOCK and SIEVE, in the general kernel.
import { addUsed, append, cut, NONE, oldest, QUEUE, setState, weight } from './nodes';

export function dropOldest(): void {
  const node = oldest(QUEUE);
  cut(node);
  setState(node, NONE, 0);
  addUsed(-weight(node));
}

export function enter(node: u32): void {
  append(QUEUE, node);
  setState(node, QUEUE, 0);
}
