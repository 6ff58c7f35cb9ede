import { objectDefinition } from '../../cache/registry.js';
import type { AccessBatch } from '../../trace/batch.js';
import type { Curve } from '../curve.js';
import type { Job } from '../estimator.js';
import type { MissCount } from '../exact/recording.js';
import type { ObjectSample } from '../sampling/object-sample.js';
import { CountingEstimator, ratiosOf } from './counting-estimator.js';

/** What the estimators for objects have in common. As for blocks, misses are divided by the true totals. */
export abstract class ObjectEstimator extends CountingEstimator {
  constructor(
    job: Job,
    method: string,
    protected readonly objects: ObjectSample,
  ) {
    super(job, method);
    for (const policy of job.policies) objectDefinition(policy);
  }

  get requestedBytes(): number {
    return this.objects.requestedBytes;
  }

  override fade(factor: number): void {
    this.objects.sizedBytes *= factor;
    super.fade(factor);
  }

  protected observe(batch: AccessBatch): void {
    this.objects.feed(batch);
  }

  protected objectCurves(sizes: readonly number[], counts: readonly (readonly MissCount[])[]): Curve[] {
    const [misses, bytes] = [0, 1].map((measure) => counts.map((own) => own.map((count) => count[measure])));
    const byBytes = bytes.map((own) => ratiosOf(sizes, own, this.requestedBytes));
    return this.curves(sizes, misses).map((curve, p) => ({ ...curve, byteMissRatios: byBytes[p] }));
  }
}
