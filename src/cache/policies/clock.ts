import { Order, QUEUE } from '../order.js';
import type { OrderDefinition } from '../policy.js';

/** FIFO with a second chance (Corbató, 1968): a hit sets a bit, which buys the block one more turn in the queue. */
class Clock extends Order {
  hit(id: number): void {
    this.lists.setValue(id, 1);
  }

  override evict(): void {
    const { lists } = this;
    let oldest = this.oldest(QUEUE);
    for (; lists.value(oldest) === 1; oldest = this.oldest(QUEUE)) {
      lists.setValue(oldest, 0);
      lists.move(QUEUE, oldest);
    }
    this.discard(oldest);
  }

  override insert(id: number): void {
    this.lists.push(QUEUE, id);
    this.lists.setValue(id, 0);
  }
}

export const clock: OrderDefinition = {
  name: 'clock',
  description: 'FIFO with a second chance',
  evictsOnlyWhenFull: true,
  order: () => new Clock(),
};
