import { Lists } from '../lists.js';
import { type Cache, type PolicyDefinition, shareOf } from '../policy.js';

const SMALL = 1;
const MAIN = 2;
const GHOST = 3;
const MAX_COUNT = 3;

/**
 * S3-FIFO (Yang et al., SOSP 2023). A small queue weeds out blocks that are not asked for again soon; the main one
 * requeues a block once for each recent hit.
 */
class S3Fifo implements Cache {
  private readonly lists = new Lists();
  private capacity = 0;
  private mainTarget = 0;
  private ghostLimit = 0;

  constructor(
    capacity: number,
    private readonly parameters: Readonly<Record<string, number>>,
  ) {
    this.resize(capacity);
  }

  get size(): number {
    return this.lists.length(SMALL) + this.lists.length(MAIN);
  }

  access(id: number): boolean {
    const { lists } = this;
    const list = lists.listOf(id);
    if (list === SMALL || list === MAIN) {
      lists.setValue(id, Math.min(MAX_COUNT, lists.value(id) + 1));
      return true;
    }
    if (this.capacity === 0) return false;
    if (list === GHOST) lists.unlink(id);
    while (this.size >= this.capacity) this.advance();
    lists.push(list === GHOST ? MAIN : SMALL, id);
    lists.setValue(id, 0);
    return false;
  }

  resize(capacity: number): void {
    this.capacity = capacity;
    this.mainTarget = capacity - shareOf(this.parameters.small, capacity);
    this.ghostLimit = shareOf(this.parameters.ghost, capacity);
    while (this.size > capacity) this.advance();
    this.lists.trim(GHOST, this.ghostLimit);
  }

  remove(id: number): void {
    if ([SMALL, MAIN].includes(this.lists.listOf(id))) this.lists.unlink(id);
  }

  /** Evicts a block, unless every block of the small queue turns out to deserve the main one. */
  private advance(): void {
    if (this.lists.length(MAIN) > this.mainTarget || this.lists.length(SMALL) === 0) this.evictFromMain();
    else this.evictFromSmall();
  }

  private evictFromSmall(): void {
    const { lists } = this;
    for (let id = lists.oldest(SMALL); id >= 0; id = lists.oldest(SMALL)) {
      const promoted = lists.value(id) >= this.parameters.promote;
      lists.move(promoted ? MAIN : GHOST, id);
      lists.setValue(id, 0);
      if (!promoted) break;
    }
    lists.trim(GHOST, this.ghostLimit);
  }

  private evictFromMain(): void {
    const { lists } = this;
    for (;;) {
      const id = lists.oldest(MAIN);
      const count = lists.value(id);
      lists.unlink(id);
      if (count === 0) return;
      lists.setValue(id, count - 1);
      lists.push(MAIN, id);
    }
  }
}

export const s3fifo: PolicyDefinition = {
  name: 's3fifo',
  description: 'a small FIFO, a main FIFO and ghosts',
  parameters: {
    small: { default: 0.1, min: 0, max: 1, description: "the small queue's share of the cache" },
    ghost: { default: 0.9, min: 0, max: 100, description: 'ghosts, as a share of the cache' },
    promote: { default: 2, min: 1, max: MAX_COUNT, integer: true, description: 'hits that earn the main queue' },
  },
  evictsOnlyWhenFull: true,
  create: (capacity, parameters) => new S3Fifo(capacity, parameters),
};
