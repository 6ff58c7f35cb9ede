import type { Bounds } from '../../allocate/bounds.js';
import { NOBODY, type Order, QUEUE } from '../../cache/order.js';
import type { Policy } from '../../cache/policy.js';
import { objectDefinition } from '../../cache/registry.js';
import { DensityOrder, type Ranking } from './density-order.js';
import { type Landlord, PooledDriver } from './pooled-driver.js';
import { Rate } from './rate.js';
import { ReuseMonitor, type Surroundings } from './reuse-monitor.js';
import { Stays } from './stays.js';

/** The policy that only a pool has, since it evicts by what the pool learns. */
export const DENSITY = 'density';

export interface ShareSettings extends Bounds {
  readonly name: string;
  readonly priority: number;
  readonly policy: Policy | typeof DENSITY;
}

/** What a share needs of its pool. */
export interface Commons extends Surroundings, Ranking, Landlord<Share> {
  entries: number;
  tick(): void;
  /** Brings `share.used` and the pool's sums up to date with what the share's policy holds. */
  book(share: Share): void;
}

/** What a share needs of whoever keeps its keys and values. */
export interface Keeper {
  onEvict?: ((id: number) => void) | undefined;
  deadlineOf?(id: number): number;
  /** Removes an expired entry, and returns whether there was one. */
  dropExpired?(): boolean;
}

/** The policy `density` holds proven entries for longer, so more of their reuses follow a pause. */
const DENSITY_MOST_TRUST = 0.5;
/** A reuse within this many accesses, for each entry of the pool, is part of the same visit and earns no rank. */
const SAME_VISIT = 0.02;
/** A `set` that follows a miss is part of the same access. This many misses may be waiting for theirs. */
const MOST_UNFILLED = 64;

/** One tenant's part of a pool. It passes each access to its policy and its monitor. Its entries are small integers. */
export class Share {
  readonly monitor: ReuseMonitor;
  readonly stays: Stays;
  readonly rate: Rate;
  keeper: Keeper = {};
  /** The weight that it holds, as the pool has booked it. */
  used = 0;
  entries = 0;
  /** Its policy's state is made when first needed, as a pool may have thousands of caches that are never used. */
  driver: PooledDriver<Share> | undefined;
  private ranked: DensityOrder | undefined;
  private readonly isLru: boolean;
  private unfilled = 0;
  private glanced = NOBODY;

  constructor(
    private readonly pool: Commons,
    readonly settings: ShareSettings,
    readonly index: number,
    readonly salt: number,
  ) {
    this.monitor = new ReuseMonitor(pool);
    this.stays = new Stays(this.monitor);
    this.rate = new Rate(settings.policy === DENSITY ? DENSITY_MOST_TRUST : 1);
    this.isLru = settings.policy !== DENSITY && objectDefinition(settings.policy).name === 'lru';
  }

  get order(): Order {
    return (this.driver ?? this.start()).order;
  }

  /** Whether its policy may keep a ghost under the id of an entry that has left. */
  get keepsIds(): boolean {
    return !this.isLru && this.settings.policy !== DENSITY;
  }

  weightOf(id: number): number {
    return this.order.lists.weight(id);
  }

  /** A lookup finds an entry, and the policy hears of it. */
  hit(id: number): void {
    const { order, ranked } = this;
    // A `get` straight after `has` is the same lookup.
    const age = id === this.glanced ? 0 : this.reuse(id);
    if (id === this.glanced) this.stays.setGlanced(id, false);
    this.glanced = NOBODY;
    if (ranked && age > SAME_VISIT * this.pool.entries) {
      if (ranked.promote(id)) this.monitor.countsFor(this.kindOf(id), this.weightOf(id));
    } else {
      order.hit(id);
      if (order.used !== this.used) this.pool.book(this);
    }
  }

  /** A lookup finds an entry, but must leave the order of eviction as it is. It still shows the entry's worth. */
  glance(id: number): void {
    if (this.ranked) {
      this.hit(id);
    } else {
      this.reuse(id);
      this.stays.setGlanced(id, true);
    }
    this.glanced = id;
  }

  /** A lookup finds nothing. */
  miss(hash: number): void {
    this.tick();
    this.monitor.missed(hash);
    this.glanced = NOBODY;
    if (this.unfilled < MOST_UNFILLED) this.unfilled++;
  }

  /** Inserts or replaces an entry, and returns whether it is held. If not, neither is its old one. */
  store(id: number, hash: number, weight: number, deadline = Number.POSITIVE_INFINITY): boolean {
    const { monitor, stays } = this;
    const driver = this.driver ?? this.start();
    if (this.unfilled > 0) this.unfilled--;
    else this.tick();
    if (stays.holds(id)) this.endStay(id);
    else monitor.superseded(hash);
    stays.setHash(id, hash);
    driver.access(id, weight);
    const isHeld = driver.order.holds(id);
    if (isHeld) {
      monitor.countsFor(this.kindOf(id), weight);
      stays.begin(id);
      this.count(1);
    } else if (weight <= this.pool.reachOf(this)) {
      const kind = this.kindOfNew(weight);
      monitor.countsFor(kind, weight);
      monitor.evicted(hash, kind, monitor.clock, weight, deadline);
    }
    this.pool.book(this);
    return isHeld;
  }

