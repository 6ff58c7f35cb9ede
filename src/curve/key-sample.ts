import { checkInteger, InputError } from '../base/errors.js';
import { AccessBatch, BATCH_ACCESSES } from '../trace/accesses.js';
import { HASH_RANGE, saltOf, sampleHash } from '../trace/key.js';
import { KeyTable } from '../trace/key-table.js';
import { LIMITS } from '../trace/limits.js';
import { StackDistance } from './stack-distance.js';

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
  /** Keys have left the sample: `newIds` has each old id's new one, or -1. */
  renumber?(newIds: Int32Array): void;
}

/** The share of a full sample that stays. Letting many keys go at once costs less than a heap would. */
const KEPT_SHARE = 0.8;

// A sample's by-products are used up before `feed` returns, so all samples can share the same space.
const FILTERED = new AccessBatch();
const POSITIONS = new Int32Array(BATCH_ACCESSES);
const EVERY_POSITION = Int32Array.from({ length: BATCH_ACCESSES }, (_, i) => i);
const IDS = new Int32Array(BATCH_ACCESSES);
const DISTANCES = new Int32Array(BATCH_ACCESSES);

export function checkRate(rate: number): number {
  if (typeof rate === 'number' && rate > 0 && rate <= 1) return rate;
  throw new InputError(`the sampling rate must be above 0 and at most 1, not ${rate}`);
}

/** Copies the accesses from `start` on whose key hashes below `threshold`. `source` may be `target`. */
export function filterBatch(
  source: AccessBatch,
  start: number,
  threshold: number,
  salt: number,
  target: AccessBatch,
): void {
  const { keys, flags, length } = source;
  let kept = 0;
  for (let i = start; i < length; i++) {
    const low = keys[2 * i];
    const high = keys[2 * i + 1];
    if (sampleHash(low, high, salt) >= threshold) continue;
    target.keys[2 * kept] = low;
    target.keys[2 * kept + 1] = high;
    target.flags[kept] = flags[i];
    POSITIONS[kept++] = i;
  }
  target.length = kept;
}

/** Moves each kept key's `stride` values to its new id, and clears the rest. */
export function renumberRows(rows: Int32Array | Float64Array, stride: number, newIds: Int32Array): void {
  let end = 0;
  for (let id = 0; id < newIds.length; id++) {
    if (newIds[id] >= 0) for (let i = 0; i < stride; i++) rows[end++] = rows[id * stride + i];
  }
  rows.fill(0, end);
}

/**
 * Spatial sampling (Waldspurger et al., FAST 2015): all the accesses to those keys whose hash is below a threshold.
 * It numbers the keys, can measure their stack distances, and lowers the threshold to stay within `maxKeys`.
 */
export class KeySample {
  readonly table = new KeyTable();
  readonly ids = IDS;
  /** Stack distances within the sample, if measured. */
  readonly distances = DISTANCES;
  flags = FILTERED.flags;
  /** Where each entry lies in the batch being fed. */
  positions = POSITIONS;
  private threshold: number;
  private readonly salt: number;
  private readonly maxKeys: number;
  private readonly horizon: number;
  private readonly stack: StackDistance | undefined;

  constructor(settings: SampleSettings, measuresDistances: boolean) {
    this.threshold = Math.ceil(checkRate(settings.rate ?? 1) * HASH_RANGE);
    this.salt = saltOf(settings.seed ?? 0);
    this.maxKeys = checkInteger('--max-keys', settings.maxKeys ?? LIMITS.distinctKeys + 1, 16);
    this.horizon = settings.horizon ?? Number.POSITIVE_INFINITY;
    this.stack = measuresDistances ? new StackDistance() : undefined;
  }

  get rate(): number {
    return this.threshold / HASH_RANGE;
  }

  footprint(): number {
    return this.table.size / this.rate;
  }

  feed(batch: AccessBatch, reader: SampleReader): void {
    for (let start = 0; ; ) {
      const whole = this.threshold === HASH_RANGE && start === 0;
      if (!whole) filterBatch(batch, start, this.threshold, this.salt, FILTERED);
      const { keys, flags, length } = whole ? batch : FILTERED;
      this.flags = flags;
      this.positions = whole ? EVERY_POSITION : POSITIONS;
      const end = this.table.intern(keys, 0, length, IDS, this.maxKeys);
      this.stack?.measure(IDS, 0, end, DISTANCES);
      reader.take(end);
      if (end === length) return;
      // The batch is filtered again from the access that did not fit, so that its boundaries cannot matter.
      start = this.positions[end];
      this.thin(reader);
    }
  }

  private thin(reader: SampleReader): void {
    const { keys, size } = this.table;
    const hashes = new Int32Array(size);
    for (let id = 0; id < size; id++) hashes[id] = sampleHash(keys[2 * id], keys[2 * id + 1], this.salt);
    const tooDeep = size - Math.ceil(this.horizon * this.rate);
    if (this.stack && tooDeep > 0) {
      const ranks = this.stack.ranks();
      for (let id = 0; id < size; id++) if (ranks[id] < tooDeep) hashes[id] = HASH_RANGE;
    }
    const left = size - (this.stack ? Math.max(0, tooDeep) : 0);
    if (left > KEPT_SHARE * size) this.threshold = Math.floor((this.threshold * KEPT_SHARE * size) / left) || 1;
    let kept = 0;
    const newIds = hashes.map((hash) => (hash < this.threshold && kept < size - 1 ? kept++ : -1));
    this.table.renumber(newIds);
    this.stack?.renumber(newIds);
    reader.renumber?.(newIds);
  }
}
