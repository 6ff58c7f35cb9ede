import { Order, QUEUE } from '../order.js';
import type { OrderDefinition } from '../policy.js';

/**
 * SIEVE (Zhang et al., NSDI 2024). Blocks never move, and a hit marks one. A hand walks from old to new, clearing
 * marks, and evicts the first block that has none.
 */
class Sieve extends Order {
  /** Negative when the hand is to start from the oldest. */
  private hand = -1;

  hit(id: number): void {
    this.lists.setValue(id, 1);
  }

  override evict(): void {
    const { lists } = this;
    for (; ; this.hand = lists.newer(this.hand)) {
      if (this.hand < 0) this.hand = lists.oldest(QUEUE);
      if (this.hand === this.spared) continue;
      if (lists.value(this.hand) === 0) break;
      lists.setValue(this.hand, 0);
    }
    this.discard(this.hand);
  }

  override insert(id: number): void {
    this.lists.push(QUEUE, id);
    this.lists.setValue(id, 0);
  }

  override remove(id: number): void {
    if (id === this.hand) this.hand = this.lists.newer(id);
    this.lists.unlink(id);
  }
}

export const sieve: OrderDefinition = {
  name: 'sieve',
  description: 'a moving hand evicts unmarked blocks',
  evictsOnlyWhenFull: true,
  order: () => new Sieve(),
};
