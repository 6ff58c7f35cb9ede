// AssemblyScript. The kernel of src/cache/policies/lfu.ts, which explains it.
import {
  addUsed,
  cut,
  linkAfter,
  MAX_VALUE,
  NONE,
  older,
  oldest,
  QUEUE,
  scratch,
  setState,
  valueIn,
  weight,
} from '../shared/nodes';

/** Its scratch has the newest node of each count, or 0. It is cleared as far as this. */
let highest: u32 = 0;

function lastOf(count: u32): u32 {
  return load<u32>(scratch() + 4 * count);
}

function place(node: u32, count: u32, anchor: u32): void {
  linkAfter(anchor, node);
  setState(node, QUEUE, count);
  store<u32>(scratch() + 4 * count, node);
}

export class Lfu {
  start(): void {
    highest = 1;
    store<u32>(scratch(), 0, 4);
  }

  hit(node: u32): void {
    const count = valueIn(node);
    const raised = min(MAX_VALUE, count + 1);
    if (raised > highest) store<u32>(scratch() + 4 * ++highest, 0);
    const last = lastOf(raised) !== 0 ? lastOf(raised) : lastOf(count);
    const anchor = last === node ? older(node) : last;
    this.remove(node);
    place(node, raised, anchor);
  }

  evict(): void {
    const node = oldest(QUEUE);
    this.remove(node);
    addUsed(-weight(node));
  }

  insert(node: u32): void {
    place(node, 1, lastOf(1) !== 0 ? lastOf(1) : QUEUE << 4);
  }

  remove(node: u32): void {
    const count = valueIn(node);
    if (lastOf(count) === node) store<u32>(scratch() + 4 * count, valueIn(older(node)) === count ? older(node) : 0);
    cut(node);
    setState(node, NONE, 0);
  }
}
