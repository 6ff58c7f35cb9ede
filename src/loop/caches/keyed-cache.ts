import { InputError, quote } from '../../base/errors.js';
import { checkNumber, warn } from '../options.js';
import type { Share } from '../pool/share.js';
import type { DisposeReason, FetchMethod, FetchOptions, GetOptions, PoolCache, SetOptions } from './api.js';
import { ABSENT, Entries } from './entries.js';
import type { Housekeeping } from './housekeeping.js';
import { keyHash } from './key-hash.js';
import { Loads } from './loads.js';

export function checkTtl(ttl: number): number {
  return checkNumber('ttl', ttl, Number.POSITIVE_INFINITY);
}

/** A cache's options, settled. */
export interface Behaviour<K, V> {
  readonly ttl: number;
  readonly allowStale: boolean;
  readonly updateAgeOnGet: boolean;
  readonly maxEntrySize: number;
  readonly isInBytes: boolean;
  readonly sizeOf: ((value: V, key: K) => number) | undefined;
  readonly dispose: ((value: V, key: K, reason: DisposeReason) => void) | undefined;
  readonly fetchMethod: FetchMethod<K, V> | undefined;
}

/** The members of lru-cache, over a share of a pool. Whatever changes an entry ends with `housekeeping.finish`. */
export class KeyedCache<K, V> implements PoolCache<K, V> {
  hits = 0;
  misses = 0;
  private readonly held: Entries<K, V>;
  private readonly loads: Loads<K, V> | undefined;
  private isDeleted = false;
  private lastWarning = '';

  constructor(
    readonly share: Share,
    private readonly housekeeping: Housekeeping,
    private readonly behaviour: Behaviour<K, V>,
  ) {
    this.held = new Entries(share, housekeeping, behaviour.dispose);
    this.loads =
      behaviour.fetchMethod &&
      new Loads(behaviour.fetchMethod, {
        loaded: (key, value, options) => this.set(key, value, options),
        failed: (key) => this.remove(key, 'fetch'),
      });
  }

  get size(): number {
    return this.share.entries;
  }

  get(key: K, options?: GetOptions): V | undefined {
    const { held } = this;
    const id = held.find(key);
    if (id === ABSENT || held.isExpired(id)) return this.getMissing(key, id, options);
    const value = held.values[id];
    this.hits++;
    if (options?.updateAgeOnGet ?? this.behaviour.updateAgeOnGet) held.lifetimes?.renew(id, performance.now());
    this.share.hit(id);
    // Under SLRU, even a hit can evict.
    this.housekeeping.finish();
    return value;
  }

  set(key: K, value: V | undefined, options?: SetOptions): this {
    if (value === undefined) {
      this.delete(key);
      return this;
    }
    // All that can throw, or call back into the cache, comes before anything changes.
    const { behaviour } = this;
    const ttl = checkTtl(options?.ttl ?? behaviour.ttl);
    const size = this.sizeFor(key, value, options?.size);
    if (this.isDeleted) {
      this.warnOnce('was deleted from its pool, and keeps nothing; ask the pool for a new one');
    } else if (size > behaviour.maxEntrySize) {
      this.remove(key, 'set');
    } else {
      this.abandon(key, 'replaced');
      this.held.put(key, value, behaviour.isInBytes ? size : 1, ttl);
      this.housekeeping.finish();
    }
    return this;
  }

  async fetch(key: K, options?: FetchOptions): Promise<V | undefined> {
    const { held, loads, behaviour } = this;
    if (!loads) return this.get(key, options);
    const id = held.find(key);
    if (id !== ABSENT && !options?.forceRefresh && !loads.has(key) && !held.isExpired(id))
      return this.get(key, options);
    const ttl = checkTtl(options?.ttl ?? behaviour.ttl);
    const allowStale = options?.allowStale ?? behaviour.allowStale;
    const stale = id === ABSENT ? undefined : held.values[id];
    this.misses++;
    this.share.miss(keyHash(key));
    const waits = !allowStale || stale === undefined;
    const result = loads.join(key, stale, { ...options, ttl, allowStale }, waits);
    return waits ? result : stale;
  }

  has(key: K): boolean {
    return this.look(key, false) !== undefined;
  }

  peek(key: K, options?: Pick<GetOptions, 'allowStale'>): V | undefined {
    return this.look(key, options?.allowStale ?? this.behaviour.allowStale);
  }

