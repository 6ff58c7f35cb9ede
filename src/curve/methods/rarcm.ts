import { clamp, mean, sum } from '../../base/statistics.js';
import { interpolate } from '../curve.js';
import type { Method } from '../estimator.js';
import { BIN_STARTS } from '../sampling/log-histogram.js';
import type { ReuseTimes } from '../sampling/reuse-times.js';
import { type EvictionTimes, TimeEstimator } from './time-estimator.js';

/** The logarithmic fit is used while the distances that it gives are this close to the table's. */
const FIT_TOLERANCE = 0.02;

/** The re-access ratio of a stretch of τ accesses: the share of them that repeat a block of the same stretch. */
export function reaccessRatios({ withinStretch, clock, weight }: ReuseTimes): (tau: number) => number {
  const logTaus: number[] = [];
  const ratios: number[] = [];
  let reaccesses = 0;
  for (let k = 0; k === 0 || 2 ** (k - 1) < clock; k++) {
    reaccesses += withinStretch[k];
    // The last stretch is cut short, which lowers their mean length.
    logTaus.push(Math.log(Math.max(1, clock / Math.max(1, Math.ceil(clock / 2 ** k)))));
    ratios.push(Math.min(1 - 1e-9, reaccesses / (weight || 1)));
  }
  const [meanLog, meanRatio] = [mean(logTaus), mean(ratios)];
  const a = sum(logTaus.map((x, k) => (x - meanLog) * ratios[k])) / sum(logTaus.map((x) => (x - meanLog) ** 2));
  const fitted = (logTau: number): number => clamp(meanRatio + a * (logTau - meanLog), 0, 1);
  if (logTaus.every((x, k) => Math.abs(fitted(x) - ratios[k]) <= FIT_TOLERANCE * (1 - ratios[k]))) {
    return (tau) => fitted(Math.log(tau));
  }
  const logFresh = ratios.map((ratio) => Math.log(1 - ratio));
  return (tau) => 1 - Math.exp(interpolate(logTaus, logFresh, Math.log(tau)));
}

/** OSCA's model (Zhang et al., ATC 2020): a reuse after τ accesses has the distance (1 − RAR(τ)) × τ. */
const reaccessEvictionTimes: EvictionTimes = (times, sizes) => {
  const ratioAt = reaccessRatios(times);
  let deepest = 0;
  const distances = BIN_STARTS.map((tau) => {
    deepest = Math.max(deepest, (1 - ratioAt(Math.max(1, Math.min(tau, times.clock)))) * tau);
    return deepest;
  });
  return sizes.map((size) => interpolate(distances, BIN_STARTS, size));
};

export const rarcm: Method = {
  name: 'rarcm',
  description: "LRU from re-access ratios (OSCA's RAR-CM)",
  lruOnly: true,
  reads: ['rate', 'maxKeys'],
  prepare: (options) => (job) => new TimeEstimator(job, 'rarcm', options, reaccessEvictionTimes),
};
