import { IndexedHeap } from '../../base/heap.js';
import { grown, prefetch, renumberRows } from '../../base/memory.js';

/** Times are decimal fractions, so a life that ends on a row's time may be a hair longer. */
const ROUNDING = 1e-9;

/**
 * What is remembered of each object between its rows: its last size, its last TTL, and when its life ends. Lives are
 * the same at every cache size, so expiry reaches the caches as deletes.
 */
export class Lives {
  /** The latest time so far. It never steps back. */
  now = Number.NEGATIVE_INFINITY;
  private valueBytes = new Float64Array(16);
  private isAlive = new Uint8Array(16);
  /** Empty until the first TTL comes, which many traces never have. */
  private ttls = new Float64Array(0);
  private deadlines = new IndexedHeap();

  prefetch(ids: Int32Array, count: number): void {
    prefetch(this.valueBytes, ids, count);
    prefetch(this.ttls, ids, count);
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
    if (id >= this.isAlive.length) this.reserve(id + 1);
    if (ttl > 0 || this.ttls.length > 0) this.schedule(id, startsLife, ttl);
    this.isAlive[id] = 1;
    if (valueBytes > 0) this.valueBytes[id] = valueBytes;
    return this.valueBytes[id];
  }

  /** Gives a living object a new TTL, from now. */
  renew(id: number, ttl: number): void {
    if (this.isAlive[id] === 1) this.use(id, true, 0, ttl);
  }

  end(id: number): void {
    if (id < this.isAlive.length) this.isAlive[id] = 0;
    this.deadlines.delete(id);
  }

  /** `newIds` has each id's new one, or -1. */
  renumber(newIds: Int32Array): void {
    const { deadlines } = this;
    this.reserve(newIds.length);
    for (const column of [this.valueBytes, this.isAlive, this.ttls])
      if (column.length > 0) renumberRows(column, 1, newIds);
    this.deadlines = new IndexedHeap();
    for (let id = 0; id < newIds.length; id++)
      if (newIds[id] >= 0 && deadlines.has(id)) this.deadlines.set(newIds[id], deadlines.keyOf(id));
  }

  private reserve(objects: number): void {
    this.valueBytes = grown(this.valueBytes, objects);
    this.isAlive = grown(this.isAlive, objects);
    if (this.ttls.length > 0) this.ttls = grown(this.ttls, this.isAlive.length);
  }

  private schedule(id: number, startsLife: boolean, ttl: number): void {
    if (this.ttls.length === 0) this.ttls = grown(this.ttls, this.isAlive.length);
    const { ttls } = this;
    if (startsLife || ttl > 0) ttls[id] = ttl;
    if (!startsLife && this.isAlive[id] === 1) return;
    if (ttls[id] > 0) this.deadlines.set(id, this.now + ttls[id]);
    else if (startsLife) this.deadlines.delete(id);
  }
}
