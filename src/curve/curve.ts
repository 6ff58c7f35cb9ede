import { mean } from '../base/statistics.js';
import type { Policy } from '../cache/policy.js';

/** The version of the JSON that `mrc` and `infer` print, which users save and give to `allocate`. */
export const CURVES_VERSION = 1;

/** How the miss ratio of one policy depends on cache size. */
export interface Curve {
  /** The policy's name, with any parameters that differ from their defaults: `2q:in=0.1`. */
  policy: string;
  /** All its parameters. */
  parameters: Record<string, number>;
  method: string;
  /** In blocks; for objects, in bytes. */
  sizes: number[];
  missRatios: number[];
  /** Miss counts, from the `exact` method only. */
  misses?: number[];
  /** For objects: the share of the bytes asked for that are missed; and from `exact`, those bytes. */
  byteMissRatios?: number[];
  missedBytes?: number[];
  /** From the `learned` method: the ends of a band that should hold 90% of the exact points. */
  lower?: number[];
  upper?: number[];
  /** Why this curve should be taken with care. */
  warning?: string;
}

export function curveOf(policy: Policy, method: string, sizes: readonly number[], missRatios: number[]): Curve {
  return { policy: policy.label, parameters: { ...policy.parameters }, method, sizes: [...sizes], missRatios };
}

export function warned(curve: Curve, warning: string | undefined): Curve {
  return warning ? { ...curve, warning: curve.warning ? `${warning}; also, ${curve.warning}` : warning } : curve;
}

/** For a method that knows only LRU: says so on any other policy's curve. */
export function asLru(curve: Curve): Curve {
  const { policy, method } = curve;
  if (policy === 'lru') return curve;
  return warned(
    curve,
    `${method} models LRU only, so this is LRU's curve and not ${policy}'s; anchored serves any policy`,
  );
}

export function meanAbsoluteError(estimate: readonly number[], exact: readonly number[]): number {
  return mean(exact.map((value, i) => Math.abs(estimate[i] - value)));
}

/** The value at `x` of the line through the points, level beyond the last. `xs` must not fall. */
export function interpolate(xs: ArrayLike<number>, ys: ArrayLike<number>, x: number): number {
  let low = 0;
  let high = xs.length - 1;
  if (x >= xs[high]) return ys[high];
  if (x <= xs[0]) return ys[0];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (xs[middle] <= x) low = middle;
    else high = middle;
  }
  return ys[low] + ((ys[high] - ys[low]) * (x - xs[low])) / (xs[high] - xs[low]);
}

/** A curve as a function of size. It starts from a miss ratio of 1 at size 0, and is level beyond its last size. */
export function missRatioAt({ sizes, missRatios }: Pick<Curve, 'sizes' | 'missRatios'>): (size: number) => number {
  const isRising = sizes.every((size, i) => i === 0 || size >= sizes[i - 1]);
  const order = isRising ? undefined : [...sizes.keys()].sort((a, b) => sizes[a] - sizes[b]);
  const xs = [0].concat(order?.map((i) => sizes[i]) ?? sizes);
  const ys = [1].concat(order?.map((i) => missRatios[i]) ?? missRatios);
  return (size) => interpolate(xs, ys, size);
}
