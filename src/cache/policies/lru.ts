import { Order, QUEUE } from '../order.js';
import type { OrderDefinition } from '../policy.js';

/** A hit makes the block newest, and the oldest goes. */
class Lru extends Order {
  hit(id: number): void {
    this.lists.renew(QUEUE, id);
  }
}

export const lru: OrderDefinition = {
  name: 'lru',
  description: 'least recently used',
  evictsOnlyWhenFull: true,
  order: () => new Lru(),
};
