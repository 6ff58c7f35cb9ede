import { ONLINE_POLICY_NAMES } from '../../cache/registry.js';
import type { Architecture, Inputs } from '../architecture.js';
import { HISTOGRAM_FEATURES, Profile } from './features.js';
import { ResidualMonitor } from './monitor.js';
import { PROBE_FEATURES, writeProbeFeatures } from './probe-features.js';
import type { ProbeResult } from './probes.js';

/** The standard normal's 95th percentile: a two-sided 90% band. */
const Z_90 = 1.645;

const FEATURES = [...HISTOGRAM_FEATURES, ...PROBE_FEATURES];

/** Without `probed`, there are no features. */
function inputsAt(profile: Profile, probed: ProbeResult | undefined, sizes: readonly number[]): Inputs {
  const width = FEATURES.length;
  const features = new Float32Array(probed ? sizes.length * width : 0);
  const lruAt = (size: number): number => profile.lruMissRatio(size);
  const [base, unit, slack] = [0, 1, 2].map(() => new Float32Array(sizes.length));
  // A sample of n keys gives a ratio to about 1 ÷ √n of itself, and stretches the size axis by as much.
  const noise = (keys: number): number => Z_90 * Math.sqrt((1 - profile.rate) / Math.max(1, keys * profile.rate));
  for (let i = 0; i < sizes.length; i++) {
    const size = sizes[i];
    base[i] = profile.lruMissRatio(size);
    unit[i] = profile.unit(size);
    slack[i] = profile.lruResolution(size) / 2;
    if (probed) {
      profile.write(size, features, i * width);
      writeProbeFeatures(probed, lruAt, size, unit[i], features, i * width + HISTOGRAM_FEATURES.length);
    }
    if (profile.rate === 1) continue;
    slack[i] += base[i] * noise(profile.footprint) + (base[i] - profile.lruMissRatio(size * (1 + noise(size))));
  }
  return { features, sizes, base, unit, slack, floor: profile.coldMissRatio, footprint: profile.footprint };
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
    const monitor = new ResidualMonitor(settings);
    return {
      add: (batch) => monitor.add(batch),
      fade: (factor) => monitor.fade(factor),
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
