import type { PolicyDefinition } from '../policy.js';
import { QUEUE, QueueCache } from '../queue-cache.js';

/**
 * SIEVE (Zhang et al., NSDI 2024). Blocks never move, and a hit marks one. A hand walks from old to new, clearing
 * marks, and evicts the first block that has none.
 */
class Sieve extends QueueCache {
  /** Negative when the hand is to start from the oldest. */
  private hand = -1;

  access(id: number): boolean {
    const { lists } = this;
    if (lists.listOf(id) === QUEUE) {
      lists.setValue(id, 1);
      return true;
    }
    if (lists.length(QUEUE) >= this.capacity) {
      if (this.capacity === 0) return false;
      this.evict();
    }
    lists.setValue(id, 0);
    lists.push(QUEUE, id);
    return false;
  }

  protected override evict(): void {
    const { lists } = this;
    for (; ; this.hand = lists.newer(this.hand)) {
      if (this.hand < 0) this.hand = lists.oldest(QUEUE);
      if (lists.value(this.hand) === 0) break;
      lists.setValue(this.hand, 0);
    }
    this.drop(this.hand);
  }

  protected override drop(id: number): void {
    if (id === this.hand) this.hand = this.lists.newer(id);
    this.lists.unlink(id);
  }
}

export const sieve: PolicyDefinition = {
  name: 'sieve',
  description: 'a moving hand evicts unmarked blocks',
  evictsOnlyWhenFull: true,
  create: (capacity) => new Sieve(capacity),
};
