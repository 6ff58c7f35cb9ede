import { grown } from './grown.js';

/** A binary heap of small integers, with the lowest key on top. Among equal keys, the one set first comes first. */
export class IndexedHeap {
  length = 0;
  private ids = new Int32Array(16);
  /** For each entry, its key and when that was set. */
  private ranks = new Float64Array(32);
  /** For each id, its entry plus one. */
  private places = new Int32Array(16);
  private clock = 0;

  /** The heap must not be empty. */
  get top(): number {
    return this.ids[0];
  }

  /** Infinite if the heap is empty. */
  get topKey(): number {
    return this.length > 0 ? this.ranks[0] : Number.POSITIVE_INFINITY;
  }

  has(id: number): boolean {
    return id < this.places.length && this.places[id] > 0;
  }

  keyOf(id: number): number {
    return this.ranks[2 * (this.places[id] - 1)];
  }

  set(id: number, key: number): void {
    if (!this.has(id)) {
      this.places = grown(this.places, id + 1);
      this.ids = grown(this.ids, this.length + 1);
      this.ranks = grown(this.ranks, 2 * this.length + 2);
      this.places[id] = ++this.length;
    }
    this.sift(this.places[id] - 1, id, key, this.clock++);
  }

  delete(id: number): void {
    if (!this.has(id)) return;
    const at = this.places[id] - 1;
    const last = --this.length;
    this.places[id] = 0;
    if (at < last) this.sift(at, this.ids[last], this.ranks[2 * last], this.ranks[2 * last + 1]);
  }

  private precedes(at: number, key: number, time: number): boolean {
    return this.ranks[2 * at] < key || (this.ranks[2 * at] === key && this.ranks[2 * at + 1] < time);
  }

  private sift(from: number, id: number, key: number, time: number): void {
    const { ids, ranks, length } = this;
    let at = from;
    for (; at > 0 && !this.precedes((at - 1) >> 1, key, time); at = (at - 1) >> 1) {
      const parent = (at - 1) >> 1;
      this.put(at, ids[parent], ranks[2 * parent], ranks[2 * parent + 1]);
    }
    for (let child = 2 * at + 1; child < length; at = child, child = 2 * at + 1) {
      if (child + 1 < length && this.precedes(child + 1, ranks[2 * child], ranks[2 * child + 1])) child++;
      if (!this.precedes(child, key, time)) break;
      this.put(at, ids[child], ranks[2 * child], ranks[2 * child + 1]);
    }
    this.put(at, id, key, time);
  }

  private put(at: number, id: number, key: number, time: number): void {
    this.ids[at] = id;
    this.ranks[2 * at] = key;
    this.ranks[2 * at + 1] = time;
    this.places[id] = at + 1;
  }
}
