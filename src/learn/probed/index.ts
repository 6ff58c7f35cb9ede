import { ONLINE_POLICY_NAMES } from '../../cache/registry.js';
import { ofBlocks } from '../../curve/exact/recording.js';
import { BlockDraw } from '../../curve/sampling/block-draw.js';
import type { Architecture, Monitor, MonitorSettings } from '../architecture.js';
import { Profile } from '../residual/features.js';
import { ResidualMonitor } from '../residual/monitor.js';
import { FEATURES, withProbes } from './inputs.js';
import { ObjectMonitor } from './object-monitor.js';
import { Prober } from './prober.js';

function blockMonitor(settings: MonitorSettings): Monitor {
  const monitor = new ResidualMonitor(settings, (keys) => new BlockDraw(keys));
  const prober = monitor.probes && new Prober(monitor.probes, settings);
  return {
    add(batch) {
      monitor.add(batch);
      prober?.trim();
    },
    fade(factor) {
      monitor.fade(factor);
      prober?.fade(factor);
    },
    footprint: () => monitor.sample.footprint(),
    sample: () => monitor.sample.extent(),
    close(accesses) {
      const profile = new Profile(monitor, accesses);
      const lruAt = (size: number): number => profile.lruMissRatio(size);
      const ladder = prober?.ladder((size) => ofBlocks(accesses * lruAt(size)), ofBlocks(accesses));
      const view = { measure: 0, lruAt, countedShare: prober?.countedShare(accesses) ?? 1 };
      return (sizes, policies) => {
        const inputs = profile.inputs(sizes, ladder ? FEATURES.length : 0);
        return ladder ? withProbes(inputs, view, ladder, policies) : inputs;
      };
    },
  };
}

/**
 * As `residual-1`, one network gives each policy's distance from LRU. Here each policy that is asked for is also
 * replayed on a sample, and the network says how far to trust that.
 */
export const probed: Architecture = {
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
