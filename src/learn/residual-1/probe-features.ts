import { clamp } from '../../base/statistics.js';
import { parsePolicies } from '../../cache/registry.js';
import type { Samples } from '../../curve/probe/probe.js';
import type { Profile } from '../histograms/features.js';
import { bracketOf } from '../ladder.js';

// Histograms lose the order of events, on which a policy's state depends. So a few unlike policies are replayed on a
// sample, at a fixed ladder of sizes. The network learns how far to trust that, and what it implies for the others.
const PROBED = ['fifo', '2q', 'arc', 'lfu'];
const REPLAYED = parsePolicies(['lru', ...PROBED]);
/** In 64ths of the footprint. */
const RUNGS = [1 / 8, 1 / 2, 1, 2, 3.5, 5.5, 8, 11, 14, 17, 20, 23, 26, 29, 32, 37, 43, 50, 57, 64];

export const PROBE_FEATURES: readonly string[] = [
  ...PROBED.flatMap((policy) =>
    ['here', 'below', 'above', 'around', 'unanchored'].map((name) => `probe.${policy}.${name}`),
  ),
  ...['position', 'lruBelow', 'lruAbove', 'errorBelow', 'errorAbove', 'fewKeys', 'smallMiniature'].map(
    (name) => `probe.${name}`,
  ),
];

/** PROBE_FEATURES at a size. */
export function probeFeatures(profile: Profile, samples: Samples, asked: number, size: number): number[] {
  const miniature = samples.at(asked);
  const { rate, keys } = miniature;
  const rungs = [...new Set([...RUNGS.map((rung) => Math.ceil((rung * keys) / 64)), keys + 1])];
  const [low, high, position] = bracketOf(miniature, rungs, size);
  const [below, above, last] = [rungs.indexOf(low), rungs.indexOf(high), rungs.length - 1];
  const [sampled, ...others] = REPLAYED.map((policy) =>
    miniature.misses(policy, rungs, true).map(([misses]) => misses / (samples.counted[0] || 1)),
  );
  const [lru, lruBelow, lruAbove] = [size, low / rate, high / rate].map((at) => profile.lruMissRatio(at));
  // Differences are small beside the other features, and a stray one must not be huge.
  const scaled = (difference: number): number => clamp((4 * difference) / profile.unit(size), -4, 4);
  const differences = others.flatMap((own) => {
    const gap = (rung: number): number => own[clamp(rung, 0, last)] - sampled[clamp(rung, 0, last)];
    return [
      gap(below) + position * (gap(above) - gap(below)),
      gap(below),
      gap(above),
      (gap(below - 1) + gap(above + 1)) / 2,
      own[below] + position * (own[above] - own[below]) - lru,
    ];
  });
  return [
    ...differences.map(scaled),
    position,
    ...[lruBelow - lru, lruAbove - lru, sampled[below] - lruBelow, sampled[above] - lruAbove].map(scaled),
    Math.min(1, 8 * Math.sqrt((1 - rate) / (keys || 1))),
    (1 - rate) / Math.sqrt(Math.max(1, size * rate)),
  ];
}
