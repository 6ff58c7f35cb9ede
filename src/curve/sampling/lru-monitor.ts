import { bitCount } from '../../base/bits.js';
import { checkInteger } from '../../base/errors.js';
import { checkMemory } from '../../base/memory.js';
import { type AccessBatch, countedIn, DELETE, IGNORED } from '../../trace/batch.js';
import { HASH_RANGE, saltOf, sampleHash } from '../../trace/keys/key.js';
import { asLru, type Curve, curveOf } from '../curve.js';
import type { Estimator, Job } from '../estimator.js';
import { checkRate, type SampleSettings } from './key-sample.js';
import { LogHistogram } from './log-histogram.js';
import type { Sample } from './sample-size.js';

// An entry of the table is three words: the key, and the slot of its last use plus one. That is 0 if it is empty.
const WORDS = 3;
const SLOT = 2;
const DELETED = -1;
const KEPT_SHARE = 0.8;

/**
 * LRU's curve for a loop, as SHARDS finds it. It is KeyStack's method in plain arrays that start at a few hundred
 * bytes, since a loop may have thousands of tenants, and each WebAssembly memory takes gigabytes of address space.
 */
export class LruMonitor implements Estimator {
  accesses = 0;
  private cold = 0;
  private readonly distances = new LogHistogram();
  private table = new Int32Array(WORDS * 16);
  private keys = 0;
  /** A bit for each slot whose key has been used again, and a Fenwick tree that counts those of each word. */
  private holes = new Int32Array(2);
  private tree = new Int32Array(3);
  private holeCount = 0;
  private now = 0;
  private threshold: number;
  private readonly salt: number;
  private readonly maxKeys: number;

  constructor(
    private readonly job: Job,
    private readonly method: string,
    private readonly settings: SampleSettings & { maxKeys: number },
  ) {
    this.threshold = Math.ceil(checkRate(settings.rate ?? 1) * HASH_RANGE);
    this.salt = saltOf(settings.seed ?? 0);
    this.maxKeys = checkInteger('--max-keys', settings.maxKeys, 16);
  }

  private get rate(): number {
    return this.threshold / HASH_RANGE;
  }

  add(batch: AccessBatch): void {
    const { keys, flags, length } = batch;
    const { salt } = this;
    this.accesses += countedIn(batch);
    for (let i = 0; i < length; i++) {
      const hash = sampleHash(keys[2 * i], keys[2 * i + 1], salt);
      if (hash < this.threshold) this.use(keys[2 * i], keys[2 * i + 1], hash, flags[i]);
    }
  }

  footprint(): number {
    return this.keys / this.rate;
  }

  sample(): Sample {
    return { keys: this.keys, rate: this.rate, resolution: 1 / this.rate };
  }

  fade(factor: number): void {
    this.accesses *= factor;
    this.cold *= factor;
    this.distances.scale(factor);
  }

  breakpoints(most: number): number[] {
    return this.distances.breakpoints(most);
  }

  estimate(sizes: readonly number[]): Curve[] {
    const tail = this.distances.tail();
    // A sample that is too long or short is so by its hot keys, which miss only at the least sizes.
    const missRatios = sizes.map((size) =>
      size === 0 ? 1 : Math.min(1, (this.cold + tail(size)) / (this.accesses || 1)),
    );
    return this.job.policies.map((policy) => asLru(curveOf(policy, this.method, sizes, missRatios)));
  }

  private use(low: number, high: number, hash: number, flags: number): void {
    const { table, now } = this;
    const at = this.entryOf(low, high, hash);
    const slot = table[at + SLOT] - 1;
    const weight = flags & IGNORED ? 0 : HASH_RANGE / this.threshold;
    if (slot >= 0) {
      const later = now - slot - 1 - (this.holeCount - this.holesBefore(slot));
      if (weight > 0) this.distances.add(later * weight, weight);
      this.addHole(slot);
    } else {
      this.cold += weight;
    }
    if (flags & DELETE) {
      if (slot >= 0) table[at + SLOT] = DELETED;
      return;
    }
    if (slot === -1) this.keys++;
    table[at] = low;
    table[at + 1] = high;
    table[at + SLOT] = ++this.now;
    if (this.keys >= this.maxKeys || 2 * WORDS * this.keys > table.length) this.rebuild();
    else if (this.now === 32 * this.holes.length) this.squeeze();
  }

  /** Where the key is, or the empty entry at which it belongs. */
  private entryOf(low: number, high: number, hash: number): number {
    const { table } = this;
    let at = WORDS * (hash & (table.length / WORDS - 1));
    while (table[at + SLOT] !== 0 && (table[at] !== low || table[at + 1] !== high))
      at = at + WORDS === table.length ? 0 : at + WORDS;
    return at;
  }

  private holesBefore(slot: number): number {
    const { tree } = this;
    let count = bitCount(this.holes[slot >> 5] & ~(-1 << slot));
    for (let at = slot >> 5; at > 0; at &= at - 1) count += tree[at];
    return count;
  }

  private addHole(slot: number): void {
    const { tree } = this;
    this.holes[slot >> 5] |= 1 << slot;
    for (let at = (slot >> 5) + 1; at < tree.length; at += at & -at) tree[at]++;
    this.holeCount++;
  }

  /** Closes up the holes: each key's slot becomes its rank in the order of last use. */
  private squeeze(): void {
    const { table, holes, tree } = this;
    for (let word = 0, before = 0; word < holes.length; before += bitCount(holes[word++])) tree[word] = before;
    for (let at = SLOT; at < table.length; at += WORDS) {
      const slot = table[at] - 1;
      if (slot >= 0) table[at] -= tree[slot >> 5] + bitCount(holes[slot >> 5] & ~(-1 << slot));
    }
    this.now -= this.holeCount;
    this.holeCount = 0;
    holes.fill(0);
    tree.fill(0);
  }

  /** Makes room for more keys. At the bound, it forgets those beyond the horizon, and then lowers the rate. */
  private rebuild(): void {
    this.squeeze();
    const { table: old, now: alive } = this;
    const isFull = this.keys >= this.maxKeys;
    const tooDeep = isFull
      ? Math.max(0, alive - Math.ceil((this.settings.horizon ?? alive / this.rate) * this.rate))
      : 0;
    const share = (KEPT_SHARE * this.maxKeys) / (alive - tooDeep);
    if (isFull && share < 1) this.threshold = Math.floor(this.threshold * share) || 1;
    const entries = (isFull || 4 * WORDS * alive < old.length ? 1 : 2) * (old.length / WORDS);
    checkMemory(4 * WORDS * entries);
    this.table = new Int32Array(WORDS * entries);
    this.holes = new Int32Array(entries / 8);
    this.tree = new Int32Array(entries / 8 + 1);
    this.keys = 0;
    for (let from = 0; from < old.length; from += WORDS) {
      const slot = old[from + SLOT] - 1;
      if (slot < 0) continue;
      const hash = sampleHash(old[from], old[from + 1], this.salt);
      if (slot < tooDeep || hash >= this.threshold) {
        this.addHole(slot);
        continue;
      }
      const at = this.entryOf(old[from], old[from + 1], hash);
      for (let word = 0; word < WORDS; word++) this.table[at + word] = old[from + word];
      this.keys++;
    }
  }
}
