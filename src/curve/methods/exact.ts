import { threadCount } from '../../base/pool.js';
import type { Curve } from '../curve.js';
import type { Method } from '../estimator.js';
import { ExactMisses } from '../exact/exact-misses.js';
import { ObjectReplayEstimator } from './object-replay-estimator.js';
import { ReplayEstimator } from './replay-estimator.js';

class Exact extends ReplayEstimator {
  protected override curves(sizes: readonly number[], misses: readonly (readonly number[])[]): Curve[] {
    return super.curves(sizes, misses).map((curve, policy) => ({ ...curve, misses: [...misses[policy]] }));
  }
}

export const exact: Method = {
  name: 'exact',
  description: 'replay at every size',
  replays: true,
  reads: [],
  prepare: (options) => (job) => new Exact(job, 'exact', new ExactMisses(job), threadCount(options.threads)),
  prepareObjects: (options) => (job) => new ObjectReplayEstimator(job, 'exact', options),
};
