import { findNamed, InputError, quote } from '../../base/errors.js';
import { ONLINE_POLICY_NAMES, parsePolicy } from '../../cache/registry.js';
import { parseBytes } from '../../trace/units.js';
import { CLAIM_CHECKS, checkOptions, checkSize, isChecked, isFunction, isString, settledClaim } from '../options.js';
import { Pool } from '../pool/pool.js';
import { DENSITY, type ShareSettings } from '../pool/share.js';
import type { CachePoolOptions, PoolCache, PoolCacheOptions, PoolCacheStats } from './api.js';
import { Housekeeping } from './housekeeping.js';
import { type Behaviour, checkTtl, KeyedCache } from './keyed-cache.js';

const CACHE_CHECKS = {
  ...CLAIM_CHECKS,
  policy: isString,
  ttl: isChecked,
  allowStale: isChecked,
  updateAgeOnGet: isChecked,
  maxEntrySize: isChecked,
  dispose: isFunction,
  fetchMethod: isFunction,
};

const POLICIES = [...ONLINE_POLICY_NAMES, DENSITY].map((name) => ({ name }));

function policyOf(text: string): ShareSettings['policy'] {
  const [name, ...parameters] = text.trim().split(':');
  if (findNamed('policy', POLICIES, name).name !== DENSITY) return parsePolicy(text);
  if (parameters.length > 0) throw new InputError(`the policy ${DENSITY} takes no parameters`);
  return DENSITY;
}

/** What two calls for one cache must agree on. A function that is written in the call is a new one each time. */
function summaryOf(options: PoolCacheOptions): string {
  return JSON.stringify(
    Object.keys(CACHE_CHECKS).map((name) => {
      const value = options[name as keyof PoolCacheOptions];
      return typeof value === 'function' || value;
    }),
  );
}

/** Caches that share a capacity, and move it to where it saves most misses. It holds no timer, thread or file. */
export class CachePool {
  private readonly pool: Pool;
  private readonly housekeeping = new Housekeeping();
  private readonly caches = new Map<string, { cache: KeyedCache<unknown, unknown>; summary: string }>();
  private readonly policy: ShareSettings['policy'];
  private readonly sizeOf: CachePoolOptions['sizeOf'];
  private readonly isInBytes: boolean;

  constructor(options: CachePoolOptions) {
    checkOptions('a cache pool', options, { capacity: isChecked, sizeOf: isFunction, policy: isString });
    const { capacity, sizeOf, policy } = options;
    if (typeof capacity === 'string' && !sizeOf && !/b\s*$/i.test(capacity))
      throw new InputError(`the capacity must be a number of entries, or bytes with a unit, not ${quote(capacity)}`);
    this.sizeOf = sizeOf ?? undefined;
    this.isInBytes = typeof capacity === 'string' || this.sizeOf !== undefined;
    this.policy = policyOf(policy ?? 'lru');
    this.pool = new Pool({
      capacity: typeof capacity === 'string' ? parseBytes(capacity) : capacity,
      dropExpired: () => this.housekeeping.dropExpired(),
      now: () => performance.now(),
    });
    // So that they can be taken out of the pool, as in `const { cache } = pool`.
    this.cache = this.cache.bind(this);
    this.delete = this.delete.bind(this);
    this.stats = this.stats.bind(this);
  }

  /** The cache of this name. The first call makes it; a later one may repeat its options, but not change them. */
  // biome-ignore lint/suspicious/noExplicitAny: as with Map, so that a cache needs no types to be usable.
  cache<K = any, V = any>(name: string, options?: PoolCacheOptions<K, V>): PoolCache<K, V> {
    let known = this.caches.get(name);
    if (known && options && known.summary !== summaryOf(options))
      throw new InputError(`the cache ${quote(name)} was made with other options`);
    if (!known) {
      known = { cache: this.make(name, { ...options }), summary: summaryOf(options ?? {}) };
      this.caches.set(name, known);
    }
    return known.cache as PoolCache<K, V>;
  }

  /** Disposes of a cache's entries, and frees its name, its `min` and all its memory. Returns whether there was one. */
  delete(name: string): boolean {
    const cache = this.caches.get(name)?.cache;
    if (!cache) return false;
    this.caches.delete(name);
    cache.retire();
    this.pool.remove(cache.share);
    this.housekeeping.finish();
    return true;
  }

  stats(): PoolCacheStats[] {
    const claims = this.pool.claims();
    return [...this.caches].map(([name, { cache }]) => {
      const { share, hits, misses } = cache;
      if (share.monitor.newLookups > 0) share.refresh();
      return { name, share: claims.get(share) as number, used: share.used, hits, misses, curve: share.monitor.curve() };
    });
  }

  private make(name: string, options: PoolCacheOptions): KeyedCache<unknown, unknown> {
    if (typeof name !== 'string') throw new InputError(`a cache's name must be a string, not ${quote(String(name))}`);
    checkOptions(`the cache ${quote(name)}`, options, CACHE_CHECKS);
    const { pool, isInBytes, sizeOf } = this;
    const behaviour: Behaviour<unknown, unknown> = {
      ttl: checkTtl(options.ttl ?? 0),
      allowStale: Boolean(options.allowStale),
      updateAgeOnGet: Boolean(options.updateAgeOnGet),
      maxEntrySize:
        checkSize(`the maxEntrySize of ${name}`, options.maxEntrySize ?? 0, true) || Number.POSITIVE_INFINITY,
      isInBytes,
      sizeOf,
      dispose: options.dispose ?? undefined,
      fetchMethod: options.fetchMethod ?? undefined,
    };
    const policy = typeof options.policy === 'string' ? policyOf(options.policy) : this.policy;
    const share = pool.add({ name, policy, ...settledClaim(name, options, pool.capacity, isInBytes) });
    return new KeyedCache(share, this.housekeeping, behaviour);
  }
}

/** The same as `new CachePool(options)`. */
export async function createCachePool(options: CachePoolOptions): Promise<CachePool> {
  return new CachePool(options);
}
