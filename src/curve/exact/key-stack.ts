import { KernelInstance } from '../../base/kernel.js';
import { renumberRows } from '../../base/memory.js';
import { type AccessBatch, BATCH_ACCESSES } from '../../trace/batch.js';
import type { NumberingExports } from '../../trace/keys/key-numbers.js';
import { tooManyKeys } from '../../trace/keys/key-table.js';
import { LIMITS } from '../../trace/limits.js';

/** The stack distance of a first access. */
export const COLD = -1;

interface StackExports extends NumberingExports {
  measure(ids: number, distances: number, count: number): void;
  squeeze(): void;
  monitor(
    space: number,
    ids: number,
    distances: number,
    flags: number,
    count: number,
    known: number,
    weight: number,
    inDetail: boolean,
  ): number;
}

/** What is kept of each key, as the words in its row. */
export const Keeps = { ids: 2, distances: 3, history: 6 } as const;
export type Keeps = (typeof Keeps)[keyof typeof Keeps];
const SLOT = 2;

// The memory, in bytes: a batch and its results, space for a monitor, then the rows and all that is derived from them.
const KEYS = 0;
const IDS = KEYS + 8 * BATCH_ACCESSES;
const DISTANCES = IDS + 4 * BATCH_ACCESSES;
const FLAGS = DISTANCES + 4 * BATCH_ACCESSES;
const SPACE = FLAGS + BATCH_ACCESSES;

/** Four slots for each key must leave room for a batch. */
const LEAST_CAPACITY = BATCH_ACCESSES / 2;

/** Stacks that are done with, the last first to be reused. Only a few are kept, and none that is large. */
const spares = new Map<Keeps, KeyStack[]>();
const MOST_SPARES = 4;
const MOST_SPARE_KEYS = 2 ** 20;
let made: KeyStack[] | undefined;

export function dropSpareStacks(): void {
  spares.clear();
}

/**
 * Runs `make`, and returns its result with a function to call once that will never be used again. Later stacks then
 * take over the memory of those that it made, as fresh pages cost about as much as a window's whole work.
 */
export function recyclable<T>(make: () => T): [result: T, recycle: () => void] {
  const stacks: KeyStack[] = [];
  made = stacks;
  try {
    const recycle = (): void => {
      for (const stack of stacks.splice(0).reverse()) {
        const kept = spares.get(stack.keeps) ?? [];
        if (stack.capacity <= MOST_SPARE_KEYS) spares.set(stack.keeps, [...kept, stack].slice(-MOST_SPARES));
      }
    };
    return [make(), recycle];
  } finally {
    made = undefined;
  }
}

/**
 * Numbers keys in order of first use, and measures LRU stack distances (Mattson et al., 1970), in kernels/stack.ts.
 *
 * Each access takes the next slot in time, and leaves a hole in the slot of its key's previous use. The distance is
 * then the keys whose slots are later than that one, which a tree over the holes counts. When the slots run out, the
 * holes are squeezed away, so memory follows the footprint and not the length of the trace.
 */
export class KeyStack {
  size = 0;
  /** Views of the kernel's memory. They are replaced as it grows, so none may be kept across `add`. */
  ids = new Int32Array(0);
  distances = new Int32Array(0);
  rows = new Int32Array(0);
  space = new Uint8Array(0);
  private words = new Int32Array(0);
  /** The keys that there is room for. */
  capacity = LEAST_CAPACITY;
  private readonly kernel: KernelInstance<StackExports>;

  constructor(
    readonly keeps: Keeps,
    private readonly spaceBytes = 0,
  ) {
    const spare = spares.get(keeps)?.pop();
    this.kernel = spare?.kernel ?? new KernelInstance('stack');
    // The next window is likely to have about as many keys as the last.
    while (spare && this.capacity < spare.size) this.capacity *= 2;
    this.rebuild();
    if (spare) this.space.fill(0);
    made?.push(this);
  }

  /** Takes a batch's accesses, up to one whose key would make more than `maxKeys`. Returns how many it took. */
  add({ keys, length }: AccessBatch, maxKeys: number): number {
    const { exports } = this.kernel;
    this.words.set(keys.subarray(0, 2 * length), KEYS / 4);
    let count = 0;
    for (;;) {
      count = exports.intern(KEYS, IDS, count, length, Math.min(maxKeys, this.capacity));
      this.size = exports.keyCount();
      if (count === length || this.size >= maxKeys) break;
      if (this.size >= LIMITS.distinctKeys) throw tooManyKeys();
      // Growing rehashes every key, so while that is cheap in memory it is done less often.
      this.capacity *= this.capacity < 2 ** 15 ? 4 : 2;
      this.rebuild();
    }
    if (this.keeps >= Keeps.distances) exports.measure(IDS, DISTANCES, count);
    return count;
  }

  /** Adds the accesses just taken to the histograms in `space`. Returns how many were counted first uses. */
  monitor(flags: Uint8Array, count: number, known: number, weight: number, inDetail: boolean): number {
    new Uint8Array(this.words.buffer, FLAGS).set(flags.subarray(0, count));
    return this.kernel.exports.monitor(SPACE, IDS, DISTANCES, FLAGS, count, known, weight, inDetail);
  }

  /** For each id, its place in the order of last use: 0 for the least recent. */
  ranks(): (id: number) => number {
    this.kernel.exports.squeeze();
    return (id) => this.rows[id * this.keeps + SLOT];
  }

  /** Keeps the keys whose entry in `newIds` is not negative, under those ids, which must keep their order. */
  renumber(newIds: Int32Array): void {
    this.size = renumberRows(this.rows, this.keeps, newIds);
    this.rebuild();
  }

  private rebuild(): void {
    const { capacity, keeps, spaceBytes } = this;
    const first = SPACE + spaceBytes;
    // For each key: its row, two entries of the hash table, and under a byte for four slots and their tree.
    const end = first + capacity * (4 * keeps + 8 + 1) + 1024;
    const memory = this.kernel.reserve(end);
    this.words = new Int32Array(memory, 0, SPACE / 4);
    this.ids = new Int32Array(memory, IDS, BATCH_ACCESSES);
    this.distances = new Int32Array(memory, DISTANCES, BATCH_ACCESSES);
    this.space = new Uint8Array(memory, SPACE, spaceBytes);
    this.rows = new Int32Array(memory, first, capacity * keeps);
    this.kernel.exports.rebuild(first, 4 * keeps, this.size, capacity, end);
  }
}
