import { grown } from '../../base/memory.js';
import { parsePolicies } from '../../cache/registry.js';
import { ExactMisses } from '../../curve/exact/exact-misses.js';
import { recyclable } from '../../curve/exact/key-stack.js';
import type { KeySample, SampleReader } from '../../curve/sampling/key-sample.js';
import { lotOf, Serials } from '../../curve/sampling/serial-lots.js';
import { AccessBatch, IGNORED } from '../../trace/batch.js';
import { HASH_RANGE } from '../../trace/keys/key.js';

// Histograms lose the order of events, on which a policy's state depends. So the monitor also keeps a small sample of
// the accesses, and replays a few unlike policies on it at a fixed ladder of sizes. That alone is too coarse and too
// noisy to be a curve; the network learns how far to trust it, and what it implies for the other policies.

export const PROBED = ['fifo', '2q', 'arc', 'lfu'] as const;

/** The ladder, in 64ths of the footprint. */
const RUNGS = [1 / 8, 1 / 2, 1, 2, 3.5, 5.5, 8, 11, 14, 17, 20, 23, 26, 29, 32, 37, 43, 50, 57, 64];

/** The sample has up to this many accesses, or this share of them all if that is more, but never above the cap. */
export const PROBE_ACCESSES = 12_288;
const SHARE = 1 / 25;
/** Hot keys in the sample may stretch it this far past its share. */
const SLACK = 1.15;
const CAP = 2 ** 18;
const LOOP_CAP = 2 ** 15;
const KEPT_SHARE = 0.7;
/** A loop replays again only once this share of its sample is new. */
const STALE_SHARE = 0.2;

export interface ProbeResult {
  readonly rate: number;
  readonly keys: number;
  /** Rising, in blocks of the whole trace. */
  readonly sizes: readonly number[];
  /** At those sizes: LRU's miss ratios, and then those of PROBED. */
  readonly missRatios: readonly (readonly number[])[];
}

/** An entry of the sample: its key in two words, its key's lot, and its flags. */
const ENTRY = 4;

/** Reads the monitor's own sample of keys, and keeps the accesses to some of those. */
export class Probes implements SampleReader {
  private threshold = HASH_RANGE;
  private entries = new Int32Array(0);
  private length = 0;
  /** The entries at the front that have faded, and now only warm the caches. */
  private faded = 0;
  private fresh = 0;
  /** The accesses of the whole trace so far. */
  private seen = 0;
  private last: ProbeResult | undefined;
  private readonly serials = new Serials();

  constructor(
    private readonly sample: KeySample,
    private readonly isContinuous: boolean,
    private readonly least = PROBE_ACCESSES,
  ) {}

  private get rate(): number {
    return (this.sample.rate * this.threshold) / HASH_RANGE;
  }

  take(count: number): void {
    const { ids, size } = this.sample.stack;
    const serials = this.serials.upTo(size);
    this.entries = grown(this.entries, ENTRY * (this.length + count));
    for (let i = 0; i < count; i++) {
      const lot = lotOf((serials ? serials[ids[i]] : ids[i]) + 1);
      if (lot < this.threshold) this.keep(ids[i], lot, this.sample.flags[i], this.seen + i / this.sample.rate);
    }
    this.seen += count / this.sample.rate;
  }

  renumber(newIds: Int32Array): void {
    this.serials.renumber(newIds);
    this.sift();
  }

  private keep(id: number, lot: number, flags: number, seen: number): void {
    const { entries } = this;
    const { rows, keeps } = this.sample.stack;
    const at = ENTRY * this.length;
    // A key's third use in a row hits and changes little, so one very hot key cannot fill the sample.
    if (this.length >= 2 && entries[at - ENTRY + 2] === lot && entries[at - 2 * ENTRY + 2] === lot) return;
    entries[at] = rows[id * keeps];
    entries[at + 1] = rows[id * keeps + 1];
    entries[at + 2] = lot;
    entries[at + 3] = flags;
    this.fresh++;
    if (++this.length <= this.least) return;
    const { rate } = this;
    if (rate <= SHARE && this.length <= Math.min(SLACK * SHARE * seen, this.isContinuous ? LOOP_CAP : CAP)) return;
    this.threshold = Math.floor(this.threshold * Math.max(KEPT_SHARE, rate > SHARE ? SHARE / rate - 1e-9 : 0)) || 1;
    this.sift();
  }

  /** Drops the entries whose keys have left the sample. */
  private sift(): void {
    const { entries, length, faded, threshold, sample } = this;
    let kept = 0;
    this.faded = 0;
    for (let at = 0; at < ENTRY * length; at += ENTRY) {
      if (entries[at + 2] >= threshold || !sample.holds(entries[at], entries[at + 1])) continue;
      for (let word = 0; word < ENTRY; word++) entries[ENTRY * kept + word] = entries[at + word];
      kept++;
      if (at < ENTRY * faded) this.faded++;
    }
    this.length = kept;
    this.fresh *= kept / (length || 1);
  }

  /** Replay has no weights, so the oldest part of the sample fades altogether instead of all of it a little. */
  fade(factor: number): void {
    const counted = Math.round((this.length - this.faded) * factor);
    const faded = this.length - counted;
    const dropped = Math.max(0, faded - Math.ceil(Math.max(counted, this.least / 2)));
    this.entries.copyWithin(0, ENTRY * dropped, ENTRY * this.length);
    this.length -= dropped;
    this.faded = faded - dropped;
  }

  /** `accesses` is how many the whole trace counts. */
  result(accesses: number): ProbeResult {
    if (this.last && this.isContinuous && this.fresh < STALE_SHARE * (this.length - this.faded)) return this.last;
    const { rate, entries } = this;
    const [exact, recycle] = recyclable(() => new ExactMisses({ policies: parsePolicies(['lru', ...PROBED]) }));
    const batch = new AccessBatch((full) => exact.add(full));
    for (let i = 0, at = 0; i < this.length; i++, at += ENTRY) {
      batch.push(entries[at], entries[at + 1], i < this.faded ? IGNORED : entries[at + 3]);
    }
    batch.flush();
    const keys = exact.footprint();
    const sizes = [...new Set([...RUNGS.map((rung) => Math.ceil((rung * keys) / 64)), keys + 1])];
    const missRatios = exact.missesAt(sizes).map((misses) => misses.map((count) => count / rate / (accesses || 1)));
    recycle();
    this.fresh = 0;
    this.last = { rate, keys, sizes: sizes.map((size) => size / rate), missRatios };
    return this.last;
  }
}
