import type { ProbeSettings, Samples } from '../curve/probe/probe.js';
import { miniatureRates, probeSettings } from '../curve/probe/rates.js';
import type { Effort, MonitorSettings } from './architecture.js';

/** A longer trace's samples keep the share that they have of a window of this length. */
const WINDOW = 400_000;
export const SMALL_SAMPLE: Effort = { accesses: 6000, share: 6000 / WINDOW, atSize: true };
/** For a model that was not trained on small ones. */
export const LARGE_SAMPLE: Effort = { accesses: 54_000, share: 0.04 };
const GROWTH = 4;
/** However hot the keys, a sample has about this many. Above this rate, the whole trace is hardly slower to replay. */
const [FEWEST_KEYS, MOST_RATE] = [64, 1 / 3];
/** The likely error that is let stand after the small sample, and after any. */
const [LEAST_TOLERANCE, MOST_TOLERANCE] = [0.003, 0.03];

export function greaterEffort({ accesses, share = 0, atSize }: Effort): Effort {
  return { accesses: accesses * (atSize ? GROWTH : 1), share: share * (atSize ? GROWTH : 1), atSize: true };
}

/** The error above which a sample at this rate is worth outgrowing. It rises with the cost of doing so. */
export function tolerance(rate: number, accesses: number): number {
  const cost = (rate * Math.min(accesses, WINDOW)) / SMALL_SAMPLE.accesses;
  return Math.min(MOST_TOLERANCE, LEAST_TOLERANCE * cost ** 1.3 * Math.sqrt(Math.min(1, WINDOW / accesses)));
}

/** The network does not see how far a larger sample moved the answer, which tells as much as it does of the error left. */
export function errorAfter(expected: number, moved: number): number {
  return expected > 0 ? 0.6 * expected + 0.5 * Math.abs(moved) : 0;
}

export function probeSettingsOf(settings: MonitorSettings, extent: () => [number, number]): ProbeSettings {
  const rateFor = settings.rate === undefined ? undefined : miniatureRates(settings);
  return probeSettings({ ...settings.job, continuous: settings.continuous }, settings, rateFor, extent);
}

/** The rate at which to probe each size: the one that the user gave, or else that of an effort. */
export function ratesOf(
  samples: Samples,
  settings: MonitorSettings,
  { accesses, share }: Effort,
): (size: number) => number {
  const rateFor = settings.rate === undefined ? undefined : miniatureRates(settings);
  const rate = Math.max(accesses / samples.seen, share ?? 0, FEWEST_KEYS / samples.keys);
  return (size) => rateFor?.(size / samples.meanBytes) ?? (share && rate > MOST_RATE ? 1 : rate);
}