  /** An entry is deleted or has expired. */
  remove(id: number): void {
    if (!this.stays.holds(id)) return;
    this.endStay(id);
    this.driver?.remove(id);
    this.pool.book(this);
  }

  /** Drops every entry and ghost, and the memory that they took. What it has learned stays. */
  clear(): void {
    for (let id = 0; id < this.stays.ids; id++) if (this.stays.holds(id)) this.endStay(id);
    this.monitor.forgetGhosts();
    this.restart([]);
  }

  /** Its entries, the next to go first as far as recency tells. */
  idsByAge(): number[] {
    if (!this.isLru || !this.driver) return this.stays.byAge();
    const { lists } = this.order;
    const ids: number[] = [];
    for (let id = lists.oldest(QUEUE); id >= 0; id = lists.newer(id)) ids.push(id);
    return ids;
  }

  /** Frees the memory of unused ids. Returns the old id of each new one. A policy with ghosts starts afresh. */
  renumber(): number[] {
    const { ranked, order } = this;
    const oldIds = this.idsByAge();
    this.restart(oldIds);
    const driver = this.start();
    for (const [id, old] of oldIds.entries()) {
      driver.access(id, order.lists.weight(old));
      if (ranked) this.ranked?.setRank(id, ranked.rankOf(old));
    }
    this.pool.book(this);
    return oldIds;
  }

  /** The hit density of the entry that it would evict next. It must have one. */
  leastDensity(): number {
    if (this.ranked) return this.densityOf(this.ranked.victim());
    const { lists, spared } = this.order;
    if (this.isLru) {
      const oldest = lists.oldest(QUEUE);
      const id = oldest === spared ? lists.newer(oldest) : oldest;
      if (!this.stays.wasGlanced(id)) return this.densityOf(id);
    }
    // Where the next to go is not the one longest unused, LRU's at the same size stands in.
    return this.monitor.countsOf(QUEUE).densityAtSize(this.used);
  }

  densityOf(id: number): number {
    return this.monitor.countsOf(this.kindOf(id)).densityAt(this.stays.ageOf(id));
  }

  /** The hit density of a new entry. */
  densityOfNew(weight: number): number {
    return this.monitor.countsFor(this.kindOfNew(weight), weight).densityAt(0);
  }

  /** Brings its densities up to date. */
  refresh(): void {
    const { monitor, stays, driver } = this;
    for (let id = 0; driver && id < stays.ids; id++) {
      if (stays.holds(id)) stays.countOpen(id, this.kindOf(id), driver.order.lists.weight(id));
    }
    monitor.refresh(this.entries, this.pool.reachOf(this));
  }

  private tick(): void {
    if (this.monitor.clock >= this.monitor.due) this.refresh();
    this.monitor.clock++;
    this.pool.tick();
  }

  /** Counts a lookup that found an entry, and returns the age that it had. */
  private reuse(id: number): number {
    this.tick();
    return this.stays.reuse(id, this.kindOf(id), this.weightOf(id));
  }

  private endStay(id: number): void {
    this.stays.end(id, this.kindOf(id), this.weightOf(id));
    this.leave(id);
  }

  private evicted(id: number, kind: number): void {
    const { keeper } = this;
    this.stays.evict(id, kind, this.weightOf(id), keeper.deadlineOf?.(id) ?? Number.POSITIVE_INFINITY);
    this.leave(id);
    keeper.onEvict?.(id);
  }

  private leave(id: number): void {
    this.count(-1);
    if (id === this.glanced) this.glanced = NOBODY;
  }

  private count(change: number): void {
    this.entries += change;
    this.pool.entries += change;
  }

  private kindOf(id: number): number {
    return this.ranked ? this.ranked.lists.listOf(id) : QUEUE;
  }

  private kindOfNew(weight: number): number {
    return this.ranked?.kindFor(0, weight) ?? QUEUE;
  }

  private start(): PooledDriver<Share> {
    const { policy } = this.settings;
    this.ranked = policy === DENSITY ? new DensityOrder(this.pool, this) : undefined;
    const order = this.ranked ?? objectDefinition(policy as Policy).order((policy as Policy).parameters, this.stays);
    order.onEvict = (id) => this.evicted(id, this.ranked?.leftFrom ?? QUEUE);
    this.driver = new PooledDriver<Share>(order, this.pool, this);
    return this.driver;
  }

  /** Drops its policy's state. Only the stays of these ids are kept, and are numbered from 0. */
  private restart(oldIds: readonly number[]): void {
    this.driver = undefined;
    this.ranked = undefined;
    this.stays.renumber(oldIds);
    this.glanced = NOBODY;
    this.pool.book(this);
  }
}
