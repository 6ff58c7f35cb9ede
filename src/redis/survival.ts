import { clamp, sum } from '../base/statistics.js';
import type { Banded } from './outlook.js';

/** All in seconds. */
interface Circumstances {
  /** From storing a key to losing it, on average over all keys. */
  readonly meanStay: number;
  readonly longestTtl: number;
}

/**
 * The share of the misses on evicted keys that a larger cache would be spared, given keys that are about to be evicted.
 *
 * A key that is never evicted misses once in each TTL and gap between uses. Here each miss stores it with a fresh TTL,
 * so the larger cache owes that share of a miss for all the time since it was stored. Redis tells only the idle part of
 * that time. The rest is taken from the mean stay, which keys that are never evicted inflate: the upper end has none.
 * The lower end allows for a gap that was twice the key's usual one.
 */
export function survival(
  oldest: readonly { idle: number; ttl: number }[],
  { meanStay, longestTtl }: Circumstances,
): (secondsSinceEviction: number) => Banded {
  if (oldest.every(({ ttl }) => ttl === Number.POSITIVE_INFINITY)) return () => [1, 1, 1];
  const beforeIdle = meanStay - sum(oldest.map(({ idle }) => idle)) / oldest.length;
  function chance(seconds: number, before: number, gapShare: number): number {
    const chances = oldest.map(({ idle, ttl }) => {
      const age = idle + clamp(before, 0, Math.max(0, longestTtl - ttl - idle));
      return ttl > seconds ? 1 - (age + seconds) / (age + ttl + gapShare * (idle + seconds)) : 0;
    });
    return sum(chances) / oldest.length;
  }
  return (seconds) => [chance(seconds, beforeIdle, 0.5), chance(seconds, beforeIdle, 1), chance(seconds, 0, 1)];
}
