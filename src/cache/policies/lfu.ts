import { grown } from '../../base/memory.js';
import type { PolicyDefinition } from '../policy.js';
import { QUEUE, QueueCache } from '../queue-cache.js';

/**
 * The lowest count goes; among equals, the least recently used. A count is forgotten on eviction. One list is kept
 * in that order, and remembering the last block of each count makes every step constant time.
 */
class Lfu extends QueueCache {
  /** Id plus one, or 0 where no block has that count. */
  private lastOfCount = new Int32Array(64);

  access(id: number): boolean {
    const { lists } = this;
    if (lists.listOf(id) === QUEUE) {
      this.promote(id);
      return true;
    }
    if (this.capacity === 0) return false;
    if (lists.length(QUEUE) >= this.capacity) this.evict();
    this.place(id, 1, this.lastOfCount[1] - 1);
    return false;
  }

  private promote(id: number): void {
    const count = this.lists.value(id);
    if (count + 1 === this.lastOfCount.length) this.lastOfCount = grown(this.lastOfCount, count + 2);
    const last = (this.lastOfCount[count + 1] || this.lastOfCount[count]) - 1;
    const anchor = last === id ? this.lists.older(id) : last;
    this.drop(id);
    this.place(id, count + 1, anchor);
  }

  private place(id: number, count: number, anchor: number): void {
    this.lists.insertAfter(QUEUE, anchor, id);
    this.lists.setValue(id, count);
    this.lastOfCount[count] = id + 1;
  }

  protected override drop(id: number): void {
    const { lists } = this;
    const count = lists.value(id);
    if (this.lastOfCount[count] === id + 1) {
      const older = lists.older(id);
      this.lastOfCount[count] = older >= 0 && lists.value(older) === count ? older + 1 : 0;
    }
    lists.unlink(id);
  }
}

export const lfu: PolicyDefinition = {
  name: 'lfu',
  description: 'least frequently used',
  evictsOnlyWhenFull: true,
  create: (capacity) => new Lfu(capacity),
};
