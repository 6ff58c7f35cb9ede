import type { Tenant } from '../allocate/tenant.js';
import { checkRange } from '../base/errors.js';
import { IndexedHeap } from '../base/heap.js';
import { grown } from '../base/memory.js';
import { NONE } from '../cache/lists.js';
import { DELETE, IGNORED, WRITE } from '../trace/batch.js';
import { sampleHash, valueKey } from '../trace/keys/key.js';
import type { Pool, Share } from './pool.js';

/** One cache of a pool. Keys compare as in a Map. */
export interface PoolCache<K, V> {
  /** The entries held. Expired ones count until they are met or their room is needed. */
  readonly size: number;
  get(key: K): V | undefined;
  /** Setting `undefined` deletes. An entry that cannot fit is not kept, and the key's old one is dropped. */
  set(key: K, value: V | undefined, options?: { ttl?: number }): this;
  /** It is no use of the entry. */
  has(key: K): boolean;
  /** Returns whether there was an entry. */
  delete(key: K): boolean;
  clear(): void;
}

export function checkTtl(ttl: number): number {
  return checkRange('ttl', ttl, 0, Number.POSITIVE_INFINITY);
}

const HASH = new Int32Array(2);
const identities = new WeakMap<object, number>();
let identified = 0;

/** Puts a key's hash in HASH. It decides only what is sampled; two keys that share one are still two. */
function hashKey(key: unknown): void {
  if (typeof key === 'string' || typeof key === 'number') {
    valueKey(key, HASH, 0);
  } else if (Object(key) === key) {
    if (!identities.has(key as object)) identities.set(key as object, 2 ** 52 + identified++);
    valueKey(identities.get(key as object) as number, HASH, 0);
  } else {
    valueKey(`${typeof key} ${String(key)}`, HASH, 0);
  }
}

/** Keys and values on top of a share, which knows only small integers. */
export class KeyedCache<K, V> implements PoolCache<K, V> {
  readonly share: Share;
  hits = 0;
  misses = 0;
  private entries = 0;
  /** Ghosts keep their ids, and have no value. */
  private readonly ids = new Map<K, number>();
  private readonly keys: (K | undefined)[] = [];
  private readonly values: (V | undefined)[] = [];
  private hashes = new Int32Array(32);
  private readonly freeIds: number[] = [];
  /** The ids that were evicted and may have ghosts, in the order in which to look at them. */
  private readonly evicted = new Set<number>();
  private nextEvicted = this.evicted.values();
  private readonly deadlines = new IndexedHeap();
  /** The id that is being set, which must not be given up meanwhile. */
  private busy = -1;

  constructor(
    private readonly pool: Pool,
    tenant: Tenant,
    private readonly ttl: number,
    private readonly sizeOf: ((value: V, key: K) => number) | undefined,
  ) {
    const hashOf = (id: number): number => sampleHash(this.hashes[2 * id], this.hashes[2 * id + 1], 0);
    [this.share] = pool.add([tenant], { hashOf });
    this.share.order.onEvict = (id) => this.vacate(id);
    this.share.dropWorthless = () => this.dropExpired();
  }

  get size(): number {
    return this.entries;
  }

  get(key: K): V | undefined {
    const id = this.ids.get(key);
    const value = id === undefined ? undefined : this.values[id];
    const now = this.deadlines.length > 0 ? performance.now() : undefined;
    if (id !== undefined && value !== undefined && (now === undefined || !this.hasExpired(id, now))) {
      this.hits++;
      this.share.touch(id);
      this.observe(this.hashes[2 * id], this.hashes[2 * id + 1], 0, 0, this.ttl, now);
      this.pool.tick();
      return value;
    }
    this.misses++;
    hashKey(key);
    this.observe(HASH[0], HASH[1], 0, 0, this.ttl, now);
    this.pool.tick();
    return undefined;
  }

