import { ONLINE_POLICY_NAMES } from '../../cache/registry.js';
import type { Architecture, Monitor, MonitorSettings } from '../architecture.js';
import { histogramMonitor } from '../histograms/features.js';
import { FEATURES, withProbes } from './inputs.js';
import { ObjectMonitor } from './object-monitor.js';

function blockMonitor(settings: MonitorSettings): Monitor {
  return histogramMonitor(settings, (profile, seen) => (sizes, policies, effort) => {
    const { samples, accesses } = profile;
    if (!samples) return profile.inputs(sizes, 0);
    const view = {
      measure: 0,
      lruAt: (size: number) => profile.lruMissRatio(size),
      countedShare: accesses / seen,
    } as const;
    return withProbes(profile.inputs(sizes, FEATURES.length), { ...view, samples, settings }, policies, effort);
  });
}

/**
 * As `residual-1`, one network gives each policy's distance from LRU. Here each policy that is asked for is also
 * replayed on a sample, and the network says how far to trust that.
 */
export const residual2: Architecture = {
  name: 'residual',
  featureSet: 'residual-2',
  features: FEATURES,
  hidden: [96, 64, 64],
  pointsPerRow: 1,
  sharesNetwork: true,
  basedOnLru: true,
  loss: 'gated',
  defaultPolicies: ONLINE_POLICY_NAMES,
  monitor: (_, settings) => (settings.job?.objects ? new ObjectMonitor(settings) : blockMonitor(settings)),
};
