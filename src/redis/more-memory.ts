import { Z_90 } from '../base/statistics.js';
import type { Ghosts } from './ghosts.js';
import { MODEL_SLACK, SIZE_SLACK } from './less-memory.js';
import type { Banded } from './outlook.js';

export interface Doubts {
  /** The share of the hits that do not put off their key's eviction. */
  readonly untouched: Banded;
  /** The share of the evictions behind the ghosts that were not heard. */
  readonly unheard: number;
  /** Where writes are refused: how many for each miss. A miss that no write follows cannot be cured. */
  readonly refusedShare: number | undefined;
}

/** The share of the misses that room for this many more keys would cure. */
export function cureOf(ghosts: Ghosts, keys: number, { untouched, unheard, refusedShare }: Doubts): Banded {
  const [[, seen, unexpired], variance] = ghosts.gain(keys);
  const noise = Z_90 * Math.sqrt(variance) + (MODEL_SLACK + unheard) * seen;
  const slack = (SIZE_SLACK + unheard) * Math.min(2 * keys, keys + ghosts.heldKeys);
  // A key that hits do not refresh is evicted again, however hot. It then misses less only as it stays longer.
  const fading = ghosts.heldKeys / (ghosts.heldKeys + keys);
  const stored = Math.min(1, refusedShare ?? 1);
  const value = Math.min(1, seen * (1 - (untouched[1] * fading) / 2) * stored);
  // The time since a key was stored is only estimated, and may be as far out on the long side as on the short.
  const least =
    (ghosts.gain(keys - slack)[0][0] - noise - (unexpired - seen)) * (1 - untouched[2] * fading) * stored ** 2;
  let most = ghosts.gain(keys + slack)[0][2] + noise;
  // An instance that refuses writes keeps the keys that come first, and so cures its share of a loop of any length.
  if (refusedShare !== undefined) most = Math.max(most, keys / Math.max(keys, ghosts.size()));
  // Beyond the ghosts that it has watched, any of the other misses may be cured, unless there will be no more ghosts.
  if (keys > ghosts.reach()) most = ghosts.secondsToReach(keys) === Number.POSITIVE_INFINITY ? 1.5 * most : 1;
  return [Math.min(value, Math.max(0, least)), value, Math.min(1, Math.max(value, most))];
}