  set(key: K, value: V | undefined, options?: { ttl?: number }): this {
    if (value === undefined) {
      this.delete(key);
      return this;
    }
    // All that can throw, or call back into the cache, comes before anything changes.
    const ttl = options?.ttl === undefined ? this.ttl : checkTtl(options.ttl);
    const weight = this.sizeOf
      ? Math.max(1, Math.ceil(checkRange('what sizeOf returns', this.sizeOf(value, key), 0)))
      : 1;
    if (this.deadlines.length > 0 && this.dropExpired()) this.dropExpired();
    const id = this.ids.get(key) ?? this.newId(key);
    this.busy = id;
    this.share.access(id, weight);
    this.busy = -1;
    this.observe(this.hashes[2 * id], this.hashes[2 * id + 1], WRITE | IGNORED, weight, ttl);
    if (this.share.order.holds(id)) {
      if (this.values[id] === undefined) this.entries++;
      this.values[id] = value;
      if (ttl > 0) this.deadlines.set(id, performance.now() + ttl);
      else this.deadlines.delete(id);
    } else {
      this.vacate(id);
    }
    this.sweep();
    return this;
  }

  has(key: K): boolean {
    const id = this.ids.get(key);
    return id !== undefined && this.values[id] !== undefined && !this.hasExpired(id);
  }

  delete(key: K): boolean {
    const had = this.has(key);
    hashKey(key);
    this.observe(HASH[0], HASH[1], DELETE | IGNORED, 0, 0);
    if (had) this.drop(this.ids.get(key) as number);
    return had;
  }

  clear(): void {
    for (const id of [...this.ids.values()]) {
      if (this.values[id] === undefined) continue;
      this.observe(this.hashes[2 * id], this.hashes[2 * id + 1], DELETE | IGNORED, 0, 0);
      this.drop(id);
    }
    for (const id of this.evicted) this.free(id);
  }

  private observe(low: number, high: number, flags: number, weight: number, ttl: number, now?: number): void {
    const { watch } = this.share;
    if (!watch.tenant.objects) watch.observeWords(low, high, flags);
    else
      watch.observeLive(
        low,
        high,
        flags,
        weight,
        ttl / 1000,
        ttl > 0 || this.deadlines.length > 0 ? (now ?? performance.now()) / 1000 : 0,
      );
  }

  private newId(key: K): number {
    const id = this.freeIds.pop() ?? this.keys.length;
    this.ids.set(key, id);
    this.keys[id] = key;
    this.values[id] = undefined;
    hashKey(key);
    this.hashes = grown(this.hashes, 2 * id + 2);
    this.hashes[2 * id] = HASH[0];
    this.hashes[2 * id + 1] = HASH[1];
    return id;
  }

  /** Drops the entry if it has. */
  private hasExpired(id: number, now?: number): boolean {
    const { deadlines } = this;
    if (!deadlines.has(id) || deadlines.keyOf(id) > (now ?? performance.now())) return false;
    this.drop(id);
    return true;
  }

  private dropExpired(): boolean {
    return this.deadlines.length > 0 && this.hasExpired(this.deadlines.top);
  }

  private drop(id: number): void {
    this.share.remove(id);
    this.vacate(id);
  }

  /** Lets the value go at once. The policy may be about to keep a ghost, so the key waits for `sweep`. */
  private vacate(id: number): void {
    if (this.values[id] !== undefined) this.entries--;
    this.values[id] = undefined;
    this.deadlines.delete(id);
    this.evicted.add(id);
    this.sweep(id);
  }

  /** Frees the ids of a few evicted entries that have no ghost. Ghosts are kept to twice the entries. */
  private sweep(except = -1): void {
    const {
      evicted,
      share: { order },
    } = this;
    for (let step = 0; step < 2 && evicted.size > 0; step++) {
      let next = this.nextEvicted.next();
      if (next.done) {
        this.nextEvicted = evicted.values();
        next = this.nextEvicted.next();
      }
      const id = next.value as number;
      if (id === except || id === this.busy) continue;
      if (order.holds(id)) {
        evicted.delete(id);
      } else if (order.lists.listOf(id) === NONE || evicted.size > 2 * this.entries + 16) {
        this.free(id);
      }
    }
  }

  private free(id: number): void {
    this.share.order.forget(id);
    this.evicted.delete(id);
    this.ids.delete(this.keys[id] as K);
    this.keys[id] = undefined;
    this.freeIds.push(id);
  }
}
