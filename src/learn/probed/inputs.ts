import { clamp } from '../../base/statistics.js';
import type { Policy } from '../../cache/policy.js';
import type { Inputs } from '../architecture.js';
import { TERMS } from '../architecture.js';
import { HISTOGRAM_FEATURES } from '../residual/features.js';
import type { Ladder } from './ladder.js';

const OWN_FEATURES = [
  ...['position', 'lruBelow', 'lruAbove', 'errorBelow', 'errorAbove', 'fewKeys', 'smallMiniature', 'leftOut'].map(
    (name) => `probe.${name}`,
  ),
  'warm',
  'objects',
  'bytes',
  'otherMeasure',
];
export const FEATURES: readonly string[] = [...HISTOGRAM_FEATURES, ...OWN_FEATURES];

/** A closed window, by requests (measure 0) or by bytes (measure 1). */
export interface View {
  readonly measure: number;
  readonly countedShare: number;
  lruAt(size: number): number;
  /** For objects: their mean size, and LRU's miss ratio by the other measure. */
  readonly objects?: { readonly meanBytes: number; otherAt(size: number): number };
}

/** Adds to inputs that have the histograms' features: those of the sample, and each policy's terms. */
export function withProbes(inputs: Inputs, view: View, ladder: Ladder, policies: readonly Policy[]): Inputs {
  const { features, sizes, base, unit } = inputs;
  const { measure, objects, lruAt } = view;
  const asked = sizes.filter((size) => size > 0 && size < inputs.footprint);
  const sampled = ladder.missRatios(asked);
  const probes = policies.map((policy) => ladder.missRatios(asked, policy));
  const terms = policies.map(() => new Float32Array(TERMS * sizes.length));
  const leftOut = 1 - ladder.rate;
  for (const [i, size] of sizes.entries()) {
    if (!(size > 0 && size < inputs.footprint)) continue;
    const [below, above, position] = ladder.around(size);
    const between = (low: number, high: number): number => low + position * (high - low);
    const [lruBelow, lruAbove] = [lruAt(ladder.sizes[below]), lruAt(ladder.sizes[above])];
    const [sampledBelow, sampledAbove] = [sampled[below][measure], sampled[above][measure]];
    // Differences are small beside the other features, and a stray one must not be huge.
    const scaled = (difference: number): number => clamp((8 * difference) / unit[i], -4, 4);
    const held = Math.max(1, (size * ladder.rate) / (objects?.meanBytes ?? 1));
    features.set(
      [
        position,
        scaled(lruBelow - base[i]),
        scaled(lruAbove - base[i]),
        scaled(sampledBelow - lruBelow),
        scaled(sampledAbove - lruAbove),
        Math.min(1, 8 * Math.sqrt(leftOut / (ladder.keys || 1))),
        Math.sqrt(leftOut / held),
        leftOut,
        1 - view.countedShare,
        objects ? 1 : 0,
        measure,
        objects ? objects.otherAt(size) - base[i] : 0,
      ],
      i * FEATURES.length + HISTOGRAM_FEATURES.length,
    );
    for (const [p, own] of probes.entries()) {
      const [gapBelow, gapAbove] = [own[below][measure] - sampledBelow, own[above][measure] - sampledAbove];
      const values = [between(gapBelow, gapAbove), gapAbove - gapBelow, between(sampledBelow, sampledAbove) - base[i]];
      for (let term = 0; term < TERMS; term++) terms[p][TERMS * i + term] = values[term] / unit[i];
    }
  }
  return { ...inputs, terms };
}
