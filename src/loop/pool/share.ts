import type { Bounds } from '../../allocate/bounds.js';
import { grown } from '../../base/grown.js';
import { NOBODY, type Order, QUEUE } from '../../cache/order.js';
import type { Policy } from '../../cache/policy.js';
import { objectDefinition } from '../../cache/registry.js';
import { type AgeCounts, HELD } from './age-counts.js';
import { DensityOrder, type RankMemory } from './density-order.js';
import { type Landlord, PooledDriver } from './pooled-driver.js';
import { Rate } from './rate.js';
import { ReuseMonitor, type Surroundings } from './reuse-monitor.js';

/** The policy that only a pool has, since it evicts by what the pool learns. */
export const DENSITY = 'density';

export interface ShareSettings extends Bounds {
  readonly name: string;
  readonly priority: number;
  readonly policy: Policy | typeof DENSITY;
}

/** What a share needs of its pool. */
export interface Commons extends Surroundings {
  readonly capacity: number;
  readonly ranks: RankMemory;
  used: number;
  entries: number;
  /** The sum of the minimums, and of what is held above them. */
  reserved: number;
  spare: number;
  tick(): void;
  admits(share: Share, weight: number, more: number): boolean;
  makeRoom(share: Share, weight: number): void;
  /** Called when a share rises above its minimum, and so can be evicted from. */
  enlist(share: Share): void;
}

/** What a share needs of whoever keeps its keys and values. */
export interface Keeper {
  onEvict?: ((id: number) => void) | undefined;
  deadlineOf?(id: number): number;
  /** Removes an expired entry, and returns whether there was one. */
  dropExpired?(): boolean;
}

// An entry is a row: the clock at its last use plus one, or 0 if it is not held; and its key's hash.
const USED = 0;
const HASH = 1;
const ROW = 2;
/** Added to the hash of an entry that was looked at since its policy last heard of it. */
const GLANCED = 2 ** 30;
const NO_ROWS = new Float64Array(0);

/** The policy `density` holds proven entries for longer, so more of their reuses follow a pause. */
const DENSITY_MOST_TRUST = 0.5;
/** A reuse within this many accesses, for each entry of the pool, is part of the same visit and earns no rank. */
const SAME_VISIT = 0.02;
/** A `set` that follows a miss is part of the same access. This many misses may be waiting for theirs. */
const MOST_UNFILLED = 64;

/** One tenant's part of a pool: its entries, which are small integers, and what its next eviction would cost. */
export class Share implements Landlord {
  readonly monitor: ReuseMonitor;
  keeper: Keeper = {};
  /** The weight that it holds. */
  used = 0;
  entries = 0;
  readonly rate: Rate;
  /** Its policy's state is made when first needed, as a pool may have thousands of caches that are never used. */
  private driver: PooledDriver | undefined;
  private ranked: DensityOrder | undefined;
  private readonly isLru: boolean;
  private rows = NO_ROWS;
  private ids = 0;
  private unfilled = 0;
  private glanced = NOBODY;

