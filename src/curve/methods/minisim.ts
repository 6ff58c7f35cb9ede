import { threadCount } from '../../base/pool.js';
import type { Method } from '../estimator.js';
import { DEFAULT_MINIATURE_RATE, Miniatures } from '../sampling/miniatures.js';
import { ObjectReplayEstimator } from './object-replay-estimator.js';
import { ReplayEstimator } from './replay-estimator.js';

export const minisim: Method = {
  name: 'minisim',
  description: `any policy, replayed in miniature on a sample of the keys (--rate ${DEFAULT_MINIATURE_RATE})`,
  replays: true,
  reads: ['rate', 'minMiniature'],
  prepare: (options) => (job) =>
    new ReplayEstimator(job, 'minisim', new Miniatures(job, options), threadCount(options.threads)),
  prepareObjects: (options) => (job) => new ObjectReplayEstimator(job, 'minisim', options),
};
