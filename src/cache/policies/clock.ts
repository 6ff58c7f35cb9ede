import type { PolicyDefinition } from '../policy.js';
import { QUEUE, QueueCache } from '../queue-cache.js';

/** FIFO with a second chance (Corbató, 1968): a hit sets a bit, which buys the block one more turn in the queue. */
class Clock extends QueueCache {
  access(id: number): boolean {
    const { lists } = this;
    if (lists.listOf(id) === QUEUE) {
      lists.setValue(id, 1);
      return true;
    }
    if (this.capacity === 0) return false;
    if (lists.length(QUEUE) >= this.capacity) this.evict();
    lists.push(QUEUE, id);
    lists.setValue(id, 0);
    return false;
  }

  protected override evict(): void {
    const { lists } = this;
    let oldest = lists.oldest(QUEUE);
    for (; lists.value(oldest) === 1; oldest = lists.oldest(QUEUE)) {
      lists.setValue(oldest, 0);
      lists.move(QUEUE, oldest);
    }
    lists.unlink(oldest);
  }
}

export const clock: PolicyDefinition = {
  name: 'clock',
  description: 'FIFO with a second chance',
  evictsOnlyWhenFull: true,
  create: (capacity) => new Clock(capacity),
};
