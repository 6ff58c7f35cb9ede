import { clamp } from '../../base/statistics.js';
import { type AccessBatch, countedIn } from '../../trace/batch.js';
import { asLru, type Curve, curveOf, warned } from '../curve.js';
import type { Estimator, Job } from '../estimator.js';
import { type Sample, sampleDoubt } from '../sampling/sample-size.js';

export function ratiosOf(sizes: readonly number[], counts: readonly number[], total: number): number[] {
  return counts.map((count, i) => (sizes[i] === 0 ? 1 : clamp(count / (total || 1), 0, 1)));
}

/** What the estimators have in common: they count accesses, and turn miss counts into curves. */
export abstract class CountingEstimator implements Estimator {
  accesses = 0;

  constructor(
    protected readonly job: Job,
    private readonly method: string,
  ) {}

  add(batch: AccessBatch): void {
    this.accesses += countedIn(batch);
    this.observe(batch);
  }

  fade(factor: number): void {
    this.accesses *= factor;
    this.fadeCounts(factor);
  }

  abstract footprint(): number;
  abstract sample(sizes: readonly number[]): Sample | undefined;
  abstract estimate(sizes: readonly number[]): Curve[];
  protected abstract observe(batch: AccessBatch): void;
  protected abstract fadeCounts(factor: number): void;

  /**
   * A curve for each policy's miss counts. Sampled counts are divided by the true number of accesses, not by the
   * sample's. That is the SHARDS correction: a sample is too long or short mostly by hot keys, which hit anyway.
   */
  protected curves(sizes: readonly number[], misses: readonly (readonly number[])[]): Curve[] {
    const doubt = sampleDoubt(this.sample(sizes), sizes);
    return this.job.policies.map((policy, p) =>
      warned(curveOf(policy, this.method, sizes, ratiosOf(sizes, misses[p], this.accesses)), doubt),
    );
  }

  /** For a method that knows only LRU. */
  protected lruCurves(sizes: readonly number[], misses: readonly number[]): Curve[] {
    const each = this.job.policies.map(() => misses);
    return this.curves(sizes, each).map(asLru);
  }
}
