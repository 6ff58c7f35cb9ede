import { clamp } from '../../base/statistics.js';
import type { Policy } from '../../cache/policy.js';
import { parsePolicy } from '../../cache/registry.js';
import type { Samples } from '../../curve/probe/probe.js';
import { type Inputs, type MonitorSettings, TERMS } from '../architecture.js';
import { ratesOf, SMALL_SAMPLE } from '../effort.js';
import { HISTOGRAM_FEATURES } from '../histograms/features.js';
import { type Bracket, bracketOf } from '../ladder.js';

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
  readonly measure: 0 | 1;
  readonly samples: Samples;
  readonly settings: MonitorSettings;
  readonly countedShare: number;
  lruAt(size: number): number;
  /** For objects: LRU's miss ratio by the other measure. */
  otherAt?(size: number): number;
}

/** Shares of the footprint. They are squares, so that they crowd towards 0, and below 1% they halve in two steps. */
const rungsOf = (steps = 40): number[] => [
  ...Array.from({ length: 32 }, (_, i) => 0.01 * 2 ** ((i - 32) / 2)),
  ...Array.from({ length: 0.9 * steps + 1 }, (_, i) => ((i + steps / 10) / steps) ** 2),
];
const LEAST_MINIATURE = 8;
/** A sample is checked only by one that is this many times as large. */
const LEAST_GROWTH = 2;
const LRU = parsePolicy('lru');

/** Adds to inputs that have the histograms' features: those of the sample, and each policy's terms. */
export function withProbes(inputs: Inputs, view: View, policies: readonly Policy[], effort = SMALL_SAMPLE): Inputs {
  const { features, sizes, base, unit, footprint } = inputs;
  const { measure, samples, settings, lruAt, otherAt } = view;
  const rateFor = ratesOf(samples, settings, effort);
  const isAtSize = !settings.continuous && (effort.atSize || settings.rate !== undefined);
  const terms = policies.map(() => new Float32Array(TERMS * sizes.length));
  const exact = policies.map(() => new Float64Array(sizes.length).fill(Number.NaN));
  const open = [...sizes.keys()].filter((i) => sizes[i] > 0 && sizes[i] < footprint);
  for (const miniature of new Set(open.map((i) => samples.at(rateFor(sizes[i]))))) {
    const points = open.filter((i) => samples.at(rateFor(sizes[i])) === miniature);
    const { rate, keys } = miniature;
    const isWhole = rate === 1 && isAtSize;
    const ladder = [
      ...new Set(rungsOf(effort.steps).map((share) => Math.ceil(share * ((otherAt ? footprint : keys) || 1)))),
    ];
    const atSize = (size: number): Bracket => [miniature.shrunk(size), miniature.shrunk(size), 0];
    const brackets = points.map((i) => (isAtSize ? atSize(sizes[i]) : bracketOf(miniature, ladder, sizes[i])));
    const rungs = brackets.flatMap((bracket) => bracket.slice(0, 2));
    const ratiosOf = (policy: Policy): number[] =>
      miniature.misses(policy, rungs).map((count) => count[measure] / (samples.counted[measure] || 1));
    const sampled = isWhole ? points.flatMap((i) => [base[i], base[i]]) : ratiosOf(LRU);
    // Models learnt an offline policy without a probe of its own.
    const probes = policies.map((policy) => ('replay' in policy.definition && !isWhole ? sampled : ratiosOf(policy)));
    for (const [k, i] of points.entries()) {
      const [below, above, position] = brackets[k];
      const between = (low: number, high: number): number => low + position * (high - low);
      const [lruBelow, lruAbove] = [lruAt(miniature.restored(below)), lruAt(miniature.restored(above))];
      const [sampledBelow, sampledAbove] = [sampled[2 * k], sampled[2 * k + 1]];
      // Differences are small beside the other features, and a stray one must not be huge.
      const scaled = (difference: number): number => clamp((8 * difference) / unit[i], -4, 4);
      features.set(
        [
          position,
          scaled(lruBelow - base[i]),
          scaled(lruAbove - base[i]),
          scaled(sampledBelow - lruBelow),
          scaled(sampledAbove - lruAbove),
          Math.min(1, 8 * Math.sqrt((1 - rate) / (keys || 1))),
          Math.sqrt((1 - rate) / Math.max(1, (sizes[i] * rate) / samples.meanBytes)),
          1 - rate,
          Math.max(0, 1 - view.countedShare),
          otherAt ? 1 : 0,
          measure,
          otherAt ? otherAt(sizes[i]) - base[i] : 0,
        ],
        i * FEATURES.length + HISTOGRAM_FEATURES.length,
      );
      for (const [p, own] of probes.entries()) {
        const [gapBelow, gapAbove] = [own[2 * k] - sampledBelow, own[2 * k + 1] - sampledAbove];
        const values = [
          between(gapBelow, gapAbove),
          gapAbove - gapBelow,
          between(sampledBelow, sampledAbove) - base[i],
        ];
        for (let term = 0; term < TERMS; term++) terms[p][TERMS * i + term] = values[term] / unit[i];
        if (isWhole) exact[p][i] = own[2 * k];
      }
    }
  }
  const rate = samples.at(rateFor(1)).rate;
  const canCheck = settings.rate === undefined && !settings.continuous && LEAST_GROWTH * rate <= samples.most;
  return { ...inputs, terms, exact, leastSize: canCheck ? (LEAST_MINIATURE * samples.meanBytes) / rate : undefined };
}
