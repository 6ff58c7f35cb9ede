import { hasFewAddresses, KernelInstance } from '../../base/kernel.js';
import { renumberRows } from '../../base/memory.js';
import { LIMITS } from '../limits.js';
import { KeyTable, tooManyKeys } from './key-table.js';

/** The part of kernels/stack.ts that numbers keys. */
export interface NumberingExports {
  keyCount(): number;
  rebuild(first: number, bytesEach: number, keys: number, capacity: number, memoryEnd: number): void;
  intern(keys: number, ids: number, from: number, to: number, room: number): number;
}

const AT_ONCE = 4096;
// The kernel's memory, in bytes: some keys, their ids, the key of each id, and the hash table.
const IDS = 8 * AT_ONCE;
const ROWS = IDS + 4 * AT_ONCE;

/**
 * Numbers keys as its plain twin `KeyTable` does, in under half the time. It has a WebAssembly memory of its own, so
 * it is for a whole trace's keys and not for small tables.
 */
export class KeyNumbers {
  size = 0;
  /** The key of each id: low word, high word. This view is replaced as the table grows. */
  keys = new Int32Array(0);
  private words = new Int32Array(0);
  private capacity = AT_ONCE;
  private readonly kernel = new KernelInstance<NumberingExports>('stack');

  constructor() {
    this.index();
  }

  /** Writes the ids of the first `count` keys to `ids`. */
  intern(keys: Int32Array, count: number, ids: Int32Array): void {
    const { exports } = this.kernel;
    for (let from = 0; from < count; ) {
      const given = Math.min(AT_ONCE, count - from);
      this.words.set(keys.subarray(2 * from, 2 * (from + given)));
      const taken = exports.intern(0, IDS, 0, given, this.capacity);
      ids.set(this.words.subarray(IDS / 4, IDS / 4 + taken), from);
      this.size = exports.keyCount();
      from += taken;
      if (taken === given) continue;
      if (this.size >= LIMITS.distinctKeys) throw tooManyKeys();
      this.capacity *= 2;
      this.index();
    }
  }

  /** Keeps the keys whose entry in `newIds` is not negative, under those ids, which must keep their order. */
  renumber(newIds: Int32Array): void {
    this.size = renumberRows(this.keys, 2, newIds);
    this.index();
  }

  private index(): void {
    // For each key, its 8 bytes and two entries of the hash table. The kernel keeps 128 bytes at the end for itself.
    const end = ROWS + 16 * this.capacity + 128;
    const memory = this.kernel.reserve(end);
    this.words = new Int32Array(memory, 0, ROWS / 4);
    this.keys = new Int32Array(memory, ROWS, 2 * this.capacity);
    this.kernel.exports.rebuild(ROWS, 8, this.size, this.capacity, end);
  }
}

/** A table for all of a trace's keys. Under `ulimit -v`, one more WebAssembly memory could take the last addresses. */
export function tableForTrace(): KeyNumbers | KeyTable {
  return hasFewAddresses() ? new KeyTable() : new KeyNumbers();
}
