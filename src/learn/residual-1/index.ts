import { ONLINE_POLICY_NAMES } from '../../cache/registry.js';
import type { Architecture } from '../architecture.js';
import { HISTOGRAM_FEATURES, histogramMonitor } from '../histograms/features.js';
import { PROBE_FEATURES, probeFeatures } from './probe-features.js';

const FEATURES = [...HISTOGRAM_FEATURES, ...PROBE_FEATURES];
/** The sample has this many accesses, or this share of them all if that is more. */
const [ACCESSES, SHARE] = [12_288, 1 / 25];

/** One network, applied at each cache size, predicts how far each policy's miss ratio lies from LRU's. */
export const residual1: Architecture = {
  name: 'residual',
  featureSet: 'residual-1',
  features: FEATURES,
  hidden: [96, 96, 64],
  pointsPerRow: 1,
  sharesNetwork: true,
  basedOnLru: true,
  loss: 'absolute',
  defaultPolicies: ONLINE_POLICY_NAMES,
  monitor: (_, settings) =>
    histogramMonitor(settings, (profile) => (sizes, _, effort) => {
      const { samples } = profile;
      if (!samples) return profile.inputs(sizes, 0);
      const inputs = profile.inputs(sizes, FEATURES.length);
      const rate = settings.rate ?? Math.max(SHARE, (effort?.accesses ?? ACCESSES) / samples.seen);
      for (const [i, size] of sizes.entries())
        inputs.features.set(
          probeFeatures(profile, samples, rate, size),
          i * FEATURES.length + HISTOGRAM_FEATURES.length,
        );
      return inputs;
    }),
};
