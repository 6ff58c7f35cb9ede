import { clamp, mean, sum } from '../base/statistics.js';
import type { Info } from './info.js';
import { evictsOnlyVolatile } from './info.js';
import type { KeyFacts } from './key-reader.js';
import type { Banded } from './outlook.js';

/** What a key with a TTL takes that MEMORY USAGE leaves out: an entry in the table of TTLs, and two buckets or more. */
const UNCOUNTED: Banded = [32, 44, 72];
const KEPT_DRAWS = 10;
const FEWEST_KEYS = 5;
/** Standard errors on each side of the mean. Sizes are skewed, and a floor that is too low fails writes. */
const DOUBT = 3;

/**
 * The bytes of the keys that an instance cannot evict: under `volatile-*`, those with no TTL. A sample misses one huge
 * key, so they are what is left of the total, once those with a TTL are counted and sized.
 */
export function pinnedBytes(report: Info, sizesWithTtl: readonly number[] = []): Banded {
  const { keys, keysWithTtl } = report;
  const all = Math.max(0, report.used - report.overhead);
  if (!evictsOnlyVolatile(report) || keysWithTtl === keys) return [0, 0, 0];
  if (keysWithTtl === 0) return [all, all, all];
  if (sizesWithTtl.length < Math.min(FEWEST_KEYS, keysWithTtl)) return [0, all * (1 - keysWithTtl / keys), all];
  const usual = mean(sizesWithTtl);
  // A draw may come upon a key again, which tells nothing new.
  const error = Math.sqrt(
    sum(sizesWithTtl.map((bytes) => (bytes - usual) ** 2)) /
      sizesWithTtl.length /
      Math.min(sizesWithTtl.length, keysWithTtl),
  );
  const left = (bytes: number): number => clamp(all - keysWithTtl * bytes, 0, all);
  return [
    left(usual + DOUBT * error + UNCOUNTED[2]),
    left(usual + UNCOUNTED[1]),
    left(usual - DOUBT * error + UNCOUNTED[0]),
  ];
}

/** The sizes of the keys with a TTL, in the latest draws. */
export class VolatileSizes {
  private draws: number[][] = [];

  add(facts: readonly KeyFacts[]): void {
    const sizes = facts.flatMap(({ ttl, bytes }) => (Number.isFinite(ttl) && bytes !== undefined ? bytes : []));
    this.draws = [...this.draws, sizes].slice(-KEPT_DRAWS);
  }

  get all(): number[] {
    return this.draws.flat();
  }
}
