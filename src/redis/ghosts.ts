import { scale } from '../curve/sampling/log-histogram.js';
import { HASH_RANGE, sampleHash, valueKey } from '../trace/keys/key.js';
import type { Banded } from './outlook.js';

/** Ghosts that were evicted at about the same time. */
interface Cohort {
  readonly time: number;
  readonly keys: Set<string>;
  added: number;
  /** The share of them that would not have expired yet. */
  alive: Banded;
}

/** A miss on a ghost, which more misses may follow before the key is stored again. One on a new key has no cohort. */
interface Return {
  readonly until: number;
  readonly bin: number;
  readonly alive: Banded | undefined;
}

function living({ keys, alive }: Cohort): number {
  return keys.size * alive[1];
}

/** Depths are counted in these parts of the keys that the instance holds, up to eight times as many. */
const STEPS = 64;
const BINS = 8 * STEPS;
/** The sample of the keys has about this many of those held. */
const SAMPLED = 20_000;
/** Misses on a key within these seconds are one use of it: where it is then stored, and where it cannot be. */
const REFILL = 1;
const BURST = 0.05;
const FEWEST_RETURNS = 20;
const KEY = new Int32Array(2);

/**
 * A ghost is the name of an evicted key, and its depth is the number of keys evicted after it that are still out. A miss
 * on a ghost would hit in a cache with room for that many more keys, unless it had expired. Times are in seconds.
 *
 * Only a sample is kept. Results are shares of the miss events received, so a gap in the events biases nothing.
 */
export class Ghosts {
  private readonly rate: number;
  /** The sampled ghosts in one step of depth. */
  private readonly step: number;
  private readonly cohortOf = new Map<string, Cohort>();
  private readonly returns = new Map<string, Return>();
  /** The newest comes first. */
  private cohorts: Cohort[] = [];
  /** By depth: the misses that more memory would cure, as a band; and the misses during which a ghost could lie that deep. */
  private readonly cured = [0, 1, 2].map(() => new Float64Array(BINS));
  private readonly exposure = new Float64Array(BINS);
  /** The ghosts that came back, and the misses on them. */
  private readonly returned = new Float64Array(2);
  private misses = 0;
  /** How deep the ghosts have reached, and when, at times that lie ever further apart. The last is the latest. */
  private depths: { time: number; depth: number }[] = [];

  constructor(readonly heldKeys: number) {
    this.rate = Math.min(1, SAMPLED / heldKeys);
    this.step = (this.rate * heldKeys) / STEPS;
  }

  evict(name: string, now: number): void {
    const key = this.sampled(name);
    if (key === undefined) return;
    this.returns.delete(key);
    this.add(key, now);
  }

  /** Where writes are refused, a key that misses stays out, as if it were stored and evicted at once. */
  miss(name: string, now: number, staysOut: boolean): void {
    this.misses++;
    const key = this.sampled(name);
    if (key === undefined) return;
    const earlier = this.returns.get(key);
    if (earlier && now < earlier.until) {
      this.count(earlier);
      return;
    }
    const cohort = this.cohortOf.get(key);
    if (!cohort && !staysOut) return;
    this.remove(key);
    let depth = cohort ? living(cohort) / 2 : 0;
    for (let i = 0; cohort && this.cohorts[i] !== cohort; i++) depth += living(this.cohorts[i]);
    const bin = Math.min(BINS - 1, Math.floor(depth / this.step));
    const first = { until: now + (staysOut ? BURST : REFILL), bin, alive: cohort?.alive };
    this.returns.set(key, first);
    if (cohort) this.returned[0]++;
    this.count(first);
    if (staysOut) this.add(key, now);
  }

  /** Ages the ghosts. `survival` gives the share that would still be there, some time after their eviction. */
  pass(now: number, survival: (seconds: number) => Banded): void {
    let depth = 0;
    this.cohorts = this.cohorts.filter((cohort) => {
      cohort.alive = survival(now + 0.15 - cohort.time);
      depth += living(cohort) / this.step;
      const stays = depth < BINS && cohort.alive[1] > 0.01 && cohort.keys.size > 0;
      if (!stays) for (const key of cohort.keys) this.cohortOf.delete(key);
      return stays;
    });
    for (const [key, { until }] of this.returns) if (until < now) this.returns.delete(key);
    const last = this.depths.at(-1)?.depth ?? 0;
    const [low, high] = [Math.min(depth, last), Math.max(depth, last)];
    for (let bin = 0; bin < Math.min(BINS, high); bin++)
      this.exposure[bin] += this.misses * (bin <= low ? 1 : (high - bin) / (high - low));
    this.misses = 0;
    const [first] = this.depths;
    if (this.depths.length > 2 && now - (this.depths.at(-2)?.time ?? 0) < (now - first.time) / 20) this.depths.pop();
    this.depths.push({ time: now, depth });
  }

