import { IndexedHeap } from '../../base/heap.js';

/** What is needed of a cache to remove its expired entries. */
export interface Expiring {
  /** No entry expires before this. */
  readonly earliestDeadline: number;
  dropExpired(now?: number): boolean;
}

/** What the caches of a pool do together: finding an expired entry, and putting work off until a call is over. */
export class Housekeeping {
  private readonly caches: (Expiring | undefined)[] = [];
  /** Its keys are no later than each cache's earliest deadline. */
  private readonly deadlines = new IndexedHeap();
  private tasks: (() => void)[] = [];
  private isFinishing = false;

  /** Hears that the cache at this index has an entry that expires. */
  watch(index: number, cache: Expiring, deadline: number): void {
    if (this.deadlines.has(index) && this.deadlines.keyOf(index) <= deadline) return;
    this.caches[index] = cache;
    this.deadlines.set(index, deadline);
  }

  unwatch(index: number): void {
    if (!this.deadlines.has(index)) return;
    this.caches[index] = undefined;
    this.deadlines.delete(index);
  }

  /** Removes an expired entry of any cache, and returns whether there was one. */
  dropExpired(): boolean {
    const { deadlines } = this;
    const now = deadlines.length > 0 ? performance.now() : 0;
    while (deadlines.topKey < now) {
      const cache = this.caches[deadlines.top] as Expiring;
      if (cache.dropExpired(now)) return true;
      if (cache.earliestDeadline === Number.POSITIVE_INFINITY) this.unwatch(deadlines.top);
      else deadlines.set(deadlines.top, cache.earliestDeadline);
    }
    return false;
  }

  /** For what must not happen in the middle of an eviction, such as a call into the user's code. */
  later(task: () => void): void {
    this.tasks.push(task);
  }

  /** Runs what was put off. If any of it throws, the rest still runs, and the first error is thrown. */
  finish(): void {
    if (this.tasks.length > 0 && !this.isFinishing) this.runTasks();
  }

  private runTasks(): void {
    this.isFinishing = true;
    const errors: unknown[] = [];
    // A task may use the pool, and so add more. They join this loop, so that a chain of them needs no stack.
    for (const task of this.tasks) {
      try {
        task();
      } catch (error) {
        errors.push(error);
      }
    }
    this.tasks = [];
    this.isFinishing = false;
    if (errors.length > 0) throw errors[0];
  }
}
