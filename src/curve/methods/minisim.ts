import { threadCount } from '../../base/pool.js';
import type { Method } from '../estimator.js';
import { DEFAULT_MINIATURE_RATE } from '../probe/rates.js';
import { Miniatures } from '../sampling/miniatures.js';
import { ProbedObjects } from './anchored.js';
import { ReplayEstimator } from './replay-estimator.js';

export const minisim: Method = {
  name: 'minisim',
  description: `any policy, replayed in miniature on a sample of the keys (--rate ${DEFAULT_MINIATURE_RATE})`,
  replays: true,
  reads: ['rate', 'minMiniature'],
  prepare: (options) => (job) =>
    new ReplayEstimator(job, 'minisim', new Miniatures(job, options), threadCount(options.threads)),
  prepareObjects: (options) => (job) => new ProbedObjects(job, 'minisim', options),
};
