import { checkInteger } from '../../base/errors.js';
import type { Job, MethodOptions } from '../estimator.js';
import { checkRate } from '../sampling/key-sample.js';
import { HELD_ACCESSES, LOOP_ACCESSES, type ProbeSettings } from './probe.js';

export const DEFAULT_MINIATURE_RATE = 0.03;
const DEFAULT_MIN_MINIATURE = 100;

type RateOptions = Pick<MethodOptions, 'rate' | 'minMiniature' | 'seed'>;
export type RateFor = (entries: number) => number;

/** For a cache of so many entries: the rate, doubled until its miniature is not too small to behave like it. */
export function miniatureRates(options: RateOptions): RateFor {
  const given = checkRate(options.rate ?? DEFAULT_MINIATURE_RATE);
  const least = checkInteger('--min-miniature', options.minMiniature ?? DEFAULT_MIN_MINIATURE, 0);
  return (entries) => {
    let rate = given;
    while (entries > 0 && rate < 1 && entries * rate < least) rate = Math.min(1, 2 * rate);
    return rate;
  };
}

/**
 * For a probe that is to be drawn from at those rates, or without them at any that there is room for. `extent` gives
 * the footprint so far, and the mean size of a key in the same unit. A loop replays all that it holds.
 */
export function probeSettings(
  job: Omit<Job, 'policies'>,
  options: RateOptions,
  rateFor: RateFor | undefined,
  extent: () => [footprint: number, meanSize: number],
): ProbeSettings {
  const { rate, seed } = options;
  if (job.continuous) return { room: LOOP_ACCESSES, leastRate: () => rate ?? 0, seed, continuous: true };
  function leastRate(): number {
    const [footprint, meanSize] = extent();
    const sizes = job.sizes ?? job.sizesFor?.(footprint) ?? [1];
    return sizes.reduce((most, size) => Math.max(most, rateFor?.(size / meanSize) ?? 0), 0);
  }
  return { room: HELD_ACCESSES, leastRate, seed };
}
