import type { PolicyDefinition } from '../policy.js';
import { QUEUE, QueueCache } from '../queue-cache.js';

/** A hit makes the block newest, and the oldest goes. This is the plain twin of the stack-distance pass. */
class Lru extends QueueCache {
  access(id: number): boolean {
    const { lists } = this;
    const hit = lists.listOf(id) === QUEUE;
    if (hit) lists.unlink(id);
    lists.push(QUEUE, id);
    lists.trim(QUEUE, this.capacity);
    return hit;
  }
}

export const lru: PolicyDefinition = {
  name: 'lru',
  description: 'least recently used',
  evictsOnlyWhenFull: true,
  create: (capacity) => new Lru(capacity),
};
