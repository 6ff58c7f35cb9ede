import { AgeCounts, HELD, MAX_AGE } from './age-counts.js';
import { GhostSample } from './ghost-sample.js';

/** What a monitor needs to know of its pool. */
export interface Surroundings {
  /** The entries that all the tenants hold, which is the scale of time. */
  readonly entries: number;
  readonly tenants: number;
  /** What the reuse of an entry of this weight counts for. */
  readonly gainOf: (weight: number) => number;
  /** The time by which entries expire. */
  readonly now: () => number;
}

/** Counts halve over this many of the tenant's own accesses for each entry of the pool. */
const HALF_LIFE = 10;
const LEAST_HALF_LIFE = 2000;
/** The ghosts that a pool follows; and the least and most for one tenant. */
const POOL_GHOSTS = 2 ** 16;
const LEAST_GHOSTS = 64;
const MOST_GHOSTS = 4096;
const FIRST_INTERVAL = 32;
const LEAST_INTERVAL = 512;
const LEAST_STARTLING = 8;
/** The share of lookups that are reuses: below which a tenant scans, and above which it has stopped. */
const SCANNING = 0.05;
const TURNED_HOT = 0.2;
/**
 * A tenant whose keys have not come back may be in the first lap of a loop. So this many reuses of each entry are
 * expected within as long again; and far fewer, by this power, as more of its lookups turn out to be reuses.
 */
const DOUBT = 0.3;
const DOUBT_POWER = 3;

/**
 * Learns the shape of one tenant's reuse. Its clock counts that tenant's accesses, and its counts fade by that clock, so
 * an idle tenant forgets nothing. Entries that are held are all counted, and evicted ones by a sample.
 */
export class ReuseMonitor {
  clock = 0;
  /** The clock at which `refresh` must be called. */
  due = FIRST_INTERVAL;
  /** The lookups since the last refresh; and all before, faded as the counts are. */
  newLookups = 0;
  lookups = 0;
  /** The counts for each kind of entry that there has been. */
  readonly kinds: (AgeCounts | undefined)[] = [];
  private ghosts: GhostSample | undefined;
  private refreshed = 0;
  /** The share of its lookups that were reuses, as of the last refresh. */
  private returned = 0;
  /** The reuses of ghosts since the last refresh, and how many would bring the next one forward. */
  private ghostHits = 0;
  private startling = LEAST_STARTLING;

  constructor(private readonly pool: Surroundings) {}

  ageOf(usedAt: number): number {
    const age = this.clock - usedAt;
    // As an integer, for which the rest of a hit is faster.
    return age < MAX_AGE ? age | 0 : MAX_AGE;
  }

  /** The counts of a kind that has had an entry. */
  countsOf(kind: number): AgeCounts {
    return this.kinds[kind] as AgeCounts;
  }

  /** The counts of a kind, which has an entry of this weight from now on. */
  countsFor(kind: number, weight: number): AgeCounts {
    const value = this.pool.gainOf(weight);
    this.kinds[kind] ??= new AgeCounts(weight, value, this.due);
    this.kinds[kind].note(weight, value);
    return this.kinds[kind];
  }

  /** An entry that is held was looked up. */
  reused(kind: number, age: number, weight: number): void {
    this.newLookups++;
    this.countsOf(kind).addReuse(HELD, age, weight, this.pool.gainOf(weight));
  }

  /** A key that is not held was looked up. */
  missed(hash: number): void {
    this.newLookups++;
    if (this.ghosts?.end(hash, this.pool.gainOf) && ++this.ghostHits > this.startling) this.due = this.clock;
  }

  /** A key that is not held was set or deleted. */
  superseded(hash: number): void {
    this.ghosts?.end(hash);
  }

  evicted(hash: number, kind: number, usedAt: number, weight: number, deadline: number): void {
    this.kinds[kind]?.add(HELD, this.ageOf(usedAt), weight);
    this.ghosts ??= new GhostSample(this, this.pool.now);
    this.ghosts.offer(hash, kind, usedAt, weight, deadline);
  }

  forgetGhosts(): void {
    this.ghosts?.close();
    this.ghosts = undefined;
  }

  /** Brings the densities up to date. The tenant holds `entries`, and can have at most `reach`. */
  refresh(entries: number, reach: number): void {
    const { clock } = this;
    const halvings = (clock - this.refreshed) / Math.max(LEAST_HALF_LIFE, HALF_LIFE * this.pool.entries);
    const factor = 0.5 ** halvings;
    if (this.hasTurnedHot()) this.fade(Math.min(1, this.newLookups / this.lookups / 4));
    this.ghosts?.fold(16 ** halvings);
    // A refresh looks at every entry and ghost, so they set the pace; but at first there is most to learn.
    const usual = Math.max(LEAST_INTERVAL, entries + 2 * (this.ghosts?.size ?? 0));
    this.due = clock + Math.ceil(Math.min(usual, Math.max(FIRST_INTERVAL, clock / 8)));
    let reuses = 0;
    for (const counts of this.kinds) {
      counts?.foldHeld(this.refreshed, clock);
      counts?.fade(factor);
      counts?.reserve(this.due);
      reuses += counts?.reuses ?? 0;
    }
    this.lookups = (this.lookups + this.newLookups) * factor;
    this.returned = Math.min(1, reuses / (this.lookups || 1));
    for (const counts of this.kinds) counts?.fit(reach, (DOUBT * (1 - this.returned) ** DOUBT_POWER) / (clock + 1));
    this.newLookups = 0;
    this.startling = LEAST_STARTLING + Math.max(4 * this.ghostHits, this.startling / 2 - LEAST_STARTLING);
    this.ghostHits = 0;
    this.refreshed = clock;
  }

  /** The miss ratio of its recent lookups at each size, if the densest entries are kept first. */
  curve(): { sizes: number[]; missRatios: number[] } {
    const curve = { sizes: [0], missRatios: [1] };
    if (this.lookups === 0) return { sizes: [], missRatios: [] };
    const steps = this.kinds.flatMap((counts) => counts?.steps() ?? []).sort((a, b) => b.density - a.density);
    let [size, hits] = [0, 0];
    for (const { room, reuses } of steps) {
      size += room;
      hits += reuses;
      const point = curve.sizes.length - Number(Math.ceil(size) === curve.sizes.at(-1));
      if (point === 0) continue;
      curve.sizes[point] = Math.ceil(size);
      curve.missRatios[point] = Math.max(0, 1 - hits / this.lookups);
    }
    return curve;
  }

  /** Whether a tenant that had only scanned now misses keys that it had. Its past is then no guide. */
  private hasTurnedHot(): boolean {
    const isScanning = this.returned < SCANNING && this.lookups > 0;
    return isScanning && this.ghostHits >= LEAST_STARTLING && this.ghostHits > TURNED_HOT * this.newLookups;
  }

  private fade(factor: number): void {
    for (const counts of this.kinds) counts?.fade(factor);
    this.lookups *= factor;
  }

  ghostLimit(): number {
    return Math.max(LEAST_GHOSTS, Math.min(MOST_GHOSTS, Math.floor(POOL_GHOSTS / this.pool.tenants)));
  }
}
