import { threadCount } from '../../base/pool.js';
import { parsePolicy } from '../../cache/registry.js';
import type { AccessBatch } from '../../trace/batch.js';
import type { Job, Method, MethodOptions } from '../estimator.js';
import { ExactMisses } from '../exact/exact-misses.js';
import { DrawnMiniatures } from '../sampling/drawn-miniatures.js';
import { DEFAULT_MINIATURE_RATE, Miniatures } from '../sampling/miniatures.js';
import type { Sample } from '../sampling/sample-size.js';
import { ObjectReplayEstimator } from './object-replay-estimator.js';
import { ReplayEstimator, type Replayer } from './replay-estimator.js';

/**
 * The exact LRU curve, plus the difference between the policy and LRU in miniature. Both miniatures see the same
 * sample, so most of its error cancels.
 */
class Anchored implements Replayer {
  private readonly anchor: ExactMisses;
  private readonly miniatures: Miniatures;
  /** The footprint from which the least size was last worked out. */
  private plannedFor = 0;

  constructor(
    private readonly job: Job,
    options: MethodOptions,
  ) {
    const lru = parsePolicy('lru');
    this.anchor = new ExactMisses({ ...job, policies: [lru] });
    this.miniatures = new Miniatures({ ...job, policies: [lru, ...job.policies] }, options);
  }

  add(batch: AccessBatch): void {
    this.anchor.add(batch);
    if (this.job.sizesFor && !this.job.sizes && this.footprint() > 1.1 * this.plannedFor) {
      this.plannedFor = this.footprint();
      this.miniatures.expectAtLeast(this.job.sizesFor(this.plannedFor)[0]);
    }
    this.miniatures.add(batch);
  }

  footprint(): number {
    return this.anchor.footprint();
  }

  sample(sizes: readonly number[]): Sample | undefined {
    return this.miniatures.sample(sizes.filter((size) => size < this.footprint()));
  }

  fade(factor: number): void {
    this.anchor.fade(factor);
    this.miniatures.fade(factor);
  }

  missesAt(sizes: readonly number[]): number[][] {
    return this.anchored(sizes, this.miniatures.missesAt(sizes));
  }

  async missesOnThreads(sizes: readonly number[], threads: number): Promise<number[][]> {
    return this.anchored(sizes, await this.miniatures.missesOnThreads(sizes, threads));
  }

  private anchored(sizes: readonly number[], [sampledLru, ...sampled]: number[][]): number[][] {
    const [exactLru] = this.anchor.missesAt(sizes);
    const { coldMisses } = this.anchor;
    return this.job.policies.map(({ definition }, policy) =>
      sizes.map((size, i) => {
        if (size >= this.footprint() && definition.evictsOnlyWhenFull) return coldMisses;
        return Math.max(coldMisses, exactLru[i] - sampledLru[i] + sampled[policy][i]);
      }),
    );
  }
}

/** The drawn sample is the more accurate. But its caches do not live on, and an offline policy cannot take its weights. */
function replayerFor(job: Job, options: MethodOptions): Replayer {
  const isPlain = job.continuous || options.rate === 1 || job.policies.some(({ definition }) => 'replay' in definition);
  return isPlain ? new Anchored(job, options) : new DrawnMiniatures(job, options);
}

export const anchored: Method = {
  name: 'anchored',
  description: `any policy: exact LRU, corrected by miniatures (--rate ${DEFAULT_MINIATURE_RATE})`,
  replays: true,
  reads: ['rate', 'minMiniature'],
  prepare: (options) => (job) =>
    new ReplayEstimator(job, 'anchored', replayerFor(job, options), threadCount(options.threads)),
  prepareObjects: (options) => (job) => new ObjectReplayEstimator(job, 'anchored', options),
};
