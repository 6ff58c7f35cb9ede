import { textKey } from './key.js';
import { KeyTable } from './key-table.js';

const MOST_SPELLINGS = 1 << 21;

/** Remembers a number for each run of bytes, so that a field whose text has been seen before costs no string. */
export class Spellings {
  private readonly table = new KeyTable();
  private readonly numbers: number[] = [];
  private readonly key = new Int32Array(2);
  /** The last short one that was found, since rows often repeat the one before. */
  private readonly last = new Uint8Array(64);
  private lastLength = -1;
  private lastScope = 0;
  private lastNumber = -1;

  /** The number that was kept for these bytes within `scope`, or -1. */
  find(bytes: Uint8Array, start: number, end: number, scope = 0): number {
    const { key, last } = this;
    const length = end - start;
    if (length === this.lastLength && scope === this.lastScope) {
      let i = 0;
      while (i < length && bytes[start + i] === last[i]) i++;
      if (i === length) return this.lastNumber;
    }
    textKey(bytes, start, end, key, 0);
    key[1] ^= Math.imul(scope, 0x9e3779b1);
    const id = this.table.find(key[0], key[1]);
    if (id < 0) return -1;
    if (length <= last.length) {
      for (let i = 0; i < length; i++) last[i] = bytes[start + i];
      this.lastLength = length;
      this.lastScope = scope;
      this.lastNumber = this.numbers[id];
    }
    return this.numbers[id];
  }

  /** Keeps a number of 0 or more for the bytes that `find` has just missed, and returns it. */
  keep(number: number): number {
    if (this.table.size < MOST_SPELLINGS) this.numbers[this.table.internOne(this.key)] = number;
    return number;
  }
}
