import { clamp } from '../base/statistics.js';

const POINTS = 200;

/**
 * For a cache cut to `share` of its evictable bytes: the chance that a key which now lies at some depth (from 0 to 1)
 * would still be held.
 *
 * Redis evicts the idlest of a few keys. With k of them, a key is safe until it is among the idlest 1 ÷ k of the cache,
 * and from there its chance falls exponentially. If the cache is evicting now, its deepest keys are the survivors of that.
 */
export function retention(share: number, samples: number, isEvicting: boolean): (depth: number) => number {
  const tail = 1 / samples;
  function kept(depth: number, safe: number): number {
    const survived = isEvicting ? clamp((1 - depth) / tail, 1e-3, 1) : 1;
    const sunk = survived < 1 ? 1 - tail - tail * Math.log(survived) : depth;
    return Math.min(1, Math.exp(-Math.max(0, sunk - safe) / (share * tail)) / survived);
  }
  let [low, high] = [0, 2];
  for (let round = 0; round < 20; round++) {
    const safe = (low + high) / 2;
    let held = 0;
    for (let i = 0; i < POINTS; i++) held += kept((i + 0.5) / POINTS, safe) / POINTS;
    if (held < share) low = safe;
    else high = safe;
  }
  return (depth) => (share >= 1 ? 1 : share <= 0 ? 0 : kept(depth, low));
}
