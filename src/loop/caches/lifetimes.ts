import { grown } from '../../base/grown.js';
import { IndexedHeap } from '../../base/heap.js';

/** When things expire, each a small integer. Putting a deadline off is cheap: the heap finds out when that one is due. */
export class Lifetimes {
  /** For each id, its deadline and its TTL. A TTL of 0 is none. */
  private rows = new Float64Array(4);
  /** Its keys are no later than the deadlines. */
  private readonly heap = new IndexedHeap();

  deadlineOf(id: number): number {
    return this.ttlOf(id) > 0 ? this.rows[2 * id] : Number.POSITIVE_INFINITY;
  }

  ttlOf(id: number): number {
    return 2 * id < this.rows.length ? this.rows[2 * id + 1] : 0;
  }

  /** No deadline is earlier than this. */
  get earliest(): number {
    return this.heap.topKey;
  }

  set(id: number, deadline: number, ttl: number): void {
    this.rows = grown(this.rows, 2 * id + 2);
    this.rows[2 * id] = deadline;
    this.rows[2 * id + 1] = ttl;
    if (!this.heap.has(id) || deadline < this.heap.keyOf(id)) this.heap.set(id, deadline);
  }

  /** Starts a TTL again. */
  renew(id: number, now: number): void {
    if (this.ttlOf(id) > 0) this.rows[2 * id] = now + this.ttlOf(id);
  }

  delete(id: number): void {
    if (this.ttlOf(id) === 0) return;
    this.rows[2 * id + 1] = 0;
    this.heap.delete(id);
  }

  /** An id whose deadline has passed, or -1. */
  expired(now: number): number {
    const { heap } = this;
    while (heap.topKey < now) {
      const deadline = this.rows[2 * heap.top];
      if (deadline < now) return heap.top;
      heap.set(heap.top, deadline);
    }
    return -1;
  }
}
