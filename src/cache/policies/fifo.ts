import type { PolicyDefinition } from '../policy.js';
import { QUEUE, QueueCache } from '../queue-cache.js';

/** A hit changes nothing, and the oldest insertion goes. This is the plain twin of the SIMD kernel. */
class Fifo extends QueueCache {
  access(id: number): boolean {
    const { lists } = this;
    if (lists.listOf(id) === QUEUE) return true;
    lists.push(QUEUE, id);
    lists.trim(QUEUE, this.capacity);
    return false;
  }
}

export const fifo: PolicyDefinition = {
  name: 'fifo',
  description: 'first in, first out',
  evictsOnlyWhenFull: true,
  create: (capacity) => new Fifo(capacity),
};
