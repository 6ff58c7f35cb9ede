import { interpolate } from '../curve.js';
import type { Method } from '../estimator.js';
import { BIN_STARTS, FINE_BINS } from '../sampling/log-histogram.js';
import { type EvictionTimes, TimeEstimator } from './time-estimator.js';

/**
 * Average eviction time (Hu et al., ATC 2016). A block that was last used t accesses ago sinks in the LRU stack as
 * fast as accesses come whose own reuse time exceeds t. It is evicted when that speed, summed, reaches the size.
 */
const averageEvictionTimes: EvictionTimes = ({ all, weight }, sizes) => {
  const longer = all.reuses.tail();
  const depths = new Float64Array(FINE_BINS + 1);
  for (let bin = 0; bin < FINE_BINS; bin++) {
    const [start, end] = [BIN_STARTS[bin], BIN_STARTS[bin + 1]];
    const speed = Math.min(1, (all.cold + longer((start + end - 1) / 2)) / (weight || 1));
    depths[bin + 1] = depths[bin] + speed * (end - start);
  }
  return sizes.map((size) => interpolate(depths, BIN_STARTS, size));
};

export const aet: Method = {
  name: 'aet',
  description: 'LRU from reuse times, by average eviction time',
  lruOnly: true,
  reads: ['rate', 'maxKeys'],
  prepare: (options) => (job) => new TimeEstimator(job, 'aet', options, averageEvictionTimes),
};
