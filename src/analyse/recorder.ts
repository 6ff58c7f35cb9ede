import { parsePolicy } from '../cache/registry.js';
import type { Estimator } from '../curve/estimator.js';
import { ExactMisses } from '../curve/exact/exact-misses.js';
import type { Recording } from '../curve/exact/recording.js';
import { ObjectReplayEstimator } from '../curve/methods/object-replay-estimator.js';

/** Keeps the accesses that it is given, so that any policy can be replayed on them. */
export function recorderFor(objects: boolean): Pick<Estimator, 'add'> & { recording(): Recording } {
  // For LRU alone nothing would be kept.
  const job = { policies: [parsePolicy('fifo')], objects };
  return objects ? new ObjectReplayEstimator(job, 'exact', {}) : new ExactMisses(job);
}
