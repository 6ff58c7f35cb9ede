import { ONLINE_POLICY_NAMES } from '../../cache/registry.js';
import type { Architecture, Inputs } from '../architecture.js';
import { HISTOGRAM_FEATURES, Profile } from './features.js';
import { ResidualMonitor } from './monitor.js';
import { PROBE_FEATURES, writeProbeFeatures } from './probe-features.js';
import { type ProbeResult, Probes } from './probes.js';

const FEATURES = [...HISTOGRAM_FEATURES, ...PROBE_FEATURES];

/** Without `probed`, there are no features. */
function inputsAt(profile: Profile, probed: ProbeResult | undefined, sizes: readonly number[]): Inputs {
  const inputs = profile.inputs(sizes, probed ? FEATURES.length : 0);
  const lruAt = (size: number): number => profile.lruMissRatio(size);
  for (let i = 0; probed && i < sizes.length; i++)
    writeProbeFeatures(
      probed,
      lruAt,
      sizes[i],
      inputs.unit[i],
      inputs.features,
      i * FEATURES.length + HISTOGRAM_FEATURES.length,
    );
  return inputs;
}

/** One network, applied at each cache size, predicts how far each policy's miss ratio lies from LRU's. */
export const residual: Architecture = {
  name: 'residual',
  featureSet: 'residual-1',
  features: FEATURES,
  hidden: [96, 96, 64],
  pointsPerRow: 1,
  sharesNetwork: true,
  basedOnLru: true,
  loss: 'absolute',
  defaultPolicies: ONLINE_POLICY_NAMES,
  monitor(_, settings) {
    const monitor = new ResidualMonitor(
      settings,
      (keys) => new Probes(keys, settings.continuous ?? false, settings.probeAccesses),
    );
    return {
      add: (batch) => monitor.add(batch),
      fade(factor) {
        monitor.fade(factor);
        monitor.probes?.fade(factor);
      },
      footprint: () => monitor.sample.footprint(),
      sample: () => monitor.sample.extent(),
      close(accesses) {
        const profile = new Profile(monitor, accesses);
        const probed = monitor.probes?.result(accesses);
        return (sizes) => inputsAt(profile, probed, sizes);
      },
    };
  },
};
