import { IndexedHeap } from '../../base/heap.js';
import { grown, renumberRows } from '../../base/memory.js';

const VALUE_BYTES = 0;
const TTL = 1;
const IS_ALIVE = 2;
const FIELDS = 3;

/** Times are decimal fractions, so a life that ends on a row's time may be a hair longer. */
const ROUNDING = 1e-9;

/**
 * What is remembered of each object between its rows: its last size, its last TTL, and when its life ends. Lives are
 * the same at every cache size, so expiry reaches the caches as deletes.
 */
export class Lives {
  /** The latest time so far. It never steps back. */
  now = Number.NEGATIVE_INFINITY;
  /** Kept only so that `prefetch` is not optimised away. */
  fetched = 0;
  private rows = new Float64Array(16 * FIELDS);
  private deadlines = new IndexedHeap();

  /** Starts loading these objects' rows. In a loop with no branch, the waits for memory overlap. */
  prefetch(ids: Int32Array, count: number): void {
    const { rows } = this;
    const last = rows.length - 1;
    let sum = 0;
    for (let i = 0; i < count; i++) sum += rows[Math.min(FIELDS * ids[i], last)];
    this.fetched = sum;
  }

  /** Moves on to `time`, and returns an object whose life is then over, or -1 once there is none. */
  nextExpired(time: number): number {
    if (time > this.now) this.now = time;
    if (this.deadlines.topKey > this.now + ROUNDING) return -1;
    const id = this.deadlines.top;
    this.end(id);
    return id;
  }

  /**
   * A read or a write. One that `startsLife` does so even if another is running. A size or a TTL of 0 is none.
   * Returns the value's size: this one, or else the last known.
   */
  use(id: number, startsLife: boolean, valueBytes: number, ttl: number): number {
    const at = FIELDS * id;
    if (at >= this.rows.length) this.rows = grown(this.rows, at + FIELDS);
    const { rows } = this;
    if (valueBytes > 0) rows[at + VALUE_BYTES] = valueBytes;
    if (startsLife || ttl > 0) rows[at + TTL] = ttl;
    if (startsLife || rows[at + IS_ALIVE] === 0) {
      rows[at + IS_ALIVE] = 1;
      if (rows[at + TTL] > 0) this.deadlines.set(id, this.now + rows[at + TTL]);
      else if (startsLife) this.deadlines.delete(id);
    }
    return rows[at + VALUE_BYTES];
  }

  /** Gives a living object a new TTL, from now. */
  renew(id: number, ttl: number): void {
    if (this.rows[FIELDS * id + IS_ALIVE] === 1) this.use(id, true, 0, ttl);
  }

  end(id: number): void {
    if (FIELDS * id < this.rows.length) this.rows[FIELDS * id + IS_ALIVE] = 0;
    this.deadlines.delete(id);
  }

  /** `newIds` has each id's new one, or -1. */
  renumber(newIds: Int32Array): void {
    const { deadlines } = this;
    this.rows = grown(this.rows, FIELDS * newIds.length);
    renumberRows(this.rows, FIELDS, newIds);
    this.deadlines = new IndexedHeap();
    for (const [id, newId] of newIds.entries())
      if (newId >= 0 && deadlines.has(id)) this.deadlines.set(newId, deadlines.keyOf(id));
  }
}
