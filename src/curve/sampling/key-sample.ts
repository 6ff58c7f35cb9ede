import { checkInteger, InputError, shown } from '../../base/errors.js';
import { startKernel } from '../../base/kernel.js';
import { AccessBatch, BATCH_ACCESSES } from '../../trace/batch.js';
import { HASH_RANGE, saltOf, sampleHash } from '../../trace/keys/key.js';
import { LIMITS } from '../../trace/limits.js';
import { Keeps, KeyStack } from '../exact/key-stack.js';
import type { Sample } from './sample-size.js';

export interface SampleSettings {
  readonly rate?: number;
  readonly maxKeys?: number;
  readonly seed?: number;
  /** A key that is deeper in the LRU stack than this may be forgotten, which spares the rate in an endless run. */
  readonly horizon?: number;
}

/** Takes the accesses of a sample. */
export interface SampleReader {
  /** The first `count` entries of the sample's arrays are ready, all drawn at its present rate. */
  take(count: number): void;
  /** Keys are about to leave the sample: `newIds` has each old id's new one, or -1. */
  renumber?(newIds: Int32Array): void;
}

/** The share of a full sample that stays. Letting many keys go at once costs less than a heap would. */
const KEPT_SHARE = 0.8;

// A sample's by-products are used up before `feed` returns, so all samples can share the same space.
const FILTERED = new AccessBatch();
const POSITIONS = new Int32Array(BATCH_ACCESSES);
const EVERY_POSITION = Int32Array.from({ length: BATCH_ACCESSES }, (_, i) => i);

interface SampleExports {
  pick(keys: number, from: number, to: number, threshold: number, salt: number, positions: number): number;
}

/** In the memory of kernels/sample.ts, the word at which the picked positions follow the keys. */
const PICKED = 2 * BATCH_ACCESSES;

export function checkRate(rate: number): number {
  if (typeof rate === 'number' && rate > 0 && rate <= 1) return rate;
  throw new InputError(`the sampling rate must be above 0 and at most 1, not ${shown(rate)}`);
}

/** Copies the accesses from `start` on whose key hashes below `threshold`. `source` may be `target`. */
export function filterBatch(
  source: AccessBatch,
  start: number,
  threshold: number,
  salt: number,
  target: AccessBatch,
): void {
  const { keys, length } = source;
  const { exports, words } = startKernel<SampleExports>('sample', 4 * (PICKED + BATCH_ACCESSES + 1));
  words.set(keys.subarray(0, 2 * length));
  const count = exports.pick(0, start, length, threshold, salt, 4 * PICKED);
  POSITIONS.set(words.subarray(PICKED, PICKED + count));
  target.pickFrom(source, POSITIONS, count);
}

/**
 * Spatial sampling (Waldspurger et al., FAST 2015): all the accesses to those keys whose hash is below a threshold.
 * It numbers the keys, can measure their stack distances, and lowers the threshold to stay within `maxKeys`.
 */
export class KeySample {
  /** The sampled keys, with their ids and stack distances within the sample. */
  readonly stack: KeyStack;
  flags: Uint8Array = FILTERED.flags;
  /** Where each entry lies in the batch being fed. */
  positions = POSITIONS;
  private threshold: number;
  private isBounded = false;
  private readonly salt: number;
  private readonly maxKeys: number;
  private readonly horizon: number;

  constructor(settings: SampleSettings, keeps: Keeps, spaceBytes = 0) {
    this.threshold = Math.ceil(checkRate(settings.rate ?? 1) * HASH_RANGE);
    this.salt = saltOf(settings.seed ?? 0);
    this.maxKeys = checkInteger('--max-keys', settings.maxKeys ?? LIMITS.distinctKeys + 1, 16);
    this.horizon = (keeps >= Keeps.distances && settings.horizon) || Number.POSITIVE_INFINITY;
    this.stack = new KeyStack(keeps, spaceBytes);
  }

  get rate(): number {
    return this.threshold / HASH_RANGE;
  }

  footprint(): number {
    return this.stack.size / this.rate;
  }

  extent(): Sample {
    return { keys: this.stack.size, rate: this.rate, resolution: 1 / this.rate, isBounded: this.isBounded };
  }

  holds(low: number, high: number): boolean {
    return this.threshold === HASH_RANGE || sampleHash(low, high, this.salt) < this.threshold;
  }

  feed(batch: AccessBatch, reader: SampleReader): void {
    for (let start = 0; ; ) {
      const whole = this.threshold === HASH_RANGE && start === 0;
      if (!whole) filterBatch(batch, start, this.threshold, this.salt, FILTERED);
      const sampled = whole ? batch : FILTERED;
      this.flags = sampled.flags;
      this.positions = whole ? EVERY_POSITION : POSITIONS;
      const count = this.stack.add(sampled, this.maxKeys);
      reader.take(count);
      if (count === sampled.length) return;
      // The batch is filtered again from the access that did not fit, so that its boundaries cannot matter.
      start = this.positions[count];
      this.thin(reader);
    }
  }

  private thin(reader: SampleReader): void {
    const { rows, keeps, size } = this.stack;
    this.isBounded = true;
    const tooDeep = Math.max(0, size - Math.ceil(this.horizon * this.rate));
    const rankOf = tooDeep > 0 ? this.stack.ranks() : undefined;
    const left = size - tooDeep;
    if (left > KEPT_SHARE * size) this.threshold = Math.floor((this.threshold * KEPT_SHARE * size) / left) || 1;
    const newIds = new Int32Array(size);
    for (let id = 0, kept = 0; id < size; id++) {
      const isSampled = this.holds(rows[id * keeps], rows[id * keeps + 1]);
      // One key at least must go, or there would be no room for the next.
      newIds[id] = isSampled && (!rankOf || rankOf(id) >= tooDeep) && kept < size - 1 ? kept++ : -1;
    }
    reader.renumber?.(newIds);
    this.stack.renumber(newIds);
  }
}
