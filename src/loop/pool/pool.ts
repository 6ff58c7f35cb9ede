import { checkBounds, equalSplit } from '../../allocate/bounds.js';
import { checkInteger } from '../../base/errors.js';
import { IndexedHeap } from '../../base/heap.js';
import { mix32 } from '../../base/random.js';
import { RankMemory } from './density-order.js';
import { Step } from './rate.js';
import { type Commons, Share, type ShareSettings } from './share.js';

export interface PoolSettings {
  readonly capacity: number;
  /** What to minimise: misses, unless given. */
  readonly objective?: 'misses' | 'bytes';
  /** Removes an expired entry of any tenant's, and returns whether there was one. */
  dropExpired?(): boolean;
  now?(): number;
}

/** An entry above this share of the capacity must be worth more than what it would evict. */
const LARGE = 0.01;

/**
 * Caches that share a capacity. While there is room, nobody evicts. Then expired entries go first; and after those, the
 * next victim of the tenant for which that has the least hit density × rate × priority. The density is the shape of a
 * tenant's reuse, which changes slowly, and the rate is its share of all accesses, which can change at once.
 */
export class Pool implements Commons {
  readonly capacity: number;
  readonly shares = new Set<Share>();
  readonly ranks = new RankMemory();
  readonly gainOf: (weight: number) => number;
  readonly now: () => number;
  used = 0;
  entries = 0;
  /** The sum of the minimums, and of what is held above them. */
  private reserved = 0;
  private spare = 0;
  private readonly byIndex: (Share | undefined)[] = [];
  private readonly freeIndexes: number[] = [];
  private added = 0;
  /** A min-heap of the shares that can evict, by the worth of their next victims. A worth may have risen since. */
  private readonly donors = new IndexedHeap();
  private areRanked = true;
  private step = new Step(0, 0);
  private untilStep = this.step.length;

  constructor(private readonly settings: PoolSettings) {
    this.capacity = checkInteger('the capacity', settings.capacity, 1);
    this.gainOf = settings.objective === 'bytes' ? bytes : one;
    this.now = settings.now ?? (() => 0);
  }

  get tenants(): number {
    return this.shares.size;
  }

  get lightWeight(): number {
    return this.tenants > 1 ? this.capacity / this.tenants / 10 : 0;
  }

  add(settings: ShareSettings): Share {
    if (settings.min > settings.max || this.reserved + settings.min > this.capacity)
      checkBounds(this.capacity, [...[...this.shares].map((share) => share.settings), settings]);
    const share = new Share(this, settings, this.freeIndexes.at(-1) ?? this.byIndex.length, mix32(++this.added));
    this.freeIndexes.pop();
    this.byIndex[share.index] = share;
    this.shares.add(share);
    this.reserved += settings.min;
    return share;
  }

  /** What the tenant holds is dropped. */
  remove(share: Share): void {
    share.clear();
    this.donors.delete(share.index);
    this.shares.delete(share);
    this.byIndex[share.index] = undefined;
    this.freeIndexes.push(share.index);
    this.reserved -= share.settings.min;
  }

  /** For each share: what it holds, or its minimum, and an equal part of the free room. They fit the capacity. */
  claims(): Map<Share, number> {
    const shares = [...this.shares];
    const kept = Math.min(1, (this.capacity - this.reserved) / (this.spare || 1));
    const sizes = equalSplit(
      this.capacity,
      shares.map(({ used, settings: { min, max } }) => ({
        min: min + Math.floor(kept * Math.max(0, used - min)),
        max,
      })),
    );
    return new Map(shares.map((share, i) => [share, sizes[i]]));
  }

  /** What turns a share's hit densities into worths, which can be compared between shares. */
  urgencyOf(share: Share): number {
    return share.settings.priority * share.rate.at(share.monitor.clock, this.step);
  }

  tick(): void {
    if (--this.untilStep <= 0) this.endStep();
  }