  /** Starts the list of ghosts afresh, as when many evictions went unheard. What it has counted stays. */
  forget(): void {
    this.cohorts = [];
    this.cohortOf.clear();
    this.depths = [];
  }

  fade(factor: number): void {
    for (const counts of [...this.cured, this.exposure, this.returned]) scale(counts, factor);
  }

  /** The share of the misses that room for this many more keys would save, as a band that allows for expiry; and its variance. */
  gain(moreKeys: number): [gain: Banded, variance: number] {
    const end = (STEPS * moreKeys) / this.heldKeys;
    const gain: [number, number, number] = [0, 0, 0];
    let variance = 0;
    for (let bin = 0; bin < Math.min(BINS, end); bin++) {
      // The deepest ghosts were seen only briefly, and a few of their misses must not be made much of.
      const misses = Math.max(this.exposure[bin], this.exposure[0] / 4) || Number.POSITIVE_INFINITY;
      const weight = Math.min(1, end - bin) / misses;
      for (const [i, cured] of this.cured.entries()) gain[i] += weight * cured[bin];
      variance += (weight * this.cured[1][bin]) / this.rate / misses;
    }
    return [gain, variance * (this.missesPerReturn() ?? 1)];
  }

  /** How often a key misses before it is stored again; undefined until enough have come back. */
  missesPerReturn(): number | undefined {
    const [ghosts, misses] = this.returned;
    return ghosts >= FEWEST_RETURNS ? misses / ghosts : undefined;
  }

  /** How many more keys it has watched well. */
  reach(): number {
    const bins = this.exposure.findIndex((misses) => misses <= this.exposure[0] / 4);
    // The first range of depths counts as watched as soon as it has a ghost.
    const deepest = Math.max(0, ...this.depths.map(({ depth }) => depth));
    return ((bins < 0 ? BINS : bins <= 1 ? Math.min(bins, deepest) : bins) * this.heldKeys) / STEPS;
  }

  /** The ghosts that there are now, in keys. */
  size(): number {
    return ((this.depths.at(-1)?.depth ?? 0) * this.heldKeys) / STEPS;
  }

  /**
   * About how long a watch takes to reach this many keys. It is infinite if the ghosts have ceased to grow in number,
   * as they come back or expire as fast as they are made.
   */
  secondsToReach(moreKeys: number): number | undefined {
    const [first, last] = [this.depths[0], this.depths.at(-1)];
    if (!last || last.depth === 0) return undefined;
    const span = last.time - first.time;
    const earlier = this.depths.findLast(({ time }) => time <= last.time - span / 3) ?? first;
    if (earlier === last) return undefined;
    const perSecond = (last.depth - earlier.depth) / (last.time - earlier.time);
    if (perSecond < (0.05 * last.depth) / span) return Number.POSITIVE_INFINITY;
    // They grow more slowly as more come back, and the last of them must be watched for a quarter of the time.
    return (4 / 3) * (span + (2 * Math.max(0, (STEPS * moreKeys) / this.heldKeys - last.depth)) / perSecond);
  }

  private sampled(name: string): string | undefined {
    valueKey(name, KEY, 0);
    return sampleHash(KEY[0], KEY[1], 0) < this.rate * HASH_RANGE ? KEY.join() : undefined;
  }

  private remove(key: string): void {
    this.cohortOf.get(key)?.keys.delete(key);
    this.cohortOf.delete(key);
  }

  private add(key: string, now: number): void {
    this.remove(key);
    const [newest] = this.cohorts;
    if (!newest || newest.added >= this.step || (now - newest.time > 0.5 && this.cohorts.length < 4 * BINS))
      this.cohorts.unshift({ time: now, keys: new Set(), added: 0, alive: [1, 1, 1] });
    this.cohorts[0].keys.add(key);
    this.cohorts[0].added++;
    this.cohortOf.set(key, this.cohorts[0]);
  }

  private count({ bin, alive }: Return): void {
    if (!alive) return;
    this.returned[1]++;
    for (const [i, cured] of this.cured.entries()) cured[bin] += alive[i] / this.rate;
  }
}
