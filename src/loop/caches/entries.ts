import { NONE } from '../../cache/lists.js';
import type { Keeper, Share } from '../pool/share.js';
import type { DisposeReason } from './api.js';
import type { Expiring, Housekeeping } from './housekeeping.js';
import { keyHash } from './key-hash.js';
import { Lifetimes } from './lifetimes.js';

export const ABSENT = -1;

/** A cache that has shrunk to this part of its ids is renumbered, so that the pool's memory stays near its capacity. */
const SPARSE = 1 / 4;
const LEAST_IDS = 64;

/** Keys, values and deadlines on top of a share, which knows only small integers. */
export class Entries<K, V> implements Keeper, Expiring {
  /** By id. A policy's ghost keeps its id and key, and has no value. */
  keys: (K | undefined)[] = [];
  values: (V | undefined)[] = [];
  /** Made with the first TTL. */
  lifetimes: Lifetimes | undefined;
  private ids = new Map<K, number>();
  private freeIds: number[] = [];
  /** The ids that have left and may have ghosts, in the order in which to look at them. */
  private departed: Set<number> | undefined;
  private nextDeparted: Iterator<number> | undefined;
  /** The id that is being set, which must not be given up meanwhile. */
  private busy = ABSENT;
  private isRenumberingDue = false;

  constructor(
    private readonly share: Share,
    private readonly housekeeping: Housekeeping,
    private readonly dispose: ((value: V, key: K, reason: DisposeReason) => void) | undefined,
  ) {
    share.keeper = this;
  }

  get earliestDeadline(): number {
    return this.lifetimes?.earliest ?? Number.POSITIVE_INFINITY;
  }

  /** The id of the key's entry, expired or not; or ABSENT. */
  find(key: K): number {
    const id = this.ids.get(key);
    return id === undefined || this.values[id] === undefined ? ABSENT : id;
  }

  deadlineOf(id: number): number {
    return this.lifetimes === undefined ? Number.POSITIVE_INFINITY : this.lifetimes.deadlineOf(id);
  }

  isExpired(id: number): boolean {
    const deadline = this.deadlineOf(id);
    return deadline !== Number.POSITIVE_INFINITY && deadline < performance.now();
  }

  put(key: K, value: V, weight: number, ttl: number): void {
    const { share } = this;
    const id = this.ids.get(key) ?? this.newId(key);
    const old = this.values[id];
    if (old !== undefined && old !== value) this.announce(id, 'set');
    const deadline = ttl > 0 ? performance.now() + ttl : Number.POSITIVE_INFINITY;
    // Otherwise it could be dropped as expired, to make room for itself.
    this.lifetimes?.delete(id);
    this.busy = id;
    const isHeld = share.store(id, old === undefined ? keyHash(key) : share.stays.hashOf(id), weight, deadline);
    this.busy = ABSENT;
    if (!isHeld) {
      if (old === value) this.announce(id, 'set');
      this.vacate(id);
      return;
    }
    this.values[id] = value;
    this.departed?.delete(id);
    if (deadline === Number.POSITIVE_INFINITY) return;
    this.lifetimes ??= new Lifetimes();
    this.lifetimes.set(id, deadline, ttl);
    this.housekeeping.watch(share.index, this, deadline);
  }

  remove(id: number, reason: DisposeReason): void {
    this.share.remove(id);
    this.announce(id, reason);
    this.vacate(id);
  }

  onEvict(id: number): void {
    this.announce(id, 'evict');
    this.vacate(id);
  }

  dropExpired(now?: number): boolean {
    const id = this.lifetimes?.expired(now ?? performance.now()) ?? ABSENT;
    if (id !== ABSENT) this.remove(id, 'expire');
    return id !== ABSENT;
  }

  clear(): void {
    if (this.dispose) for (const id of this.share.idsByAge()) this.announce(id, 'delete');
    this.share.clear();
    this.housekeeping.unwatch(this.share.index);
    this.reset();
  }

  private newId(key: K): number {
    const id = this.freeIds.pop() ?? this.keys.length;
    this.ids.set(key, id);
    this.keys[id] = key;
    this.values[id] = undefined;
    return id;
  }

  private announce(id: number, reason: DisposeReason): void {
    const { dispose } = this;
    if (!dispose) return;
    const [key, value] = [this.keys[id] as K, this.values[id] as V];
    this.housekeeping.later(() => dispose(value, key, reason));
  }

  /** Lets the value go at once. The policy may be about to keep a ghost, and then the key waits for `sweep`. */
  private vacate(id: number): void {
    this.values[id] = undefined;
    this.lifetimes?.delete(id);
    if (this.share.keepsIds) this.sweep(id);
    else this.free(id);
    if (this.isRenumberingDue || !this.isSparse()) return;
    this.isRenumberingDue = true;
    this.housekeeping.later(() => this.renumber());
  }

  /** Notes an id that has left, and frees a few earlier ones that have no ghost. Ghosts are kept to twice the entries. */
  private sweep(newest: number): void {
    const { order } = this.share;
    this.departed ??= new Set();
    const { departed } = this;
    departed.add(newest);
    for (let step = 0; step < 3; step++) {
      let next = this.nextDeparted?.next();
      if (!next || next.done) {
        this.nextDeparted = departed.values();
        next = this.nextDeparted.next();
      }
      const id: number = next.value;
      if (id === newest || id === this.busy) continue;
      if (order.lists.listOf(id) !== NONE && departed.size <= 2 * this.share.entries + 16) continue;
      order.forget(id);
      departed.delete(id);
      this.free(id);
    }
  }

  private free(id: number): void {
    this.ids.delete(this.keys[id] as K);
    this.keys[id] = undefined;
    this.freeIds.push(id);
  }

  private isSparse(): boolean {
    return this.keys.length > LEAST_IDS && this.ids.size < SPARSE * this.keys.length;
  }

  private renumber(): void {
    this.isRenumberingDue = false;
    if (!this.isSparse()) return;
    const { keys, values, lifetimes } = this;
    this.reset();
    for (const old of this.share.renumber()) {
      const id = this.newId(keys[old] as K);
      this.values[id] = values[old];
      if (!lifetimes?.ttlOf(old)) continue;
      this.lifetimes ??= new Lifetimes();
      this.lifetimes.set(id, lifetimes.deadlineOf(old), lifetimes.ttlOf(old));
    }
  }

  private reset(): void {
    this.ids = new Map();
    this.keys = [];
    this.values = [];
    this.freeIds = [];
    this.lifetimes = undefined;
    this.departed = undefined;
    this.nextDeparted = undefined;
  }
}
