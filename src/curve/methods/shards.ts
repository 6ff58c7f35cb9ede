import { parsePolicy } from '../../cache/registry.js';
import type { AccessBatch } from '../../trace/batch.js';
import { asLru, type Curve, curveOf } from '../curve.js';
import type { Job, Method, MethodOptions } from '../estimator.js';
import { Keeps } from '../exact/key-stack.js';
import { LruTally } from '../exact/lru-tally.js';
import type { MissCount } from '../exact/recording.js';
import { ByteLruTally } from '../sampling/byte-lru-tally.js';
import { KeySample, type SampleReader, type SampleSettings } from '../sampling/key-sample.js';
import { LruMonitor } from '../sampling/lru-monitor.js';
import { ObjectSample } from '../sampling/object-sample.js';
import type { Sample } from '../sampling/sample-size.js';
import { CountingEstimator } from './counting-estimator.js';
import { ObjectEstimator } from './object-estimator.js';
import { ObjectReplayEstimator } from './object-replay-estimator.js';

/** The sample size that the paper settles on. */
const DEFAULT_KEYS = 8192;
/** For each tenant of a loop. A sample this small stays in the processor's cache, and is enough to divide by. */
export const LOOP_KEYS = 16_384;

function settingsOf(job: Job, { rate, maxKeys, seed }: MethodOptions): SampleSettings {
  // A loop has no end, so there even a fixed rate must give way to a bound.
  const bound = maxKeys ?? (job.continuous ? LOOP_KEYS : rate === undefined ? DEFAULT_KEYS : undefined);
  return { rate, maxKeys: bound, seed, horizon: job.continuous ? job.sizes?.at(-1) : undefined };
}

export function lruMonitor(job: Job, method: string, options: MethodOptions): LruMonitor {
  return new LruMonitor(job, method, { ...settingsOf(job, options), maxKeys: options.maxKeys ?? LOOP_KEYS });
}

/** SHARDS (Waldspurger et al., FAST 2015): stack distances in a sample of the keys, scaled up by its rate. */
class Shards extends CountingEstimator implements SampleReader {
  private readonly keys: KeySample;
  private readonly tally = new LruTally();

  constructor(job: Job, options: MethodOptions) {
    super(job, 'shards');
    this.keys = new KeySample(settingsOf(job, options), Keeps.distances);
  }

  footprint(): number {
    return this.keys.footprint();
  }

  sample(): Sample {
    return this.keys.extent();
  }

  take(count: number): void {
    this.tally.take(this.keys, count);
  }

  estimate(sizes: readonly number[]): Curve[] {
    // Distances that were measured at an earlier rate can exceed the footprint, in which everything fits.
    const capped = sizes.map((size) => (size >= Math.floor(this.footprint()) ? Number.POSITIVE_INFINITY : size));
    return this.lruCurves(sizes, this.tally.missesAt(capped));
  }

  protected observe(batch: AccessBatch): void {
    this.keys.feed(batch, this);
  }

  protected fadeCounts(factor: number): void {
    this.tally.fade(factor);
  }
}

class ObjectShards extends ObjectEstimator {
  readonly followed = this.objects;
  private readonly tally: ByteLruTally;

  constructor(job: Job, options: MethodOptions) {
    const tally = new ByteLruTally(job);
    super(job, 'shards', new ObjectSample(settingsOf(job, options), tally, job.usualBytes));
    this.tally = tally;
  }

  footprint(): number {
    return this.tally.peak;
  }

  sample(): Sample {
    return this.objects.extent();
  }

  estimate(sizes: readonly number[]): Curve[] {
    const counts = this.tally.missesAt(sizes);
    const each = this.job.policies.map(() => counts);
    return this.objectCurves(sizes, each).map(asLru);
  }

  breakpoints(most: number): number[] {
    return this.tally.breakpoints(most);
  }

  protected fadeCounts(factor: number): void {
    this.tally.fade(factor);
  }
}

/** A sample of everything has no need of the stacks' approximations. */
class WholeObjectShards extends ObjectReplayEstimator {
  constructor(
    private readonly asked: Job,
    options: MethodOptions,
  ) {
    super({ ...asked, policies: [parsePolicy('lru')] }, 'shards', options);
  }

  protected override objectCurves(sizes: readonly number[], counts: readonly (readonly MissCount[])[]): Curve[] {
    const [{ missRatios, byteMissRatios }] = super.objectCurves(sizes, counts);
    return this.asked.policies.map((policy) =>
      asLru({ ...curveOf(policy, 'shards', sizes, missRatios), byteMissRatios }),
    );
  }
}

export const shards: Method = {
  name: 'shards',
  description: `LRU from a sample of the keys: a fixed --rate, or --max-keys (${DEFAULT_KEYS} by default)`,
  lruOnly: true,
  reads: ['rate', 'maxKeys'],
  prepare: (options) => (job) => (job.continuous ? lruMonitor(job, 'shards', options) : new Shards(job, options)),
  prepareObjects: (options) => (job) =>
    options.rate === 1 && options.maxKeys === undefined && !job.continuous
      ? new WholeObjectShards(job, options)
      : new ObjectShards(job, options),
};
