import { InputError } from '../../base/errors.js';
import type { Trace } from '../../trace/trace.js';
import { type CountingOptions, countedAccesses, nothingCounted } from '../counting.js';
import { fitTo } from '../fit/fit.js';
import { warmBaseline } from './baseline.js';
import { WarmCache } from './warm-cache.js';

export interface WarmOptions {
  /** Answers for a cache that was already full when the trace began, with a band. */
  warm?: boolean;
  /** Goes by the hits and misses that the log shows. It implies `warm`. */
  fit?: boolean;
  /** The size of the logged cache as it is configured, to which all other sizes are then scaled. It implies `fit`. */
  currentSize?: number | string;
}

export const WARM_OPTIONS: Record<keyof WarmOptions, true> = { warm: true, fit: true, currentSize: true };

/** What the options ask for; undefined if they leave it open. */
export function startOf({ warm, fit, currentSize }: WarmOptions): 'cold' | 'warm' | 'fitted' | undefined {
  if (!fit && currentSize === undefined) return warm === undefined ? undefined : warm ? 'warm' : 'cold';
  if (fit !== false && warm !== false) return 'fitted';
  throw new InputError(`${fit ? '--fit' : '--current-size'} cannot go with --no-${warm === false ? 'warm' : 'fit'}`);
}

/** Reads a trace into memory. Without a fit, the curve is exact at the sizes that `asked` gives for its footprint. */
export async function openWarm(
  trace: Trace,
  options: WarmOptions & CountingOptions & { current?: string },
  asked: (footprint: number) => readonly number[] = () => [],
): Promise<WarmCache> {
  const { warmup } = options;
  const baseline =
    startOf(options) === 'fitted'
      ? await fitTo(trace, options, (own) => countedAccesses(own, { warmup }))
      : await warmBaseline(countedAccesses(trace, options), asked);
  if (!baseline) throw nothingCounted(trace, options);
  return new WarmCache(baseline, trace.objects !== undefined);
}
