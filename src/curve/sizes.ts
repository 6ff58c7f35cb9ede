import { checkInteger, InputError } from '../base/errors.js';
import { parseSize } from '../trace/units.js';

/** Which cache sizes a curve has. A size is a number of blocks, or bytes with a unit such as `'64MiB'`. */
export interface SizeOptions {
  sizes?: readonly (number | string)[];
  /** Evenly spaced sizes up to this one. With neither this nor `sizes`, it is the footprint. */
  maxSize?: number | string;
  /** How many; 100 unless given. */
  points?: number;
  /** Spaces them by equal ratios instead. */
  log?: boolean;
  /** The first size; unless given, `maxSize` ÷ `points`, or ÷ 10,000 with `log`. */
  minSize?: number | string;
}

export const DEFAULT_POINTS = 100;

export function evenSizes(maxSize: number, points = DEFAULT_POINTS): number[] {
  return Array.from({ length: points }, (_, i) => Math.max(1, Math.round((maxSize * (i + 1)) / points)));
}

/** From `first` to `last` by equal ratios. Sizes that round to the same block count appear once. */
export function logSizes(first: number, last: number, points: number): number[] {
  if (points === 1) return [last];
  return [
    ...new Set(Array.from({ length: points }, (_, i) => Math.round(first * (last / first) ** (i / (points - 1))))),
  ];
}

export interface SizePlan {
  /** The sizes, if they do not depend on the trace. */
  readonly known?: readonly number[];
  resolve(footprint: number): readonly number[];
}

export function planSizes(options: SizeOptions, blockBytes: number): SizePlan {
  const { sizes, maxSize, minSize, log } = options;
  if (sizes !== undefined) {
    if ([maxSize, minSize, log, options.points].some((other) => other !== undefined && other !== false)) {
      throw new InputError('give either --sizes, or a range by --max-size, --min-size, --points and --log');
    }
    if (!sizes?.length || typeof sizes === 'string') throw new InputError('--sizes needs at least one size, in a list');
    const known = sizes.map((size) => parseSize(size, blockBytes));
    return { known, resolve: () => known };
  }
  const points = checkInteger('--points', options.points ?? DEFAULT_POINTS, 1, 100_000);
  const inBlocks = (flag: string, size: number | string): number =>
    checkInteger(`${flag}, in blocks,`, parseSize(size, blockBytes), 1);
  const least = minSize === undefined ? undefined : inBlocks('--min-size', minSize);
  function upTo(last: number): number[] {
    if (log) return logSizes(Math.min(last, least ?? Math.ceil(last / 10_000)), last, points);
    if (least === undefined || least >= last || points === 1) return evenSizes(last, least === undefined ? points : 1);
    return Array.from({ length: points }, (_, i) => Math.round(least + ((last - least) * i) / (points - 1)));
  }
  if (maxSize === undefined) return { resolve: (footprint) => upTo(Math.max(1, Math.round(footprint))) };
  const most = inBlocks('--max-size', maxSize);
  if (least !== undefined && least > most) throw new InputError('--min-size is above --max-size');
  const known = upTo(most);
  return { known, resolve: () => known };
}
