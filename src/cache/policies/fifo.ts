import { Order } from '../order.js';
import type { OrderDefinition } from '../policy.js';

/** A hit changes nothing, and the oldest insertion goes. */
class Fifo extends Order {
  hit(): void {}
}

export const fifo: OrderDefinition = {
  name: 'fifo',
  description: 'first in, first out',
  evictsOnlyWhenFull: true,
  order: () => new Fifo(),
};
