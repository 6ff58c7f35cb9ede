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

function living({ keys, alive }: Cohort): number {
  return keys.size * alive[1];
}

/** Depths are counted in these parts of the keys that the instance holds, up to eight times as many. */
const STEPS = 64;
const BINS = 8 * STEPS;
/** The sample of the keys has about this many of those held. */
const SAMPLED = 20_000;
const KEY = new Int32Array(2);

/**
 * Remembers a sample of the keys that were evicted. A miss on one is a hit for a cache that is larger by the keys
 * that were evicted after it and are still out, if it would not have expired.
 */
export class Ghosts {
  private readonly rate: number;
  /** The sampled ghosts in one step of depth. */
  private readonly step: number;
  private readonly cohortOf = new Map<string, Cohort>();
  /** The newest comes first. */
  private cohorts: Cohort[] = [];
  /** By depth: the misses that more memory would cure, as a band; and the reads during which a ghost could lie that deep. */
  private readonly cured = [0, 1, 2].map(() => new Float64Array(BINS));
  private readonly exposure = new Float64Array(BINS);

  private lastDepth = 0;

  constructor(
    readonly heldKeys: number,
    private readonly survival: (seconds: number) => Banded,
  ) {
    this.rate = Math.min(1, SAMPLED / heldKeys);
    this.step = (this.rate * heldKeys) / STEPS;
  }

  hear(event: 'evicted' | 'keymiss', name: string, now: number): void {
    valueKey(name, KEY, 0);
    if (sampleHash(KEY[0], KEY[1], 0) >= this.rate * HASH_RANGE) return;
    const key = KEY.join();
    const cohort = this.cohortOf.get(key);
    cohort?.keys.delete(key);
    this.cohortOf.delete(key);
    if (event === 'evicted') {
      const [newest] = this.cohorts;
      if (!newest || newest.added >= this.step || (now - newest.time > 0.5 && this.cohorts.length < 4 * BINS))
        this.cohorts.unshift({ time: now, keys: new Set(), added: 0, alive: [1, 1, 1] });
      this.cohorts[0].keys.add(key);
      this.cohorts[0].added++;
      this.cohortOf.set(key, this.cohorts[0]);
    } else if (cohort) {
      let depth = living(cohort) / 2;
      for (let i = 0; this.cohorts[i] !== cohort; i++) depth += living(this.cohorts[i]);
      const bin = Math.min(BINS - 1, Math.floor(depth / this.step));
      for (const [i, cured] of this.cured.entries()) cured[bin] += cohort.alive[i] / this.rate;
    }
  }

  /** Notes the reads since the last call, and ages the ghosts. */
  pass(reads: number, now: number): void {
    let depth = 0;
    this.cohorts = this.cohorts.filter((cohort) => {
      cohort.alive = this.survival(now + 0.15 - cohort.time);
      depth += living(cohort) / this.step;
      const stays = depth < BINS && cohort.alive[1] > 0.01 && cohort.keys.size > 0;
      if (!stays) for (const key of cohort.keys) this.cohortOf.delete(key);
      return stays;
    });
    const [low, high] = [Math.min(depth, this.lastDepth), Math.max(depth, this.lastDepth)];
    for (let bin = 0; bin < Math.min(BINS, high); bin++)
      this.exposure[bin] += reads * (bin <= low ? 1 : (high - bin) / (high - low));
    this.lastDepth = depth;
  }

  fade(factor: number): void {
    for (const cured of this.cured) scale(cured, factor);
    scale(this.exposure, factor);
  }

  /** The share of reads that this many more keys would turn into hits, with the doubt that expiry leaves; and its variance. */
  gain(moreKeys: number): [gain: Banded, variance: number] {
    const end = (STEPS * moreKeys) / this.heldKeys;
    const gain: [number, number, number] = [0, 0, 0];
    let variance = 0;
    for (let bin = 0; bin < Math.min(BINS, end); bin++) {
      // The deepest ghosts were seen only briefly, and a few of their misses must not be made much of.
      const reads = Math.max(this.exposure[bin], this.exposure[0] / 4) || Number.POSITIVE_INFINITY;
      const weight = Math.min(1, end - bin) / reads;
      for (const [i, cured] of this.cured.entries()) gain[i] += weight * cured[bin];
      variance += (weight * this.cured[1][bin]) / this.rate / reads;
    }
    return [gain, variance];
  }

  /** How many more keys it has watched well. */
  reach(): number {
    const bins = this.exposure.findIndex((reads) => reads <= this.exposure[0] / 4);
    return ((bins < 0 ? BINS : bins) * this.heldKeys) / STEPS;
  }
}
