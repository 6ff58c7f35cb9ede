import type { AccessBatch } from '../../trace/batch.js';
import type { Curve } from '../curve.js';
import type { Job, MethodOptions } from '../estimator.js';
import { ReuseTimes } from '../sampling/reuse-times.js';
import type { Sample } from '../sampling/sample-size.js';
import { CountingEstimator } from './counting-estimator.js';

/** For each size, the reuse time at which a block has been pushed out of an LRU cache. */
export type EvictionTimes = (times: ReuseTimes, sizes: readonly number[]) => number[];

/** AET and RAR-CM differ only in how they relate time to distance. */
export class TimeEstimator extends CountingEstimator {
  private readonly times: ReuseTimes;

  constructor(
    job: Job,
    method: string,
    options: MethodOptions,
    private readonly evictionTimes: EvictionTimes,
  ) {
    super(job, method);
    this.times = new ReuseTimes(options);
  }

  footprint(): number {
    return this.times.footprint();
  }

  /** Times are measured on the whole trace, so a sample does not blur the small sizes. */
  sample(): Sample {
    return { ...this.times.sample.extent(), resolution: undefined };
  }

  estimate(sizes: readonly number[]): Curve[] {
    const { cold, reuses } = this.times.counted;
    const longer = reuses.tail();
    const footprint = this.footprint();
    const limits = this.evictionTimes(this.times, sizes);
    return this.lruCurves(
      sizes,
      limits.map((time, i) => cold + (sizes[i] >= footprint ? 0 : longer(time))),
    );
  }

  protected observe(batch: AccessBatch): void {
    this.times.add(batch);
  }

  protected fadeCounts(factor: number): void {
    this.times.fade(factor);
  }
}