  book(share: Share): void {
    const { used } = share;
    const { min } = share.settings;
    share.used = share.driver?.order.used ?? 0;
    this.used += share.used - used;
    this.spare += Math.max(0, share.used - min) - Math.max(0, used - min);
    this.enlist(share);
  }

  reachOf({ settings }: Share): number {
    return Math.min(settings.max, this.capacity - this.reserved + settings.min);
  }

  roomOf({ settings, used }: Share): number {
    return Math.min(settings.max, this.capacity - this.used + used);
  }

  admits(share: Share, weight: number, more: number): boolean {
    const { min, max } = share.settings;
    if (weight > max) return false;
    // Its own entries and the free room come first. The rest would have to be the others'.
    const lacking = (): number => weight - (this.capacity - this.used + share.used);
    if (lacking() <= 0 || (weight <= LARGE * this.capacity && lacking() <= this.spareBeside(share))) return true;
    while (lacking() > 0 && this.settings.dropExpired?.());
    if (lacking() <= 0) return true;
    if (lacking() > this.spareBeside(share)) return false;
    if (weight <= Math.max(1, min) || more <= 0) return true;
    const donor = this.cheapestBeside(share) as Share;
    return share.densityOfNew(weight) * this.urgencyOf(share) >= this.worthOf(donor);
  }

  makeRoom(share: Share, weight: number): void {
    const { min, max } = share.settings;
    this.book(share);
    while (share.used + weight > this.roomOf(share)) {
      if (share.used + weight > max) {
        if (!share.keeper.dropExpired?.()) this.evictFrom(share);
      } else if (!this.settings.dropExpired?.()) {
        const donor = this.cheapestBeside(share);
        const canGive = (share.driver?.evictable ?? 0) > 0 && share.used + weight > min;
        if (!donor || (canGive && this.worthOf(share) <= this.donors.topKey)) {
          this.evictFrom(share);
        } else {
          this.evictFrom(donor);
          donor.driver?.shrink();
        }
      }
    }
    this.enlist(share);
  }

  /** Evicts an entry, or takes a step towards that. */
  private evictFrom(share: Share): void {
    share.order.evict();
    this.book(share);
  }

  /** A share above its minimum can be evicted from. Its true worth is found once it is on top. */
  private enlist(share: Share): void {
    if (share.used > share.settings.min && !this.donors.has(share.index)) this.donors.set(share.index, 0);
  }

  private spareBeside(share: Share): number {
    return this.spare - Math.max(0, share.used - share.settings.min);
  }

  private worthOf(share: Share): number {
    return share.leastDensity() * this.urgencyOf(share);
  }

  /** The other share that loses least by an eviction. `asking` is left out of the heap until its size next changes. */
  private cheapestBeside(asking: Share): Share | undefined {
    const { donors } = this;
    donors.delete(asking.index);
    if (!this.areRanked) {
      for (const share of this.shares) if (donors.has(share.index)) this.rank(share);
      this.areRanked = true;
    }
    while (donors.length > 0) {
      const share = this.byIndex[donors.top] as Share;
      const known = donors.topKey;
      if (this.rank(share) && (donors.top === share.index || donors.keyOf(share.index) === known))
        return this.byIndex[donors.top];
    }
    return undefined;
  }

  /** Returns whether it is still a donor. */
  private rank(share: Share): boolean {
    const canGive = share.used > share.settings.min;
    if (canGive) this.donors.set(share.index, this.worthOf(share));
    else this.donors.delete(share.index);
    return canGive;
  }

  private endStep(): void {
    for (const share of this.shares) share.rate.endStep(share.monitor.clock, this.step);
    this.areRanked = false;
    if (!this.step.suits(this.entries, this.tenants)) this.step = new Step(this.entries, this.tenants);
    this.untilStep = this.step.length;
  }
}

const one = (): number => 1;
const bytes = (weight: number): number => weight;
