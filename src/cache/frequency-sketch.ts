import { grown } from '../base/grown.js';

const ROWS = 4;
/** A key's counters lie in one block, which has 16 for each row. */
const BLOCK = 64;
const MAX_COUNT = 15;
const COUNTERS_PER_OBJECT = 16;
/** Counts are halved after this many uses for each object held. */
const PERIOD = 10;

/** A count-min sketch with counts of four bits, which grows with the cache that it serves. */
export class FrequencySketch {
  private counters = new Uint8Array(BLOCK);
  private uses = 0;

  /** Counts a use of the key with this hash, in a cache that holds `objects`. */
  add(hash: number, objects: number): void {
    if (objects * COUNTERS_PER_OBJECT > this.counters.length) this.double();
    const { counters } = this;
    for (let row = 0; row < ROWS; row++) {
      const at = this.counterOf(hash, row);
      if (counters[at] < MAX_COUNT) counters[at]++;
    }
    if (++this.uses < PERIOD * (objects + 1)) return;
    for (let at = 0; at < counters.length; at++) counters[at] >>= 1;
    this.uses >>= 1;
  }

  count(hash: number): number {
    let least = MAX_COUNT;
    for (let row = 0; row < ROWS; row++) least = Math.min(least, this.counters[this.counterOf(hash, row)]);
    return least;
  }

  private counterOf(hash: number, row: number): number {
    const block = (hash << 6) & (this.counters.length - 1);
    return block + 16 * row + ((Math.imul(hash, 0x9e3779b1) >>> (16 + 4 * row)) & 15);
  }

  /** Each key's block is then where it was, or as far into the copy, so no count changes. */
  private double(): void {
    const { length } = this.counters;
    this.counters = grown(this.counters, 2 * length).copyWithin(length, 0, length);
  }
}
