import { grown } from '../../base/memory.js';
import { maximum, sum } from '../../base/statistics.js';
import { IGNORED } from '../../trace/batch.js';
import type { Job } from '../estimator.js';
import { ByteStack } from '../exact/byte-stack.js';
import type { MissCount } from '../exact/recording.js';
import { fineBin, LogHistogram } from './log-histogram.js';
import type { ObjectReader } from './object-sample.js';

/** The distances in one level of the stack, which leaves out the objects above some size. */
class Level {
  readonly misses = new LogHistogram();
  readonly missedBytes = new LogHistogram();
  /** What misses at any size. */
  cold: [number, number] = [0, 0];
  /** The least and the greatest size of an object in the octave above `limit`. */
  least: number;
  most: number;

  /** Until an object above `limit` comes, a level is the same as the one above it, which is then its `source`. */
  constructor(
    readonly limit: number,
    source?: Level,
  ) {
    [this.least, this.most] = [2 * limit, limit];
    if (!source) return;
    this.misses.addAll(source.misses);
    this.missedBytes.addAll(source.missedBytes);
    this.cold = [...source.cold];
  }

  note(bytes: number): void {
    if (bytes < this.least) this.least = bytes;
    if (bytes > this.most) this.most = bytes;
  }

  count(depth: number, bytes: number, scale: number, scaleBefore: number): void {
    const reused = depth < Number.POSITIVE_INFINITY ? scaleBefore : 0;
    if (reused > 0) {
      const bin = fineBin(depth - 1);
      this.misses.addToBin(bin, reused);
      this.missedBytes.addToBin(bin, reused * bytes);
    }
    // A change of size changes an object's chance, so it may enter or leave the sample. Counting every use at its new
    // scale, less every reuse at its old one, has no bias, and the noise from one object's changes cancels.
    this.cold[0] += scale - reused;
    this.cold[1] += (scale - reused) * bytes;
  }
}

const MOST_LEVELS = 7;

/** Misses, and how far off they may be for lying between two levels. */
type Reading = Record<'misses' | 'doubt', MissCount>;

/**
 * LRU's misses at every size, from a stream of objects. An object that is larger than a cache evicts nothing from it,
 * so for small caches there are further stacks: for each octave that has objects, one that leaves out those and all
 * larger ones. A cache that holds only some of an octave's objects is read off between two stacks.
 */
export class ByteLruTally implements ObjectReader {
  peak = 0;
  private live = 0;
  /** For each id, its bytes times its scale. */
  private weights: Float64Array = new Float64Array(16);
  private readonly stack = new ByteStack();
  /** By rising limit. The last has none. */
  private levels = [new Level(Number.POSITIVE_INFINITY)];
  /** Every level keeps the objects up to this power of two. */
  private alwaysKept = 1;
  private plannedFor = 0;

  constructor(private readonly job: Job) {}

  use(id: number, bytes: number, flags: number, scale: number, scaleBefore: number): void {
    this.weigh(id, bytes * scale);
    if (this.peak > 2 * this.plannedFor) this.plan();
    if (bytes > this.alwaysKept) this.setApart(bytes);
    const { levels, stack } = this;
    for (let at = 0; at < levels.length && !(flags & IGNORED); at++)
      levels[at].count(stack.depthOf(id, at), bytes, scale, scaleBefore);
    let firstLevel = 0;
    while (bytes > levels[firstLevel].limit) firstLevel++;
    if (scale > 0) stack.push(id, Math.round(bytes * scale), firstLevel);
    else stack.remove(id);
  }

  remove(id: number): void {
    this.weigh(id, 0);
    this.stack.remove(id);
  }

  depthOf(id: number): number {
    return this.stack.depthOf(id);
  }

  renumber(newIds: Int32Array, weights: Float64Array): void {
    this.stack.renumber(newIds, weights);
    // A peak that was reached at a higher rate is brought to the present sample, or its noise would only ever add.
    const live = sum(weights);
    if (this.peak === this.live) this.peak = live;
    this.live = live;
    this.weights = weights;
  }

