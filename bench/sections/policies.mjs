// For each policy: the loop on learned curves, against the same loop on LRU's curve.
import { mean } from '../../dist/base/statistics.js';
import { ONLINE_POLICY_NAMES } from '../../dist/cache/registry.js';
import { report } from '../measure.mjs';
import { MIXES, pathsBy, simulate, syntheticModel } from '../mixes.mjs';

export default function ({ trace, policies = ONLINE_POLICY_NAMES.filter((policy) => policy !== 'lru') }) {
  const paths = pathsBy(trace);
  // P2 alone is longer than any other mix.
  const mixes = MIXES.filter(([names]) => !names.includes('P2'));
  const means = policies.map((policy) => {
    const ratios = mixes.map(([names, capacity]) => {
      const { lpca, shards } = simulate(
        ...paths(names),
        '--capacity',
        capacity,
        '--policy',
        policy,
        '--model',
        syntheticModel(),
        '--scheme',
        'lpca,shards',
      );
      return 100 * (1 - lpca.misses / shards.misses);
    });
    report(`${policy}: % fewer misses with lpca than with shards`, mean(ratios), { least: 0 }, ratios);
    return mean(ratios);
  });
  report('all policies: the same', mean(means), { least: 0 });
}
