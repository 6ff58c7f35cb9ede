import { DEFAULT_ALPHA, DEFAULT_LATENCIES } from '../allocate/scheme.js';
import { pool as poolScheme } from '../allocate/schemes/fewest-misses.js';
import { InputError, quote } from '../base/errors.js';
import { parseBytes } from '../trace/units.js';
import type { PoolCache } from './keyed-cache.js';
import { checkTtl, KeyedCache } from './keyed-cache.js';
import { checkOptions, isChecked, isFunction, settledTenant } from './options.js';
import { Pool } from './pool.js';

/** For each cache. Following a key costs several times what a hit does, so the sample is smaller than in a simulation. */
const SAMPLED_KEYS = 3072;

export interface CachePoolOptions {
  /** What all the caches hold together: entries; or with `sizeOf`, bytes, which may be given as `'64MiB'`. */
  capacity: number | string;
  /** An entry's size in bytes. */
  // biome-ignore lint/suspicious/noExplicitAny: each cache has types of its own, and the function must take them all.
  sizeOf?: (value: any, key: any) => number;
}

export interface PoolCacheOptions {
  /** How long an entry lives after it is set, in milliseconds; for ever unless given. */
  ttl?: number;
  /** What it can always get, and what it never exceeds, in the pool's unit. */
  min?: number;
  max?: number;
  /** What one of its misses costs, against those of the others; 1 unless given. */
  priority?: number;
  /** `lru` unless given. */
  policy?: string;
}

export interface PoolCacheStats {
  name: string;
  /** Its target, and what it holds, in the pool's unit. */
  share: number;
  used: number;
  /** Of `get`, since it was made. */
  hits: number;
  misses: number;
  /** The miss ratio that its recent gets would have had at each size. */
  curve: { sizes: number[]; missRatios: number[] };
}

export interface CachePool {
  /** The cache of this name. The first call makes it, and only that one may give options. */
  // biome-ignore lint/suspicious/noExplicitAny: as with Map, so that a cache needs no types to be usable.
  cache<K = any, V = any>(name: string, options?: PoolCacheOptions): PoolCache<K, V>;
  stats(): PoolCacheStats[];
}

/** Caches that share a capacity, and move it to where it saves most misses. It holds no timer, thread or file. */
export async function createCachePool(options: CachePoolOptions): Promise<CachePool> {
  checkOptions('createCachePool', options, { capacity: isChecked, sizeOf: isFunction });
  const { sizeOf } = options;
  if (typeof options.capacity === 'string' && !sizeOf)
    throw new InputError('a capacity in bytes needs sizeOf; a number of entries does not');
  const capacity = typeof options.capacity === 'string' ? parseBytes(options.capacity) : options.capacity;
  const pool = await Pool.start(poolScheme, {
    capacity,
    maxKeys: SAMPLED_KEYS,
    latencies: DEFAULT_LATENCIES,
    alpha: DEFAULT_ALPHA,
  });
  const caches = new Map<string, { cache: KeyedCache<unknown, unknown>; settings: string }>();
  return {
    cache<K, V>(name: string, given?: PoolCacheOptions): PoolCache<K, V> {
      const settings = JSON.stringify([given?.ttl, given?.min, given?.max, given?.priority, given?.policy]);
      let entry = caches.get(name);
      if (entry && given && entry.settings !== settings)
        throw new InputError(`the cache ${quote(name)} was made with other options`);
      if (!entry) {
        const tenant = settledTenant({ ...given, name }, { capacity }, { ttl: isChecked });
        const ttl = checkTtl(given?.ttl ?? 0);
        entry = {
          cache: new KeyedCache(pool, { ...tenant, objects: sizeOf !== undefined || ttl > 0 }, ttl, sizeOf),
          settings,
        };
        caches.set(name, entry);
      }
      return entry.cache as PoolCache<K, V>;
    },
    stats: () =>
      [...caches].map(
        ([
          name,
          {
            cache: { share, hits, misses },
          },
        ]) => {
          const { breakpoints = [], missRatio } = share.watch.demand();
          const curve = { sizes: [...breakpoints], missRatios: breakpoints.map((size) => missRatio(size)) };
          return { name, share: share.watch.size, used: share.size, hits, misses, curve };
        },
      ),
  };
}