  delete(key: K): boolean {
    return this.remove(key, 'delete');
  }

  clear(): void {
    this.empty();
    this.housekeeping.finish();
  }

  getRemainingTTL(key: K): number {
    const id = this.held.find(key);
    return id === ABSENT ? 0 : this.held.deadlineOf(id) - performance.now();
  }

  purgeStale(): boolean {
    const { held } = this;
    const now = performance.now();
    if ((held.lifetimes?.expired(now) ?? ABSENT) === ABSENT) return false;
    for (const id of this.share.idsByAge()) if (held.deadlineOf(id) < now) held.remove(id, 'expire');
    this.housekeeping.finish();
    return true;
  }

  *entries(): Generator<[K, V], void, unknown> {
    const { held } = this;
    const keys = this.share.idsByAge().map((id) => held.keys[id] as K);
    for (const key of keys.reverse()) {
      const id = held.find(key);
      if (id !== ABSENT && (this.behaviour.allowStale || !held.isExpired(id))) yield [key, held.values[id] as V];
    }
  }

  *keys(): Generator<K, void, unknown> {
    for (const [key] of this.entries()) yield key;
  }

  *values(): Generator<V, void, unknown> {
    for (const [, value] of this.entries()) yield value;
  }

  [Symbol.iterator](): Generator<[K, V], void, unknown> {
    return this.entries();
  }

  forEach(visit: (value: V, key: K, cache: this) => unknown, thisArg: unknown = this): void {
    for (const [key, value] of this.entries()) visit.call(thisArg, value, key, this);
  }

  /** For the pool, which then finishes the housekeeping. Whoever still has the cache finds it empty for good. */
  retire(): void {
    this.empty();
    this.isDeleted = true;
  }

  private getMissing(key: K, id: number, options: GetOptions | undefined): V | undefined {
    const { held } = this;
    this.misses++;
    this.share.miss(keyHash(key));
    if (id === ABSENT) return undefined;
    const stale = held.values[id];
    if (!this.loads?.has(key)) held.remove(id, 'expire');
    this.housekeeping.finish();
    return (options?.allowStale ?? this.behaviour.allowStale) ? stale : undefined;
  }

  private look(key: K, allowStale: boolean): V | undefined {
    const { held } = this;
    const id = held.find(key);
    const isFresh = id !== ABSENT && !held.isExpired(id);
    if (isFresh) this.share.glance(id);
    else this.share.miss(keyHash(key));
    return isFresh || (allowStale && id !== ABSENT) ? held.values[id] : undefined;
  }

  private remove(key: K, reason: DisposeReason): boolean {
    const wasLoading = this.abandon(key, 'deleted');
    const id = this.held.find(key);
    if (id === ABSENT) this.share.monitor.superseded(keyHash(key));
    else this.held.remove(id, reason);
    this.housekeeping.finish();
    return wasLoading || id !== ABSENT;
  }

  private empty(): void {
    for (const key of this.loads?.keys() ?? []) this.abandon(key, 'deleted');
    // A deleted cache's index may be another's by now.
    if (!this.isDeleted) this.held.clear();
  }

  private abandon(key: K, cause: string): boolean {
    const tell = this.loads?.abandon(key, cause);
    if (tell) this.housekeeping.later(tell);
    return tell !== undefined;
  }

  private sizeFor(key: K, value: V, given: number | undefined): number {
    const { sizeOf, isInBytes, maxEntrySize } = this.behaviour;
    const isNeeded = isInBytes || maxEntrySize < Number.POSITIVE_INFINITY;
    if (given && isNeeded) return Math.ceil(checkNumber('size', given));
    if (sizeOf) return Math.max(1, Math.ceil(checkNumber('what sizeOf returns', sizeOf(value, key))));
    if (given === 0) return 1;
    if (isInBytes) throw new InputError('a capacity in bytes needs sizeOf, or a size for each set');
    if (isNeeded) this.warnOnce('has a maxEntrySize, but was set an entry with no size');
    else if (given)
      this.warnOnce("was given a size, but its pool counts entries; give the capacity a unit, as in '64MiB'");
    return 1;
  }

  private warnOnce(problem: string): void {
    if (problem !== this.lastWarning) warn(`the cache ${quote(this.share.settings.name)} ${problem}`);
    this.lastWarning = problem;
  }
}
