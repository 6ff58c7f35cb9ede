import { PROBED, type ProbeResult } from './probes.js';

export const PROBE_FEATURES: readonly string[] = [
  ...PROBED.flatMap((policy) =>
    ['here', 'below', 'above', 'around', 'unanchored'].map((name) => `probe.${policy}.${name}`),
  ),
  ...['position', 'lruBelow', 'lruAbove', 'errorBelow', 'errorAbove', 'fewKeys', 'smallMiniature'].map(
    (name) => `probe.${name}`,
  ),
];

/** Writes PROBE_FEATURES at `size`, from `row[start]` on. `lruAt` is the whole trace's LRU curve. */
export function writeProbeFeatures(
  { rate, keys, sizes, missRatios }: ProbeResult,
  lruAt: (size: number) => number,
  size: number,
  unit: number,
  row: Float32Array,
  start: number,
): void {
  const last = sizes.length - 1;
  let above = Math.min(1, last);
  while (above < last && sizes[above] < size) above++;
  const below = Math.max(0, above - 1);
  const position = Math.min(1, Math.max(0, (size - sizes[below]) / (sizes[above] - sizes[below] || 1)));
  const [farBelow, farAbove] = [Math.max(0, below - 1), Math.min(last, above + 1)];
  const sampled = missRatios[0];
  const lru = lruAt(size);
  // Differences are small beside the other features, and a stray one must not be huge.
  const scaled = (difference: number): number => Math.max(-4, Math.min(4, (4 * difference) / unit));
  let at = start;
  for (let policy = 1; policy < missRatios.length; policy++) {
    const own = missRatios[policy];
    const gapBelow = own[below] - sampled[below];
    const gapAbove = own[above] - sampled[above];
    row[at++] = scaled(gapBelow + position * (gapAbove - gapBelow));
    row[at++] = scaled(gapBelow);
    row[at++] = scaled(gapAbove);
    row[at++] = scaled((own[farBelow] - sampled[farBelow] + own[farAbove] - sampled[farAbove]) / 2);
    row[at++] = scaled(own[below] + position * (own[above] - own[below]) - lru);
  }
  const lruBelow = lruAt(sizes[below]);
  const lruAbove = lruAt(sizes[above]);
  row[at++] = position;
  row[at++] = scaled(lruBelow - lru);
  row[at++] = scaled(lruAbove - lru);
  row[at++] = scaled(sampled[below] - lruBelow);
  row[at++] = scaled(sampled[above] - lruAbove);
  row[at++] = Math.min(1, 8 * Math.sqrt((1 - rate) / (keys || 1)));
  row[at] = (1 - rate) / Math.sqrt(Math.max(1, size * rate));
}
