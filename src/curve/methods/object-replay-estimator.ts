import { threadCount } from '../../base/pool.js';
import type { AccessBatch } from '../../trace/batch.js';
import type { Curve } from '../curve.js';
import type { Job, MethodOptions } from '../estimator.js';
import { ObjectLog } from '../exact/object-log.js';
import type { MissCount, Recording } from '../exact/recording.js';
import { ObjectSample } from '../sampling/object-sample.js';
import { ObjectEstimator } from './object-estimator.js';

/** `exact`, for objects. */
export class ObjectReplayEstimator extends ObjectEstimator {
  private readonly whole: ObjectLog;
  private readonly threads: number;
  private numbered = 0;

  constructor(job: Job, method: string, options: MethodOptions) {
    const whole = new ObjectLog(job);
    super(job, method, new ObjectSample({}, whole));
    this.whole = whole;
    this.threads = threadCount(options.threads);
  }

  protected override observe(batch: AccessBatch): void {
    const { ids, flags, bytes, length } = batch;
    // A trace that is followed from its start has been numbered already.
    if (!ids || !bytes || batch.position !== this.numbered) {
      super.observe(batch);
      return;
    }
    this.numbered += length;
    this.objects.sizedBytes += this.whole.useAll(ids, bytes, flags, length);
  }

  recording(): Recording {
    return this.whole.recording();
  }

  footprint(): number {
    return this.whole.live.peak;
  }

  sample(): undefined {}

  estimate(sizes: readonly number[]): Curve[] {
    return this.objectCurves(sizes, this.whole.missesAt(sizes));
  }

  async estimateAsync(sizes: readonly number[]): Promise<Curve[]> {
    return this.objectCurves(sizes, await this.whole.missesOnThreads(sizes, this.threads));
  }

  protected fadeCounts(factor: number): void {
    this.whole.fade(factor);
  }

  protected override objectCurves(sizes: readonly number[], counts: readonly (readonly MissCount[])[]): Curve[] {
    return super.objectCurves(sizes, counts).map((curve, p) => ({
      ...curve,
      misses: counts[p].map(([misses]) => misses),
      missedBytes: counts[p].map(([, bytes]) => bytes),
    }));
  }
}
