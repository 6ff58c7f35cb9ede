import type { AccessBatch } from '../../trace/batch.js';
import type { Curve } from '../curve.js';
import type { Job } from '../estimator.js';
import type { Sample } from '../sampling/sample-size.js';
import { CountingEstimator } from './counting-estimator.js';

/** Something that finds miss counts by running caches, whole or in miniature. */
export interface Replayer {
  add(batch: AccessBatch): void;
  footprint(): number;
  sample?(sizes: readonly number[]): Sample | undefined;
  fade(factor: number): void;
  /** For each policy, the misses at each size. */
  missesAt(sizes: readonly number[]): number[][];
  missesOnThreads(sizes: readonly number[], threads: number): Promise<number[][]>;
}

export class ReplayEstimator extends CountingEstimator {
  constructor(
    job: Job,
    method: string,
    private readonly replayer: Replayer,
    private readonly threads: number,
  ) {
    super(job, method);
  }

  footprint(): number {
    return this.replayer.footprint();
  }

  sample(sizes: readonly number[]): Sample | undefined {
    return this.replayer.sample?.(sizes.filter((size) => size > 0));
  }

  estimate(sizes: readonly number[]): Curve[] {
    return this.curves(sizes, this.replayer.missesAt(sizes));
  }

  async estimateAsync(sizes: readonly number[]): Promise<Curve[]> {
    return this.curves(sizes, await this.replayer.missesOnThreads(sizes, this.threads));
  }

  protected observe(batch: AccessBatch): void {
    this.replayer.add(batch);
  }

  protected fadeCounts(factor: number): void {
    this.replayer.fade(factor);
  }
}
