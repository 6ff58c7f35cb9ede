import { grown, prefetch } from '../../base/memory.js';

/** What a cache of no limit would hold. */
export class LiveBytes {
  total = 0;
  /** The least cache that never has to evict. */
  peak = 0;
  private sizes = new Float64Array(16);

  prefetch(ids: Int32Array, count: number): void {
    prefetch(this.sizes, ids, count);
  }

  /** 0 for an object that is not alive. */
  sizeOf(id: number): number {
    return id < this.sizes.length ? this.sizes[id] : 0;
  }

  /** Gives an object a size, or with 0 deletes it. Returns whether it was alive. */
  set(id: number, bytes: number): boolean {
    if (id >= this.sizes.length) this.sizes = grown(this.sizes, id + 1);
    const before = this.sizes[id];
    this.sizes[id] = bytes;
    this.total += bytes - before;
    if (this.total > this.peak) this.peak = this.total;
    return before > 0;
  }
}
