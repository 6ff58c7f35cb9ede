import { maximum } from '../../base/statistics.js';
import { evenSizes } from '../../curve/sizes.js';
import type { Architecture } from '../architecture.js';
import { PAPER_FEATURES, PAPER_POINTS, PaperMonitor } from './monitor.js';

/** The paper's 116-120-100 network, one for each policy: a window's features in, its whole curve out. */
export const paper: Architecture = {
  name: 'paper',
  featureSet: 'paper-1',
  features: PAPER_FEATURES,
  hidden: [120],
  pointsPerRow: PAPER_POINTS,
  sharesNetwork: false,
  basedOnLru: false,
  loss: 'squared',
  defaultPolicies: ['fifo', 'lru', '2q', 'arc'],
  monitor(knownMaxSize, settings) {
    const monitor = new PaperMonitor(knownMaxSize, settings);
    let maxSize = knownMaxSize;
    return {
      add: (batch, counted) => monitor.add(batch, counted),
      fade: (factor) => monitor.fade(factor),
      footprint: () => monitor.footprint(),
      sample: () => monitor.sample.extent(),
      close: (accesses) => (sizes) => {
        // Later questions about part of the range must be answered from the same curve.
        maxSize ??= Math.max(1, maximum(sizes));
        return {
          features: Float32Array.from(monitor.features(maxSize)),
          sizes: evenSizes(maxSize, PAPER_POINTS),
          base: new Float32Array(PAPER_POINTS),
          unit: new Float32Array(PAPER_POINTS).fill(1),
          slack: new Float32Array(PAPER_POINTS),
          floor: Math.min(1, monitor.cold / (accesses || 1)),
          footprint: monitor.footprint(),
        };
      },
    };
  },
};
