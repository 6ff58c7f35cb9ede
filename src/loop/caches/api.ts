// The types of `lpca/cache`. Names and meanings are lru-cache's, wherever it has one.

import type { ClaimOptions } from '../options.js';

export interface CachePoolOptions {
  /** What all the caches hold together: entries; or bytes, if it has a unit as in `'64MiB'` or there is a `sizeOf`. */
  capacity: number | string;
  /** An entry's size in bytes, where `set` is not given one. */
  // biome-ignore lint/suspicious/noExplicitAny: each cache has types of its own, and the function must take them all.
  sizeOf?: (value: any, key: any) => number;
  /** For the caches that name none; `lru` unless given. `density` misses least. */
  policy?: string;
}

/** Why an entry left: for room, replaced, deleted or cleared, expired, or because its refresh failed. */
export type DisposeReason = 'evict' | 'set' | 'delete' | 'expire' | 'fetch';

export interface GetOptions {
  /** Whether an expired value is still returned. */
  allowStale?: boolean;
  /** Whether a hit starts the entry's TTL again. */
  updateAgeOnGet?: boolean;
}

export interface SetOptions {
  /** How long an entry lives after it is set, in milliseconds; 0 is for ever. */
  ttl?: number;
  /** In bytes, in place of what `sizeOf` returns. */
  size?: number;
}

export interface FetchOptions extends GetOptions, SetOptions {
  /** Loads the value even if a fresh one is held. */
  forceRefresh?: boolean;
  /** Aborts the load that this call starts. */
  signal?: AbortSignal;
  /** Passed on to `fetchMethod`. */
  context?: unknown;
}

export type FetchMethod<K, V> = (
  key: K,
  staleValue: V | undefined,
  // biome-ignore lint/suspicious/noExplicitAny: the context is whatever the caller of `fetch` gave.
  details: { signal: AbortSignal; options: GetOptions & SetOptions; context: any },
  // biome-ignore lint/suspicious/noConfusingVoidType: a function that finds nothing need not return.
) => Promise<V | undefined | void> | V | undefined | void;

// biome-ignore lint/suspicious/noExplicitAny: as with Map, so that a cache needs no types to be usable.
export interface PoolCacheOptions<K = any, V = any> extends ClaimOptions, GetOptions {
  /** How long an entry lives after it is set, in milliseconds; for ever unless given. */
  ttl?: number;
  /** The pool's unless given. */
  policy?: string;
  /** Larger entries are not kept. In bytes, or with a unit. */
  maxEntrySize?: number | string;
  /** Called for each value that leaves the cache, at the end of the call that made it leave. */
  dispose?: (value: V, key: K, reason: DisposeReason) => void;
  /** Loads a value for `fetch`. It may change `options.ttl` and `options.size` for the value that it returns. */
  fetchMethod?: FetchMethod<K, V>;
}

/** One cache of a pool. Keys compare as in a Map. */
export interface PoolCache<K, V> extends Iterable<[K, V]> {
  /** The entries held. Expired ones count until `get` meets them, they are purged, or their room is needed. */
  readonly size: number;
  get(key: K, options?: GetOptions): V | undefined;
  /** Setting `undefined` deletes. An entry that cannot fit is not kept, and the key's old one is dropped. */
  set(key: K, value: V | undefined, options?: SetOptions): this;
  /** Gets a value, or has `fetchMethod` load it. Concurrent calls for a key share one load. */
  fetch(key: K, options?: FetchOptions): Promise<V | undefined>;
  /** Neither this nor `peek` makes the entry recent, or removes an expired one. */
  has(key: K): boolean;
  peek(key: K, options?: Pick<GetOptions, 'allowStale'>): V | undefined;
  /** Returns whether there was an entry, or a load. */
  delete(key: K): boolean;
  clear(): void;
  /** In milliseconds: Infinity without a TTL, 0 without an entry, and negative once it has expired. */
  getRemainingTTL(key: K): number;
  /** Removes the expired entries, and returns whether there were any. */
  purgeStale(): boolean;
  /** These go from the most recently used entry to the least. The cache may be changed meanwhile. */
  keys(): Generator<K, void, unknown>;
  values(): Generator<V, void, unknown>;
  entries(): Generator<[K, V], void, unknown>;
  [Symbol.iterator](): Generator<[K, V], void, unknown>;
  forEach(visit: (value: V, key: K, cache: this) => unknown, thisArg?: unknown): void;
}

export interface PoolCacheStats {
  name: string;
  /** What it holds or is owed by its `min`, with an equal part of the free room; in the pool's unit. */
  share: number;
  /** What it holds. */
  used: number;
  /** Of `get` and `fetch`, since it was made. An expired value is a miss, even where it is returned. */
  hits: number;
  misses: number;
  /** The miss ratio that its recent lookups would have had at each size. */
  curve: { sizes: number[]; missRatios: number[] };
}
