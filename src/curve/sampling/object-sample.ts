import { checkInteger } from '../../base/errors.js';
import { grown, renumberRows } from '../../base/memory.js';
import { type AccessBatch, BATCH_ACCESSES, BORROWED_SIZE, DELETE, IGNORED, RENEWAL, WRITE } from '../../trace/batch.js';
import { HASH_RANGE, saltOf, sampleHash } from '../../trace/keys/key.js';
import { KeyTable } from '../../trace/keys/key-table.js';
import { LIMITS } from '../../trace/limits.js';
import { Lives } from '../../trace/objects/lives.js';
import type { FollowedKeys } from '../../trace/trace.js';
import { checkRate, type SampleSettings } from './key-sample.js';
import type { Sample } from './sample-size.js';

/** Takes the objects of a sample, whose ids are dense. */
export interface ObjectReader {
  /**
   * An object is used. It now stands for `scale` objects, or has left the sample if that is 0. It stood for
   * `scaleBefore`, which is 0 if it was not alive or not in the sample.
   */
  use(id: number, bytes: number, flags: number, scale: number, scaleBefore: number): void;
  remove(id: number): void;
  /** For a sample that thins. The least LRU cache that still holds an object. */
  depthOf?(id: number): number;
  /** `newIds` has each old id's new one, or -1; `weights` has, by new id, bytes times scale. */
  renumber?(newIds: Int32Array, weights: Float64Array): void;
}

/** At a fixed rate, this many objects are all kept at first, to learn their mean size. */
const SURVEYED = 256;
const KEPT_SHARE = 0.8;
const IDS = new Int32Array(BATCH_ACCESSES);
const KEY = new Int32Array(2);

/**
 * Numbers objects, and can keep to a sample of them in bounded memory. Half of an object's chance is the same for all
 * and half goes by its present size, so that the few huge ones are seen. It also ends the lives of objects that come
 * from a running program.
 */
export class ObjectSample implements FollowedKeys {
  /** The bytes of the accesses that count, but for those with a borrowed size. */
  sizedBytes = 0;
  /** How many those are; and of the ones in the sample, the number and the bytes that they stand for. */
  private readonly borrowed = { all: 0, sampled: 0, bytes: 0 };
  readonly table = new KeyTable();
  /** For each id, its bytes if it is alive and in the sample, or else 0. */
  private sizes = new Float64Array(16);
  private lives: Lives | undefined;
  /** The chance of an object of the mean size. */
  private rate = Number.POSITIVE_INFINITY;
  private meanBytes = 1;
  private largest = 0;
  private readonly givenRate: number;
  private readonly maxKeys: number;
  private readonly salt: number;

  constructor(
    private readonly settings: SampleSettings,
    private readonly reader: ObjectReader,
    private readonly usualBytes?: () => number,
  ) {
    this.givenRate = checkRate(settings.rate ?? 1);
    this.maxKeys = checkInteger('--max-keys', settings.maxKeys ?? LIMITS.distinctKeys + 1, 16);
    this.salt = saltOf(settings.seed ?? 0);
  }

  get requestedBytes(): number {
    const { all, sampled, bytes } = this.borrowed;
    return this.sizedBytes + Math.round((all * bytes) / (sampled || 1));
  }

  get leastRoom(): number {
    return this.settings.maxKeys ?? 0;
  }

  follows(low: number, high: number): boolean {
    return this.table.find(low, high) >= 0;
  }

  extent(): Sample {
    return {
      keys: this.table.size,
      rate: Math.min(1, this.rate),
      resolution: this.meanBytes / this.rate,
      isBounded: this.rate < this.givenRate,
    };
  }

