import type { AccessBatch } from '../../trace/batch.js';
import type { Curve } from '../curve.js';
import type { Job, Method, MethodOptions } from '../estimator.js';
import { Keeps } from '../exact/key-stack.js';
import { LruTally } from '../exact/lru-tally.js';
import { KeySample, type SampleReader } from '../sampling/key-sample.js';
import { CountingEstimator } from './counting-estimator.js';

/** The sample size that the paper settles on. */
const DEFAULT_KEYS = 8192;

/** SHARDS (Waldspurger et al., FAST 2015): stack distances in a sample of the keys, scaled up by its rate. */
class Shards extends CountingEstimator implements SampleReader {
  private readonly sample: KeySample;
  private readonly tally = new LruTally();

  constructor(job: Job, { rate, maxKeys, seed }: MethodOptions) {
    super(job, 'shards');
    const bound = maxKeys ?? (rate === undefined ? DEFAULT_KEYS : undefined);
    const horizon = job.continuous ? job.sizes?.at(-1) : undefined;
    this.sample = new KeySample({ rate, maxKeys: bound, seed, horizon }, Keeps.distances);
  }

  footprint(): number {
    return this.sample.footprint();
  }

  take(count: number): void {
    this.tally.take(this.sample, count);
  }

  estimate(sizes: readonly number[]): Curve[] {
    return this.lruCurves(sizes, this.tally.missesAt(sizes));
  }

  protected observe(batch: AccessBatch): void {
    this.sample.feed(batch, this);
  }

  protected fadeCounts(factor: number): void {
    this.tally.fade(factor);
  }
}

export const shards: Method = {
  name: 'shards',
  description: `LRU from a sample of the keys: a fixed --rate, or --max-keys (${DEFAULT_KEYS} by default)`,
  lruOnly: true,
  reads: ['rate', 'maxKeys'],
  prepare: (options) => (job) => new Shards(job, options),
};
