import { InputError } from '../../base/errors.js';

/** What an estimate rests on. */
export interface Sample {
  readonly keys: number;
  readonly rate: number;
  /** The cache that one sampled key stands for, where that limits the sizes that can be told apart. */
  readonly resolution?: number;
  /** Whether a bound on its keys, and not a rate, keeps it this small. */
  readonly isBounded?: boolean;
  /** A size at which LRU's miss ratio on it is known to be far from that on the whole trace. */
  readonly astrayAt?: number;
}

/** A count of n is good to about 1 ÷ √n of itself. */
const FEWEST_KEYS = 100;
const FEWEST_IN_CACHE = 30;

export function thinnest(samples: readonly (Sample | undefined)[]): Sample | undefined {
  return samples.filter((sample) => sample && sample.rate < 1).sort((a, b) => (a?.keys ?? 0) - (b?.keys ?? 0))[0];
}

function remedyFor(sample: Sample | undefined): string {
  return `raise ${sample?.isBounded ? '--max-keys' : '--rate'}, or use lpca mrc --method exact`;
}

/** Why a curve from this sample should not be trusted, if it should not. */
export function sampleDoubt(sample: Sample | undefined, sizes: readonly number[]): string | undefined {
  if (!sample || sample.rate >= 1) return undefined;
  if (sample.keys < FEWEST_KEYS)
    return `the sample has only ${sample.keys} keys, so this curve may be far off; ${remedyFor(sample)}`;
  if (sample.astrayAt)
    return `the sample gets LRU wrong at size ${sample.astrayAt}, so this curve may be far off near it; ${remedyFor(sample)}`;
  const least = Math.ceil(FEWEST_IN_CACHE * (sample.resolution ?? 0));
  if (!sizes.some((size) => size > 0 && size < least)) return undefined;
  return `the sample is too thin for sizes below ${least}, which would hold under ${FEWEST_IN_CACHE} of its keys; ${remedyFor(sample)}`;
}

export function isEmpty(sample: Sample | undefined): boolean {
  return sample?.keys === 0 && sample.rate < 1;
}

export function refuseEmpty(name: string, sample: Sample | undefined): void {
  if (isEmpty(sample))
    throw new InputError(`${name}: the sample is empty, as the trace has too few keys for it; ${remedyFor(sample)}`);
}
