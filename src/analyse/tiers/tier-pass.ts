import type { Driver } from '../../cache/driver.js';
import type { Cache } from '../../cache/policy.js';
import { createCache, createDriver } from '../../cache/registry.js';
import { Admission } from './admission.js';
import { OFFER, OVERWRITES, type Places, REMOVAL, type Stream, UNCOUNTED } from './stream.js';
import type { Tier } from './tier.js';

/** What a tier did in one stretch. A miss is a lookup that it passed on. */
export interface Tally {
  misses: number;
  missedSize: number;
  written: number;
  overwritten: number;
  evictions: number;
}

/** Where a tier's misses go, and whether what it evicts or declines goes there too. */
export interface Below {
  readonly stream: Stream;
  readonly takesOffers: boolean;
}

const emptyTally = (): Tally => ({ misses: 0, missedSize: 0, written: 0, overwritten: 0, evictions: 0 });

/** One stream's run through one tier, on all of its nodes. */
abstract class Pass {
  protected tally = emptyTally();
  protected readonly offered: Stream | undefined;
  /** The ids that each copy of the tier has. */
  protected readonly idCounts: number[];
  protected readonly isPooled: boolean;

  constructor(
    protected readonly tier: Tier,
    protected readonly places: Places,
    private readonly below: Below | undefined,
  ) {
    const { starts, placeOf } = places;
    this.offered = below?.takesOffers ? below.stream : undefined;
    this.isPooled = tier.shared && placeOf !== undefined;
    this.idCounts = tier.shared && placeOf ? [placeOf.length] : starts.slice(1).map((end, node) => end - starts[node]);
  }

  run(stream: Stream): Tally[] {
    return stream.ends.map((end, i) => {
      this.tally = emptyTally();
      this.runStretch(stream, stream.ends[i - 1] ?? 0, end);
      this.below?.stream.endStretch();
      return this.tally;
    });
  }

  /** Returns whether the object was held. */
  protected abstract serve(copy: number, id: number, place: number, size: number, scale: number): boolean;

  protected abstract offer(copy: number, id: number, place: number, size: number, scale: number): void;

  protected abstract remove(copy: number, id: number): void;

  private runStretch({ places, kinds, sizes }: Stream, start: number, end: number): void {
    const { starts, nodeOf, objectOf, scales } = this.places;
    const { tally, isPooled } = this;
    const next = this.below?.stream;
    const fills = this.tier.flow === 'fill';
    for (let i = start; i < end; i++) {
      const place = places[i];
      const kind = kinds[i];
      const size = sizes ? sizes[i] : 1;
      const scale = scales ? scales[place] : 1;
      const copy = nodeOf && !isPooled ? nodeOf[place] : 0;
      const id = objectOf && isPooled ? objectOf[place] : place - starts[copy];
      if (kind & REMOVAL) {
        this.remove(copy, id);
        next?.push(place, kind, 0);
        continue;
      }
      if (!(kind & OFFER)) {
        if (this.serve(copy, id, place, size, scale)) {
          if (kind & OVERWRITES && this.tier.flow !== 'exclusive') tally.overwritten += size * scale;
          continue;
        }
        if (!(kind & UNCOUNTED)) {
          tally.misses += scale;
          tally.missedSize += size * scale;
        }
        next?.push(place, kind, size);
        if (!fills) continue;
      }
      this.offer(copy, id, place, size, scale);
    }
  }
}

class DriverPass extends Pass {
  private readonly caches: Driver[];
  private readonly admissions: Admission[] | undefined;
  private readonly largest: number;

  constructor(tier: Tier, places: Places, below: Below | undefined) {
    super(tier, places, below);
    const { starts, placeOf, scales } = places;
    this.largest = Math.min(tier.max, tier.size);
    this.caches = this.idCounts.map((ids, copy) => {
      const placeAt = (id: number): number => (placeOf && this.isPooled ? placeOf[id] : starts[copy] + id);
      const scaleOf = (id: number): number => (scales ? scales[placeAt(id)] : 1);
      const cache = createDriver(tier.policy, tier.size, { scaleOf });
      cache.order.lists.listOf(ids);
      cache.order.onEvict = (id) => {
        this.tally.evictions++;
        this.offered?.push(placeAt(id), OFFER, cache.order.lists.weight(id) / scaleOf(id));
      };
      return cache;
    });
    if (tier.admit > 1) this.admissions = this.idCounts.map((ids) => new Admission(tier.admit, tier.size, ids));
  }

  protected serve(copy: number, id: number, place: number, size: number, scale: number): boolean {
    const cache = this.caches[copy];
    if (!cache.order.holds(id)) return false;
    if (this.tier.flow === 'exclusive') {
      cache.remove(id);
    } else if (size > this.largest) {
      cache.order.hit(id);
      cache.remove(id);
      this.offered?.push(place, OFFER, size);
    } else {
      cache.access(id, size * scale);
    }
    return true;
  }

  protected offer(copy: number, id: number, place: number, size: number, scale: number): void {
    const cache = this.caches[copy];
    if (cache.order.holds(id)) return;
    if (size <= this.largest && (this.admissions?.[copy].admits(id, size * scale) ?? true)) {
      cache.access(id, size * scale);
      if (cache.order.holds(id)) {
        this.tally.written += size * scale;
        return;
      }
    }
    this.offered?.push(place, OFFER, size);
  }

  protected remove(copy: number, id: number): void {
    this.caches[copy].remove(id);
  }
}

/** A tier of size 0 declines all that it is offered. */
class EmptyPass extends Pass {
  protected serve(): boolean {
    return false;
  }

  protected offer(_copy: number, _id: number, place: number, size: number): void {
    this.offered?.push(place, OFFER, size);
  }

  protected remove(): void {}
}

/** A policy from `registerPolicy` stores each block that it misses, and does not say what it evicts. */
class RegisteredPass extends Pass {
  private readonly caches: Cache[] = this.idCounts.map(() => createCache(this.tier.policy, this.tier.size));

  protected serve(copy: number, id: number): boolean {
    const cache = this.caches[copy];
    const held = cache.size;
    if (cache.access(id)) return true;
    if (cache.size <= held) this.tally.evictions++;
    return false;
  }

  protected offer(): void {
    this.tally.written++;
  }

  protected remove(copy: number, id: number): void {
    this.caches[copy].remove?.(id);
  }
}

export function isRegistered({ policy }: Tier): boolean {
  return 'create' in policy.definition;
}

/** Runs a stream through a tier, and returns a tally for each stretch. */
export function passThrough(tier: Tier, stream: Stream, places: Places, below?: Below): Tally[] {
  const Kind = tier.size === 0 ? EmptyPass : isRegistered(tier) ? RegisteredPass : DriverPass;
  below?.stream.clear();
  return new Kind(tier, places, below).run(stream);
}