  feed(batch: AccessBatch): void {
    const { keys, flags, length, bytes, times, ttls } = batch;
    if (!bytes) return;
    if (times) this.lives ??= new Lives();
    const { lives, table } = this;
    const usual = this.usualBytes?.() ?? 1;
    const takesAll = this.rate === Number.POSITIVE_INFINITY && table.size + length < this.room();
    if (takesAll) table.internScattered(keys, length, IDS);
    for (let i = 0; i < length; i++) {
      if (lives && times)
        for (let id = lives.nextExpired(times[i]); id >= 0; id = lives.nextExpired(times[i])) this.remove(id);
      if (!takesAll && table.size >= this.room()) this.thin();
      const lot = takesAll ? 0 : sampleHash(keys[2 * i], keys[2 * i + 1], this.salt) / HASH_RANGE;
      // Most accesses are to objects that were never drawn, and those need no look-up.
      let id = takesAll ? IDS[i] : lot < this.chanceOf(this.largest) ? table.find(keys[2 * i], keys[2 * i + 1]) : -1;
      if (flags[i] & DELETE) {
        if (id >= 0) this.remove(id);
        continue;
      }
      if (flags[i] & RENEWAL) {
        if (id >= 0 && ttls) lives?.renew(id, ttls[i]);
        continue;
      }
      const isCounted = !(flags[i] & IGNORED);
      const isBorrowed = isCounted && (flags[i] & BORROWED_SIZE) !== 0;
      if (isBorrowed) this.borrowed.all++;
      else if (isCounted) this.sizedBytes += bytes[i];
      if (id < 0) {
        if (lot >= this.chanceOf(bytes[i] || usual)) continue;
        KEY.set(keys.subarray(2 * i, 2 * i + 2));
        id = table.internOne(KEY);
      }
      if (id >= this.sizes.length) this.sizes = grown(this.sizes, id + 1);
      const size = (lives && ttls ? lives.use(id, (flags[i] & WRITE) !== 0, bytes[i], ttls[i]) : bytes[i]) || usual;
      if (size > this.largest) this.largest = size;
      const chance = this.chanceOf(size);
      const scale = lot < chance ? 1 / chance : 0;
      const before = this.sizes[id];
      this.sizes[id] = scale > 0 ? size : 0;
      if (isCounted && bytes[i] === 0) this.sizedBytes += size * scale;
      if (isBorrowed) {
        this.borrowed.sampled += scale;
        this.borrowed.bytes += size * scale;
      }
      this.reader.use(id, size, flags[i], scale, before > 0 ? 1 / this.chanceOf(before) : 0);
    }
  }

  chanceOf(bytes: number): number {
    return Math.min(1, (this.rate * (1 + bytes / this.meanBytes)) / 2);
  }

  holds(low: number, high: number, bytes: number): boolean {
    return sampleHash(low, high, this.salt) / HASH_RANGE < this.chanceOf(bytes);
  }

  private room(): number {
    return this.rate > this.givenRate && this.givenRate < 1 ? Math.min(SURVEYED, this.maxKeys) : this.maxKeys;
  }

  private remove(id: number): void {
    this.lives?.end(id);
    if (!(this.sizes[id] > 0)) return;
    this.sizes[id] = 0;
    this.reader.remove(id);
  }

  /** Forgets the objects that are dead or beyond the horizon, and lowers the rate if that is not enough. */
  private thin(): void {
    const { table, reader } = this;
    const { horizon = Number.POSITIVE_INFINITY } = this.settings;
    const sizes = grown(this.sizes, table.size);
    const { keys, size: count } = table;
    // For each that stays alive, the rate above which it is in the sample; for the others, infinite.
    const needs = new Float64Array(count).fill(Number.POSITIVE_INFINITY);
    let [alive, aliveBytes] = [0, 0];
    for (let id = 0; id < count; id++) {
      if (sizes[id] === 0 || (horizon < Number.POSITIVE_INFINITY && (reader.depthOf?.(id) ?? 0) > horizon)) continue;
      needs[id] = (2 * sampleHash(keys[2 * id], keys[2 * id + 1], this.salt)) / HASH_RANGE;
      alive++;
      aliveBytes += sizes[id];
    }
    if (this.rate === Number.POSITIVE_INFINITY) this.meanBytes = aliveBytes / alive || 1;
    for (let id = 0; id < count; id++) needs[id] /= 1 + sizes[id] / this.meanBytes;
    const lowered = needs.toSorted()[Math.floor(KEPT_SHARE * this.maxKeys)] ?? Number.POSITIVE_INFINITY;
    this.rate = Math.min(this.rate, lowered, this.givenRate < 1 ? this.givenRate : Number.POSITIVE_INFINITY);
    const newIds = new Int32Array(count);
    let kept = 0;
    const weights = new Float64Array(alive);
    for (let id = 0; id < count; id++) {
      newIds[id] = needs[id] < this.rate ? kept++ : -1;
      if (newIds[id] >= 0) weights[kept - 1] = Math.round(sizes[id] / this.chanceOf(sizes[id]));
    }
    renumberRows(sizes, 1, newIds);
    this.sizes = sizes;
    table.renumber(newIds);
    this.lives?.renumber(newIds);
    reader.renumber?.(newIds, weights.subarray(0, kept));
  }
}