  constructor(
    private readonly pool: Commons,
    readonly settings: ShareSettings,
    readonly index: number,
    readonly salt: number,
  ) {
    this.monitor = new ReuseMonitor(pool);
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

  get memory(): RankMemory {
    return this.pool.ranks;
  }

  holds(id: number): boolean {
    return ROW * id < this.rows.length && this.rows[ROW * id + USED] > 0;
  }

  weightOf(id: number): number {
    return this.order.lists.weight(id);
  }

  hashOf(id: number): number {
    return this.rows[ROW * id + HASH] & (GLANCED - 1);
  }

  /** A lookup finds an entry, and the policy hears of it. */
  hit(id: number): void {
    const { order, ranked } = this;
    // A `get` straight after `has` is the same lookup.
    const age = id === this.glanced ? 0 : this.reuse(id);
    this.glanced = NOBODY;
    this.rows[ROW * id + HASH] &= GLANCED - 1;
    if (ranked && age > SAME_VISIT * this.pool.entries) {
      const kind = order.lists.listOf(id);
      ranked.promote(id);
      if (order.lists.listOf(id) !== kind) this.monitor.countsFor(order.lists.listOf(id), order.lists.weight(id));
    } else {
      order.hit(id);
      if (order.used !== this.used) this.book();
    }
  }

  /** A lookup finds an entry, but must leave the order of eviction as it is. It still shows the entry's worth. */
  glance(id: number): void {
    if (this.ranked) {
      this.hit(id);
    } else {
      this.reuse(id);
      this.rows[ROW * id + HASH] |= GLANCED;
    }
    this.glanced = id;
  }

  /** A lookup finds nothing. */
  miss(hash: number): void {
    this.tick();
    this.monitor.newLookups++;
    this.monitor.missed(hash);
    this.glanced = NOBODY;
    if (this.unfilled < MOST_UNFILLED) this.unfilled++;
  }

  /** Inserts or replaces an entry, and returns whether it is held. If not, neither is its old one. */
  store(id: number, hash: number, weight: number, deadline = Number.POSITIVE_INFINITY): boolean {
    const { monitor } = this;
    const driver = this.driver ?? this.start();
    if (this.unfilled > 0) this.unfilled--;
    else this.tick();
    if (id >= this.ids) {
      this.ids = id + 1;
      this.rows = grown(this.rows, Math.max(8, ROW * this.ids));
    }
    const wasHeld = this.holds(id);
    if (wasHeld) this.endStay(id);
    else monitor.superseded(hash);
    this.rows[ROW * id + HASH] = hash;
    driver.access(id, weight);
    const isHeld = driver.order.holds(id);
    if (isHeld) {
      monitor.countsFor(this.kindOf(id), weight);
      this.rows[ROW * id + USED] = monitor.clock + 1;
      this.count(1);
    } else if (weight <= this.reach()) {
      const kind = this.ranked?.kindFor(0, weight) ?? QUEUE;
      monitor.countsFor(kind, weight);
      monitor.evicted(hash, kind, monitor.clock, weight, deadline);
    }
    this.book();
    return isHeld;
  }

  /** An entry is deleted or has expired. */
  remove(id: number): void {
    if (!this.holds(id)) return;
    this.endStay(id);
    this.driver?.remove(id);
    this.book();
  }

  /** Evicts an entry, or takes a step towards that. */
  evict(): void {
    this.order.evict();
    this.book();
  }

  /** Call this after it has evicted to make room for another share. */
  shrink(): void {
    this.driver?.shrink();
  }

  /** Drops every entry and ghost, and the memory that they took. What it has learned stays. */
  clear(): void {
    for (let id = 0; id < this.ids; id++) if (this.holds(id)) this.endStay(id);
    this.monitor.forgetGhosts();
    this.stop();
  }

  /** Its entries, the next to go first as far as recency tells. */
  idsByAge(): number[] {
    const ids: number[] = [];
    if (this.isLru && this.driver) {
      const { lists } = this.order;
      for (let id = lists.oldest(QUEUE); id >= 0; id = lists.newer(id)) ids.push(id);
      return ids;
    }
    const { rows } = this;
    for (let id = 0; id < this.ids; id++) if (this.holds(id)) ids.push(id);
    return ids.sort((a, b) => rows[ROW * a + USED] - rows[ROW * b + USED]);
  }

  /** Frees the memory of unused ids. Returns the old id of each new one. A policy with ghosts starts afresh. */
  renumber(): number[] {
    const { rows, ranked, order } = this;
    const oldIds = this.idsByAge();
    this.stop();
    const driver = this.start();
    this.ids = oldIds.length;
    this.rows = new Float64Array(ROW * this.ids);
    for (const [id, old] of oldIds.entries()) {
      this.rows[ROW * id + USED] = rows[ROW * old + USED];
      this.rows[ROW * id + HASH] = rows[ROW * old + HASH];
      driver.access(id, order.lists.weight(old));
      if (ranked) this.ranked?.setRank(id, ranked.rankOf(old));
    }
    this.book();
    return oldIds;
  }

  /** The hit density of the entry that it would evict next. It must have one. */
  leastDensity(): number {
    if (this.ranked) return this.densityOf(this.ranked.victim());
    const { lists, spared } = this.order;
    if (this.isLru) {
      const oldest = lists.oldest(QUEUE);
      const id = oldest === spared ? lists.newer(oldest) : oldest;
      if (this.rows[ROW * id + HASH] < GLANCED) return this.densityOf(id);
    }
    // Where the next to go is not the one longest unused, LRU's at the same size stands in.
    return (this.monitor.kinds[QUEUE] as AgeCounts).densityAtSize(this.used);
  }

  densityOf(id: number): number {
    return this.countsOf(id).densityAt(this.monitor.ageOf(this.rows[ROW * id + USED] - 1));
  }

  /** The hit density of a new entry. */
  densityOfNew(weight: number): number {
    return this.monitor.countsFor(this.ranked?.kindFor(0, weight) ?? QUEUE, weight).densityAt(0);
  }

  /** The weight that it can evict: all but an entry that is being replaced. */
  evictable(): number {
    if (!this.driver) return 0;
    const { used, spared, lists } = this.driver.order;
    return spared === NOBODY ? used : used - lists.weight(spared);
  }

  /** Brings its densities up to date. */
  refresh(): void {
    const { monitor, rows, driver } = this;
    for (let id = 0; driver && id < this.ids; id++) {
      const used = rows[ROW * id + USED];
      if (used > 0) monitor.stillHeld(this.countsOf(id), used - 1, driver.order.lists.weight(id));
    }
    monitor.refresh(this.entries, this.reach());
  }

  /** Brings the pool's sums up to date with what its policy holds. */
  book(): void {
    const { pool, used } = this;
    const { min } = this.settings;
    this.used = this.driver?.order.used ?? 0;
    pool.used += this.used - used;
    pool.spare += Math.max(0, this.used - min) - Math.max(0, used - min);
    if (this.used > min) pool.enlist(this);
  }

  reach(): number {
    const { pool, settings } = this;
    return Math.min(settings.max, pool.capacity - pool.reserved + settings.min);
  }

  room(): number {
    return Math.min(this.settings.max, this.pool.capacity - this.pool.used + this.used);
  }

  admits(weight: number, more: number): boolean {
    return this.order.used + more <= this.room() || this.pool.admits(this, weight, more);
  }

  makeRoom(weight: number): void {
    if (this.order.used + weight > this.room()) this.pool.makeRoom(this, weight);
  }

  lightWeight(): number {
    return this.pool.tenants > 1 ? this.pool.capacity / this.pool.tenants / 10 : 0;
  }

  poolEntries(): number {
    return this.pool.entries;
  }

  private tick(): void {
    if (this.monitor.clock >= this.monitor.due) this.refresh();
    this.monitor.clock++;
    this.pool.tick();
  }

  /** Counts a lookup that found an entry, and returns the age that it had. */
  private reuse(id: number): number {
    this.tick();
    const { monitor, rows } = this;
    const age = monitor.ageOf(rows[ROW * id + USED] - 1);
    const weight = this.order.lists.weight(id);
    monitor.newLookups++;
    this.countsOf(id).addReuse(HELD, age, weight, this.pool.gainOf(weight));
    rows[ROW * id + USED] = monitor.clock + 1;
    return age;
  }

  private endStay(id: number): void {
    this.countsOf(id).add(HELD, this.monitor.ageOf(this.rows[ROW * id + USED] - 1), this.weightOf(id));
    this.leave(id);
  }

  private evicted(id: number, kind: number): void {
    const { monitor, keeper } = this;
    const deadline = keeper.deadlineOf?.(id) ?? Number.POSITIVE_INFINITY;
    monitor.evicted(this.hashOf(id), kind, this.rows[ROW * id + USED] - 1, this.weightOf(id), deadline);
    this.leave(id);
    keeper.onEvict?.(id);
  }

  private leave(id: number): void {
    this.rows[ROW * id + USED] = 0;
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

  private countsOf(id: number): AgeCounts {
    return this.monitor.kinds[this.kindOf(id)] as AgeCounts;
  }

  private start(): PooledDriver {
    const { policy } = this.settings;
    this.ranked = policy === DENSITY ? new DensityOrder(this) : undefined;
    const order = this.ranked ?? objectDefinition(policy as Policy).order((policy as Policy).parameters, this);
    order.onEvict = (id) => this.evicted(id, this.ranked?.leftFrom ?? QUEUE);
    this.driver = new PooledDriver(order, this);
    return this.driver;
  }

  private stop(): void {
    this.driver = undefined;
    this.ranked = undefined;
    this.rows = NO_ROWS;
    this.ids = 0;
    this.glanced = NOBODY;
    this.book();
  }
}
