import { grown } from '../../base/grown.js';

// An entry's age is the number of its tenant's accesses since it was last used. A stay lasts from one use until the
// next, or until the entry is replaced, deleted or expired. It goes on after an eviction, as a ghost's.

export const MAX_AGE = 2 ** 30;

/** There are eight bins to a doubling. */
export function binOf(age: number): number {
  if (age < 8) return age;
  const shift = 28 - Math.clz32(age);
  return 8 * shift + (age >> shift);
}

/** The least age in each bin. */
export const BIN_STARTS = Float64Array.from({ length: binOf(MAX_AGE) + 2 }, (_, bin) =>
  bin < 8 ? bin : (8 + (bin & 7)) * 2 ** ((bin >> 3) - 1),
);

// A bin is a row. It starts with three tallies of what happened since the last fold, each at its own offset.
/** Of entries in the cache. */
export const HELD = 0;
/** Of the sample of evicted ones. */
export const GHOSTS = 3;
/** Of the entries in the cache whose stays have not ended. */
export const OPEN = 6;
type Tally = typeof HELD | typeof GHOSTS | typeof OPEN;
// In a tally: the weight of the stays that ended in the bin, the time that they spent in it, and their reuses.
const ENDED = 0;
const SPENT = 1;
const REUSED = 2;
// Then come the sums that fade: reuses, weight × time, and the time for which the tenant was old enough for the bin.
const REUSES = 8;
const EXPOSURE = 9;
const SPAN = 10;
// And last what is derived from them: the hit density, and the weight of all that is no older.
const DENSITY = 11;
const SIZE = 12;
const ROW = 13;

/** Each bin starts with this many reuses, at the density of one in ten times its age. */
const PRIOR_REUSES = 0.5;
const PRIOR_AGES = 10;
/**
 * On the way to a cliff, the density rises steadily by this share. So of two equal loops that do not both fit, the one
 * that is further on wins. A steeper rise would keep a loop that is not worth its room, once it was in.
 */
const RISE = 1 / 3;

/** A stretch of ages over which the density is level. */
interface Run {
  reuses: number;
  exposure: number;
  from: number;
}

/**
 * The hit density of one kind of entries by their age (Beckmann, Chen and Cidon, NSDI 2018): the reuses at an age,
 * over the room and time spent at it. It is what a tenant gains, for each of its accesses, from a unit more of cache.
 */
export class AgeCounts {
  /** Even with all the cache that the tenant can have, entries would be evicted before this age. */
  horizon = MAX_AGE;
  private rows = new Float64Array(0);
  private bins = 0;

  /** `weight` is that of a usual entry, and `value` what its reuse counts for. */
  constructor(
    private weight: number,
    private value: number,
    oldest: number,
  ) {
    this.reserve(oldest);
    this.fit(Number.POSITIVE_INFINITY, 0);
  }

  /** No age above the last one reserved may be passed to any other method. */
  reserve(oldest: number): void {
    this.bins = binOf(Math.min(MAX_AGE, oldest)) + 1;
    this.rows = grown(this.rows, ROW * this.bins);
  }

  /** Counts a stay from age 0 up to `age`. A negative weight takes that much back, for one that starts late. */
  add(tally: Tally, age: number, weight: number): void {
    const bin = binOf(age);
    this.rows[ROW * bin + tally + ENDED] += weight;
    this.rows[ROW * bin + tally + SPENT] += weight * (age - BIN_STARTS[bin]);
  }

  /** The same for a stay that ends in a reuse. */
  addReuse(tally: typeof HELD | typeof GHOSTS, age: number, weight: number, value: number): void {
    const { rows } = this;
    const bin = binOf(age);
    const at = ROW * bin + tally;
    rows[at + ENDED] += weight;
    rows[at + SPENT] += weight * (age - BIN_STARTS[bin]);
    rows[at + REUSED] += value;
  }

  /** Counts a new entry. */
  note(weight: number, value: number): void {
    this.weight += (weight - this.weight) / 32;
    this.value += (value - this.value) / 32;
  }

  /** Adds the ghosts' tally to the sums. At an age above `allUpTo`, only `allUpTo` ÷ age of the ghosts were followed. */
  foldGhosts(allUpTo: number): void {
    this.fold(GHOSTS, allUpTo);
  }

  /** Adds the held entries' tally to the sums, once all open stays are counted. The clock ran from `from` to `to`. */
  foldHeld(from: number, to: number): void {
    const { rows } = this;
    for (let bin = 0, at = 0; bin < this.bins; bin++, at += ROW) {
      rows[at + HELD + ENDED] += rows[at + OPEN + ENDED];
      rows[at + HELD + SPENT] += rows[at + OPEN + SPENT];
      rows[at + SPAN] += Math.max(0, to - Math.max(from, (BIN_STARTS[bin] + BIN_STARTS[bin + 1]) / 2));
    }
    this.fold(HELD, MAX_AGE);
    // The open stays will be counted from age 0 again.
    for (let at = 0; at < ROW * this.bins; at += ROW) {
      rows[at + HELD + ENDED] = -rows[at + OPEN + ENDED];
      rows[at + HELD + SPENT] = -rows[at + OPEN + SPENT];
      rows[at + OPEN + ENDED] = 0;
      rows[at + OPEN + SPENT] = 0;
    }
  }

