import { threadCount } from '../../base/pool.js';
import { AccessBatch } from '../../trace/batch.js';
import { HASH_RANGE, saltOf } from '../../trace/keys/key.js';
import { AccessLog, batchesOf } from '../../trace/load.js';
import type { Curve } from '../curve.js';
import type { Job, Method, MethodOptions } from '../estimator.js';
import { ExactMisses } from '../exact/exact-misses.js';
import { miniatureOf } from '../probe/miniature.js';
import { DEFAULT_MINIATURE_RATE, miniatureRates, type RateFor } from '../probe/rates.js';
import { filterBatch } from '../sampling/key-sample.js';
import { type Sample, thinnest } from '../sampling/sample-size.js';
import { ProbedObjects } from './anchored.js';
import { CountingEstimator } from './counting-estimator.js';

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
class MiniSim extends CountingEstimator {
  private readonly rateFor: RateFor;
  /** Densest first. Each sample lies within the one before. */
  private readonly levels: Level[] = [];
  /** The whole trace, kept until the sizes, and so the rates, are known. */
  private backlog: AccessLog | undefined = new AccessLog();

  constructor(
    job: Job,
    private readonly options: MethodOptions,
  ) {
    super(job, 'minisim');
    this.rateFor = miniatureRates(options);
    if (job.sizes) this.start(job.sizes);
  }

  footprint(): number {
    return this.backlog?.footprint ?? this.levels[0].misses.footprint() / this.levels[0].rate;
  }

  sample(sizes: readonly number[]): Sample | undefined {
    const levels = sizes.filter((size) => size > 0).map((size) => this.levels[this.levelOf(size)]);
    return thinnest(levels.map((level) => level && { rate: level.rate, keys: level.misses.footprint() }));
  }

  estimate(sizes: readonly number[]): Curve[] {
    const counts = this.miniatureSizes(sizes).map((own, level) => this.levels[level].misses.missesAt(own));
    return this.scaledUp(sizes, counts);
  }

  async estimateAsync(sizes: readonly number[]): Promise<Curve[]> {
    const counts: number[][][] = [];
    for (const [level, own] of this.miniatureSizes(sizes).entries())
      counts.push(await this.levels[level].misses.missesOnThreads(own, threadCount(this.options.threads)));
    return this.scaledUp(sizes, counts);
  }

  protected observe(batch: AccessBatch): void {
    this.backlog?.add(batch);
    let source = batch;
    for (const { rate, misses } of this.levels) {
      if (rate < 1) filterBatch(source, 0, Math.ceil(rate * HASH_RANGE), saltOf(this.options.seed ?? 0), NARROWED);
      source = rate < 1 ? NARROWED : source;
      misses.add(source);
    }
  }

  protected fadeCounts(factor: number): void {
    for (const level of this.levels) level.misses.fade(factor);
  }

  private start(sizes: readonly number[]): void {
    const { backlog, rateFor } = this;
    if (!backlog) return;
    this.backlog = undefined;
    for (const rate of [...new Set(sizes.map(rateFor))].sort((a, b) => b - a)) {
      const miniatures = sizes.filter((size) => rateFor(size) === rate).map((size) => miniatureOf(size, rate));
      this.levels.push({ rate, misses: new ExactMisses({ ...this.job, sizes: miniatures }) });
    }
    for (const batch of batchesOf(backlog.list())) this.observe(batch);
  }

  private levelOf(size: number): number {
    const level = this.levels.findLastIndex(({ rate }) => rate >= this.rateFor(size));
    return Math.max(0, level);
  }

  /** For each level, its miniatures of these sizes. */
  private miniatureSizes(sizes: readonly number[]): number[][] {
    this.start(sizes);
    return this.levels.map(({ rate }, level) =>
      sizes.filter((size) => this.levelOf(size) === level).map((size) => miniatureOf(size, rate)),
    );
  }

  /** `counts` are by level, policy and miniature. They are scaled by the rate, and not by the sample's actual length. */
  private scaledUp(sizes: readonly number[], counts: number[][][]): Curve[] {
    const levels = sizes.map((size) => this.levelOf(size));
    const misses = this.job.policies.map((_, policy) => {
      const taken = this.levels.map(() => 0);
      return levels.map((level) => counts[level][policy][taken[level]++] / this.levels[level].rate);
    });
    return this.curves(sizes, misses);
  }
}

export const minisim: Method = {
  name: 'minisim',
  description: `any policy, replayed in miniature on a sample of the keys (--rate ${DEFAULT_MINIATURE_RATE})`,
  replays: true,
  reads: ['rate', 'minMiniature'],
  prepare: (options) => (job) => new MiniSim(job, options),
  prepareObjects: (options) => (job) => new ProbedObjects(job, 'minisim', options),
};
