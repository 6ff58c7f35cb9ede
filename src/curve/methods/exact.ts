import { threadCount } from '../../base/pool.js';
import type { AccessBatch } from '../../trace/batch.js';
import type { Curve } from '../curve.js';
import type { Job, Method } from '../estimator.js';
import { ExactMisses } from '../exact/exact-misses.js';
import { CountingEstimator } from './counting-estimator.js';
import { ObjectReplayEstimator } from './object-replay-estimator.js';

class Exact extends CountingEstimator {
  private readonly misses = new ExactMisses(this.job);

  constructor(
    job: Job,
    private readonly threads: number,
  ) {
    super(job, 'exact');
  }

  footprint(): number {
    return this.misses.footprint();
  }

  sample(): undefined {}

  estimate(sizes: readonly number[]): Curve[] {
    return this.curves(sizes, this.misses.missesAt(sizes));
  }

  async estimateAsync(sizes: readonly number[]): Promise<Curve[]> {
    return this.curves(sizes, await this.misses.missesOnThreads(sizes, this.threads));
  }

  protected observe(batch: AccessBatch): void {
    this.misses.add(batch);
  }

  protected fadeCounts(factor: number): void {
    this.misses.fade(factor);
  }

  protected override curves(sizes: readonly number[], misses: readonly (readonly number[])[]): Curve[] {
    return super.curves(sizes, misses).map((curve, policy) => ({ ...curve, misses: [...misses[policy]] }));
  }
}

export const exact: Method = {
  name: 'exact',
  description: 'replay at every size',
  replays: true,
  reads: [],
  prepare: (options) => (job) => new Exact(job, threadCount(options.threads)),
  prepareObjects: (options) => (job) => new ObjectReplayEstimator(job, 'exact', options),
};