  fade(factor: number): void {
    const { rows } = this;
    for (let at = 0; at < ROW * this.bins; at += ROW) {
      // Numbers that fade on for ever end as subnormal ones, which are slow.
      for (let sum = at + REUSES; sum <= at + SPAN; sum++) rows[sum] = rows[sum] > 1e-30 ? rows[sum] * factor : 0;
    }
  }

  /**
   * Derives the densities. Neighbouring bins are merged until the density never rises with age. In a loop of 1,000
   * keys all reuses come at age 1,000 (a cliff), so the younger entries share in their worth; but not if holding
   * them would take more than `reach`, the most cache that the tenant can have.
   * `doubt` is added at every age within reach, in reuses of an entry for each access.
   */
  fit(reach: number, doubt: number): void {
    const { rows, bins } = this;
    const runs: Run[] = [];
    let size = 0;
    this.horizon = MAX_AGE;
    for (let bin = 0, at = 0; bin < bins; bin++, at += ROW) {
      if (rows[at + SPAN] > 0) size += rows[at + EXPOSURE] / rows[at + SPAN];
      rows[at + SIZE] = size;
      const run = { reuses: this.reusesIn(bin), exposure: this.exposureIn(bin), from: bin };
      if (size > reach) this.horizon = Math.min(this.horizon, BIN_STARTS[bin]);
      while (size <= reach && runs.length > 0 && densityOf(run) >= densityOf(runs[runs.length - 1])) {
        const before = runs.pop() as Run;
        run.reuses += before.reuses;
        run.exposure += before.exposure;
        run.from = before.from;
      }
      runs.push(run);
    }
    const benefitOfDoubt = (doubt * this.value) / this.weight;
    let most = Number.POSITIVE_INFINITY;
    for (const [i, run] of runs.entries()) {
      most = Math.min(most, densityOf(run));
      const to = runs[i + 1]?.from ?? bins;
      // An entry that is part of the way to a cliff has less of it to go, and is worth more for that.
      const ahead = { reuses: 0, exposure: 0, from: run.from };
      for (let bin = to - 1; bin >= run.from; bin--) {
        ahead.reuses += this.reusesIn(bin);
        ahead.exposure += this.exposureIn(bin);
        const rise = 1 + RISE * Math.max(0, 1 - densityOf(run) / densityOf(ahead));
        rows[ROW * bin + DENSITY] = most * rise + (BIN_STARTS[bin] < this.horizon ? benefitOfDoubt : 0);
      }
    }
  }

  /** All the reuses that it has seen, as far as they have not faded. */
  get reuses(): number {
    let total = 0;
    for (let at = REUSES; at < ROW * this.bins; at += ROW) total += this.rows[at];
    return total / this.value;
  }

  densityAt(age: number): number {
    return this.rows[ROW * binOf(age) + DENSITY];
  }

  /** The density of the oldest entry, if LRU held this much. */
  densityAtSize(size: number): number {
    let low = 0;
    let high = this.bins - 1;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.rows[ROW * middle + SIZE] < size) low = middle + 1;
      else high = middle;
    }
    return this.rows[ROW * low + DENSITY];
  }

  /** For each bin up to the horizon: the room that its entries take, their reuses, and the least density so far. */
  steps(): { room: number; reuses: number; density: number }[] {
    const { rows } = this;
    let density = Number.POSITIVE_INFINITY;
    return Array.from({ length: Math.min(this.bins, binOf(this.horizon) + 1) }, (_, bin) => {
      density = Math.min(density, rows[ROW * bin + DENSITY]);
      const room = rows[ROW * bin + SIZE] - (bin > 0 ? rows[ROW * (bin - 1) + SIZE] : 0);
      return { room, reuses: rows[ROW * bin + REUSES], density };
    });
  }

  private reusesIn(bin: number): number {
    return this.rows[ROW * bin + REUSES] + PRIOR_REUSES * this.value;
  }

  private exposureIn(bin: number): number {
    return this.rows[ROW * bin + EXPOSURE] + PRIOR_REUSES * PRIOR_AGES * (BIN_STARTS[bin] + 1) * this.weight;
  }

  private fold(tally: typeof HELD | typeof GHOSTS, allUpTo: number): void {
    const { rows } = this;
    // A stay that ended in a later bin spent the whole of this one.
    let passed = 0;
    for (let bin = this.bins - 1, at = ROW * bin; bin >= 0; bin--, at -= ROW) {
      const scale = Math.max(1, BIN_STARTS[bin] / allUpTo);
      const spent = rows[at + tally + SPENT] + passed * (BIN_STARTS[bin + 1] - BIN_STARTS[bin]);
      rows[at + EXPOSURE] += scale * Math.max(0, spent);
      rows[at + REUSES] += scale * rows[at + tally + REUSED];
      passed += rows[at + tally + ENDED];
      for (let field = ENDED; field <= REUSED; field++) rows[at + tally + field] = 0;
    }
  }
}

function densityOf({ reuses, exposure }: Run): number {
  return reuses / exposure;
}
