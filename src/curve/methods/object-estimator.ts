import { clamp } from '../../base/statistics.js';
import { objectDefinition } from '../../cache/registry.js';
import type { AccessBatch } from '../../trace/batch.js';
import { countedIn } from '../../trace/batch.js';
import type { Curve } from '../curve.js';
import { curveOf, warned } from '../curve.js';
import type { Estimator, Job } from '../estimator.js';
import type { MissCount } from '../exact/recording.js';
import type { ObjectSample } from '../sampling/object-sample.js';
import type { Sample } from '../sampling/sample-size.js';
import { sampleDoubt } from '../sampling/sample-size.js';

/** What the estimators for objects have in common. As for blocks, misses are divided by the true totals. */
export abstract class ObjectEstimator implements Estimator {
  accesses = 0;

  constructor(
    protected readonly job: Job,
    protected readonly method: string,
    protected readonly objects: ObjectSample,
  ) {
    for (const policy of job.policies) objectDefinition(policy);
  }

  get requestedBytes(): number {
    return this.objects.requestedBytes;
  }

  add(batch: AccessBatch): void {
    this.accesses += countedIn(batch);
    this.objects.feed(batch);
  }

  fade(factor: number): void {
    this.accesses *= factor;
    this.objects.sizedBytes *= factor;
    this.fadeCounts(factor);
  }

  abstract footprint(): number;
  abstract sample(sizes: readonly number[]): Sample | undefined;
  abstract estimate(sizes: readonly number[]): Curve[];
  protected abstract fadeCounts(factor: number): void;

  protected curves(sizes: readonly number[], counts: readonly (readonly MissCount[])[]): Curve[] {
    const doubt = sampleDoubt(this.sample(sizes), sizes);
    return this.job.policies.map((policy, p) => {
      const [missRatios, byteMissRatios] = [this.accesses, this.requestedBytes].map((total, measure) =>
        counts[p].map((count, i) => (sizes[i] === 0 ? 1 : clamp(count[measure] / (total || 1), 0, 1))),
      );
      return warned({ ...curveOf(policy, this.method, sizes, missRatios), byteMissRatios }, doubt);
    });
  }
}
