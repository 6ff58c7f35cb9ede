import { grown } from '../../base/memory.js';
import { maximum, sum } from '../../base/statistics.js';
import { IGNORED } from '../../trace/batch.js';
import type { Job } from '../estimator.js';
import { ByteStack } from '../exact/byte-stack.js';
import type { MissCount } from '../exact/recording.js';
import { LogHistogram } from './log-histogram.js';
import type { ObjectReader } from './object-sample.js';

/** An LRU stack that leaves out the objects above some size, and the distances in it. */
class Level {
  readonly stack = new ByteStack();
  readonly misses = new LogHistogram();
  readonly missedBytes = new LogHistogram();
  /** What misses at any size. */
  cold: [number, number] = [0, 0];

  /** Until an object above `limit` comes, a level is the same as the one above it, which is then its `source`. */
  constructor(
    readonly limit: number,
    source?: Level,
  ) {
    if (!source) return;
    this.stack.rebuild(source.stack);
    this.misses.addAll(source.misses);
    this.missedBytes.addAll(source.missedBytes);
    this.cold = [...source.cold];
  }

  use(id: number, bytes: number, isCounted: boolean, scale: number, scaleBefore: number): void {
    const { stack } = this;
    const depth = isCounted ? stack.depthOf(id) : Number.POSITIVE_INFINITY;
    const reused = depth < Number.POSITIVE_INFINITY ? scaleBefore : 0;
    if (reused > 0) {
      this.misses.add(depth - 1, reused);
      this.missedBytes.add(depth - 1, reused * bytes);
    }
    // A change of size changes an object's chance, so it may enter or leave the sample. Counting every use at its new
    // scale, less every reuse at its old one, has no bias, and the noise from one object's changes cancels.
    if (isCounted) {
      this.cold[0] += scale - reused;
      this.cold[1] += (scale - reused) * bytes;
    }
    if (scale > 0 && bytes <= this.limit) stack.push(id, Math.round(bytes * scale));
    else stack.remove(id);
  }
}

const MOST_LEVELS = 7;

/**
 * LRU's misses at every size, from a stream of objects. An object that is larger than a cache evicts nothing from it,
 * so for small caches there are further stacks, which leave out the objects above each power of two. A size
 * is read off between the two that are nearest.
 */
export class ByteLruTally implements ObjectReader {
  peak = 0;
  private live = 0;
  /** For each id, its bytes times its scale. */
  private weights: Float64Array = new Float64Array(16);
  /** By rising limit. The last has none. */
  private levels = [new Level(Number.POSITIVE_INFINITY)];
  /** No object so far is above this power of two. */
  private ceiling = 1;
  private plannedFor = 0;

  constructor(private readonly job: Job) {}

  use(id: number, bytes: number, flags: number, scale: number, scaleBefore: number): void {
    this.weigh(id, bytes * scale);
    if (bytes > this.ceiling || this.peak > 2 * this.plannedFor) this.plan(bytes);
    for (const level of this.levels) level.use(id, bytes, !(flags & IGNORED), scale, scaleBefore);
  }

  remove(id: number): void {
    this.weigh(id, 0);
    for (const { stack } of this.levels) stack.remove(id);
  }

  depthOf(id: number): number {
    return this.levels[this.levels.length - 1].stack.depthOf(id);
  }

  renumber(newIds: Int32Array, weights: Float64Array): void {
    for (const { stack } of this.levels) stack.rebuild(stack, newIds, weights);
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
    return sizes.map(this.curve());
  }

  /** The misses of a cache in which even an object that is too large takes its turn. They go by `depthOf`. */
  tails(): (size: number) => MissCount {
    const { misses, missedBytes, cold } = this.levels[this.levels.length - 1];
    const [requests, bytes] = [misses.tail(), missedBytes.tail()];
    return (size) => [cold[0] + requests(size), cold[1] + bytes(size)];
  }

  curve(): (size: number) => MissCount {
    const tails = this.levels.map(({ misses, missedBytes }) => [misses.tail(), missedBytes.tail()]);
    return (size) => {
      const above = this.levels.findIndex(({ limit }) => limit >= size);
      const below = Math.max(0, above - 1);

      const along = above === below ? 1 : Math.min(1, Math.log2(size / this.levels[below].limit));
      const at = (level: number, measure: number): number =>
        this.levels[level].cold[measure] +
        (size >= Math.round(this.peak) && !this.job.continuous ? 0 : tails[level][measure](size));
      return [(1 - along) * at(below, 0) + along * at(above, 0), (1 - along) * at(below, 1) + along * at(above, 1)];
    };
  }

  private weigh(id: number, weight: number): void {
    if (id >= this.weights.length) this.weights = grown(this.weights, id + 1);
    this.live += weight - this.weights[id];
    this.weights[id] = weight;
    if (this.live > this.peak) this.peak = this.live;
  }

  /** Adds the levels that an object of these bytes sets apart, and drops those that no size will ask for. */
  private plan(bytes: number): void {
    const { sizes, sizesFor, continuous } = this.job;
    this.plannedFor = this.peak;
    const asked = (sizes ?? sizesFor?.(this.peak) ?? [1]).filter((size) => size > 0);
    const least = continuous ? maximum(asked) / 100 : -maximum(asked.map((size) => -size));
    const whole = this.levels.pop() as Level;
    const isWanted = (limit: number): boolean => 2 * limit > least && limit * 2 ** MOST_LEVELS > bytes;
    for (; this.ceiling < bytes; this.ceiling *= 2)
      if (isWanted(this.ceiling)) this.levels.push(new Level(this.ceiling, whole));
    this.levels = [...this.levels.filter(({ limit }) => isWanted(limit)), whole];
  }
}
