import type { ProbeSettings, Samples } from '../curve/probe/probe.js';
import { miniatureRates, probeSettings } from '../curve/probe/rates.js';
import type { Effort, MonitorSettings } from './architecture.js';

/** A prediction starts with a small sample, which only a loop replays on a ladder. Its checks take the largest there is. */
export const SMALL_SAMPLE: Effort = { accesses: 6000, share: 0.015, atSize: true, steps: 80 };
export const LARGEST_SAMPLE: Effort = { accesses: 0, share: 1, atSize: true };
/** However hot the keys, a sample has about this many. Above this rate, the whole trace is hardly slower to replay. */
const [FEWEST_KEYS, MOST_RATE] = [64, 1 / 3];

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
