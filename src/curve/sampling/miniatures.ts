import { AccessBatch } from '../../trace/batch.js';
import { HASH_RANGE, saltOf } from '../../trace/keys/key.js';
import { AccessLog, batchesOf } from '../../trace/load.js';
import type { Job, MethodOptions } from '../estimator.js';
import { ExactMisses } from '../exact/exact-misses.js';
import { miniatureOf } from '../probe/miniature.js';
import { miniatureRates } from '../probe/rates.js';
import { filterBatch } from './key-sample.js';
import { type Sample, thinnest } from './sample-size.js';

/** One sample of the keys, and the miniature caches that run on it. */
interface Level {
  readonly rate: number;
  readonly misses: ExactMisses;
}

const NARROWED = new AccessBatch();

/**
 * Miniature simulation (Waldspurger et al., ATC 2017): a cache of size c behaves like one of size c × rate that sees
 * a sample of the keys. A very small miniature does not, so for small sizes the rate is doubled until it is not.
 */
export class Miniatures {
  private readonly rateFor: (size: number) => number;
  private readonly salt: number;
  /** Densest first. Each sample lies within the one before. */
  private levels: Level[] = [];
  /** The whole trace, kept until the sizes, and so the rates, are known. */
  private backlog: AccessLog | undefined;

  constructor(
    private readonly job: Job,
    options: MethodOptions,
  ) {
    this.rateFor = miniatureRates(options);
    this.salt = saltOf(options.seed ?? 0);
    if (job.sizes) this.startLevels(job.sizes);
    else this.backlog = new AccessLog();
  }

  add(batch: AccessBatch): void {
    this.backlog?.add(batch);
    let source = batch;
    for (const { rate, misses } of this.levels) {
      source = this.narrowed(source, rate);
      misses.add(source);
    }
  }

  footprint(): number {
    return this.backlog?.footprint ?? this.levels[0].misses.footprint() / this.levels[0].rate;
  }

  /** The thinnest sample behind these sizes. */
  sample(sizes: readonly number[]): Sample | undefined {
    const levels = sizes.map((size) => this.levels[this.levelOf(size)]);
    return thinnest(levels.map((level) => level && { rate: level.rate, keys: level.misses.footprint() }));
  }

  fade(factor: number): void {
    for (const level of this.levels) level.misses.fade(factor);
  }

  /** For each policy, the misses at each size, scaled up by the rate and not by the sample's actual length. */
  missesAt(sizes: readonly number[]): number[][] {
    const results = this.miniatureSizes(sizes).map((miniatures, i) => this.levels[i].misses.missesAt(miniatures));
    return this.scaledUp(sizes, results);
  }

  async missesOnThreads(sizes: readonly number[], threads: number): Promise<number[][]> {
    const results: number[][][] = [];
    for (const [i, miniatures] of this.miniatureSizes(sizes).entries()) {
      results.push(await this.levels[i].misses.missesOnThreads(miniatures, threads));
    }
    return this.scaledUp(sizes, results);
  }

  private narrowed(batch: AccessBatch, rate: number): AccessBatch {
    if (rate === 1) return batch;
    filterBatch(batch, 0, Math.ceil(rate * HASH_RANGE), this.salt, NARROWED);
    return NARROWED;
  }

  private levelOf(size: number): number {
    const rate = this.rateFor(size);
    return Math.max(
      0,
      this.levels.findLastIndex((level) => level.rate >= rate),
    );
  }

  private startLevels(sizes: readonly number[]): void {
    this.levels = [...new Set(sizes.map((size) => this.rateFor(size)))]
      .sort((a, b) => b - a)
      .map((rate) => {
        const miniatures = sizes.filter((size) => this.rateFor(size) === rate).map((size) => miniatureOf(size, rate));
        return { rate, misses: new ExactMisses({ ...this.job, sizes: miniatures }) };
      });
  }

  private miniatureSizes(sizes: readonly number[]): number[][] {
    const { backlog } = this;
    if (backlog) {
      this.backlog = undefined;
      this.startLevels(sizes);
      for (const batch of batchesOf(backlog.list())) this.add(batch);
    }
    return this.levels.map(({ rate }, level) =>
      sizes.filter((size) => this.levelOf(size) === level).map((size) => miniatureOf(size, rate)),
    );
  }

  private scaledUp(sizes: readonly number[], byLevel: number[][][]): number[][] {
    return this.job.policies.map((_, policy) => {
      const taken = this.levels.map(() => 0);
      return sizes.map((size) => {
        const level = this.levelOf(size);
        return byLevel[level][policy][taken[level]++] / this.levels[level].rate;
      });
    });
  }
}