  fade(factor: number): void {
    for (const level of this.levels) {
      level.misses.scale(factor);
      level.missedBytes.scale(factor);
      level.cold = [factor * level.cold[0], factor * level.cold[1]];
    }
  }

  breakpoints(most: number): number[] {
    const { misses, missedBytes } = this.levels[this.levels.length - 1];
    return [...new Set([...misses.breakpoints(most), ...missedBytes.breakpoints(most)])].sort((a, b) => a - b);
  }

  missesAt(sizes: readonly number[]): MissCount[] {
    const curve = this.curve();
    return sizes.map((size) => curve(size).misses);
  }

  /** The misses of a cache in which even an object that is too large takes its turn. They go by `depthOf`. */
  tails(): (size: number) => MissCount {
    const { misses, missedBytes, cold } = this.levels[this.levels.length - 1];
    const [requests, bytes] = [misses.tail(), missedBytes.tail()];
    return (size) => [cold[0] + requests(size), cold[1] + bytes(size)];
  }

  /** The misses at `size`, if objects that are too large for `cache` are left out. Given one size, it is LRU's curve. */
  curve(): (size: number, cache?: number) => Reading {
    const { levels } = this;
    const tails = levels.map(({ misses, missedBytes }) => [misses.tail(), missedBytes.tail()]);
    return (size, cache = size) => {
      const below = levels.findIndex(({ most }, at) => most > cache || at === levels.length - 1);
      const { least, most } = levels[below];
      const along = cache < least ? 0 : Math.log((cache + 1) / least) / Math.log((most + 1) / least);
      const allFit = size >= Math.round(this.peak) && !this.job.continuous;
      const [low, high] = [below, along > 0 ? below + 1 : below].map((level) =>
        levels[level].cold.map((cold, measure) => cold + (allFit ? 0 : tails[level][measure](size))),
      );
      const between = (measure: number): number => low[measure] + along * (high[measure] - low[measure]);
      const doubt = (measure: number): number =>
        Math.sqrt(along * (1 - along)) * Math.abs(high[measure] - low[measure]);
      return { misses: [between(0), between(1)], doubt: [doubt(0), doubt(1)] };
    };
  }

  private weigh(id: number, weight: number): void {
    if (id >= this.weights.length) this.weights = grown(this.weights, id + 1);
    this.live += weight - this.weights[id];
    this.weights[id] = weight;
    if (this.live > this.peak) this.peak = this.live;
  }

  /** Notes an object's size in the level of its octave. A new level starts as a copy of the next above. */
  private setApart(bytes: number): void {
    const { levels } = this;
    const at = levels.findIndex(({ limit }) => 2 * limit >= bytes);
    if (levels[at].limit >= bytes) {
      this.stack.setLevels([...levels.keys()].toSpliced(at, 0, at));
      levels.splice(at, 0, new Level(2 ** Math.ceil(Math.log2(bytes) - 1), levels[at]));
    }
    levels[at].note(bytes);
    if (levels.length > MOST_LEVELS + 1) this.dropUpTo(2 * levels[0].limit);
  }

  /** Drops the levels that no size will ask for. */
  private plan(): void {
    const { sizes, sizesFor, continuous } = this.job;
    this.plannedFor = this.peak;
    const asked = (sizes ?? sizesFor?.(this.peak) ?? [1]).filter((size) => size > 0);
    const least = continuous ? maximum(asked) / 100 : -maximum(asked.map((size) => -size));
    if (asked.length > 0) this.dropUpTo(2 ** Math.floor(Math.log2(least)));
  }

  private dropUpTo(bytes: number): void {
    this.alwaysKept = Math.max(this.alwaysKept, bytes);
    const kept = [...this.levels.keys()].filter((at) => this.levels[at].limit >= this.alwaysKept);
    if (kept.length < this.levels.length) this.stack.setLevels(kept);
    this.levels = kept.map((at) => this.levels[at]);
  }
}
