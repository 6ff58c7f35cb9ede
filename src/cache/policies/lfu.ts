import { grown } from '../../base/grown.js';
import { MAX_VALUE } from '../lists.js';
import { Order, QUEUE } from '../order.js';
import type { OrderDefinition } from '../policy.js';

/**
 * The lowest count goes; among equals, the least recently used. A count is forgotten on eviction. One list is kept
 * in that order, and remembering the last block of each count makes every step constant time.
 */
class Lfu extends Order {
  /** Id plus one, or 0 where no block has that count. */
  private lastOfCount = new Int32Array(64);

  hit(id: number): void {
    const count = this.lists.value(id);
    const raised = Math.min(MAX_VALUE, count + 1);
    if (raised === this.lastOfCount.length) this.lastOfCount = grown(this.lastOfCount, raised + 1);
    const last = (this.lastOfCount[raised] || this.lastOfCount[count]) - 1;
    const anchor = last === id ? this.lists.older(id) : last;
    this.remove(id);
    this.place(id, raised, anchor);
  }

  override insert(id: number): void {
    this.place(id, 1, this.lastOfCount[1] - 1);
  }

  override remove(id: number): void {
    const { lists } = this;
    const count = lists.value(id);
    if (this.lastOfCount[count] === id + 1) {
      const older = lists.older(id);
      this.lastOfCount[count] = older >= 0 && lists.value(older) === count ? older + 1 : 0;
    }
    lists.unlink(id);
  }

  private place(id: number, count: number, anchor: number): void {
    this.lists.insertAfter(QUEUE, anchor, id);
    this.lists.setValue(id, count);
    this.lastOfCount[count] = id + 1;
  }
}

export const lfu: OrderDefinition = {
  name: 'lfu',
  description: 'least frequently used',
  evictsOnlyWhenFull: true,
  order: () => new Lfu(),
};
