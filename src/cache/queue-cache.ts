import { Lists, NONE } from './lists.js';
import type { Cache } from './policy.js';

export const QUEUE = 1;

/** What the policies of a single list have in common. Each keeps its own `access`, which is the hot path. */
export abstract class QueueCache implements Cache {
  protected readonly lists = new Lists();

  constructor(protected capacity: number) {}

  get size(): number {
    return this.lists.length(QUEUE);
  }

  abstract access(id: number): boolean;

  resize(capacity: number): void {
    this.capacity = capacity;
    while (this.size > capacity) this.evict();
  }

  remove(id: number): void {
    if (this.lists.listOf(id) !== NONE) this.drop(id);
  }

  protected evict(): void {
    this.drop(this.lists.oldest(QUEUE));
  }

  protected drop(id: number): void {
    this.lists.unlink(id);
  }
}
