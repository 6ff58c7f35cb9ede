import type { MissCount } from '../exact/recording.js';
import { HeldAccesses, type Population } from './held-accesses.js';
import { type LruMisses, Miniature } from './miniature.js';
import { surveyBlocks, surveyObjects } from './survey.js';

/** The accesses that a probe holds. A trace that is no longer can be replayed whole. */
export const HELD_ACCESSES = 2 ** 20;
/** For each tenant of a loop. */
export const LOOP_ACCESSES = 40_000;
/** Where a few keys are very hot, a loop has more room. */
const [FEW_KEYS, HOT_ROOM] = [3333, 2 ** 16];
const KEPT_SHARE = 0.75;
/** In a loop: accesses are dropped below this weight, and replayed again once this share of them is new. */
const LEAST_WEIGHT = 0.15;
const STALE_SHARE = 0.3;

export interface ProbeSettings {
  /** The most accesses to hold. */
  readonly room: number;
  /** The rate that it must be able to draw at, whatever room that takes. It never rises. */
  readonly leastRate?: () => number;
  readonly seed?: number;
  readonly continuous?: boolean;
}

/** The samples of a trace so far, at any rate. */
export interface Samples {
  /** The accesses of the whole trace; and those that count, with their bytes. */
  readonly seen: number;
  readonly counted: MissCount;
  /** Its distinct keys, and their mean size. */
  readonly keys: number;
  readonly meanBytes: number;
  /** The highest rate that there is. */
  readonly most: number;
  at(rate: number): Miniature;
}

/**
 * A probe is a policy's replay on a sample of the keys. This is the one place where such samples come from: it holds as
 * many of a trace's accesses as it has room for, and draws from those once it is known what is needed.
 */
export class Probe {
  readonly held: HeldAccesses;
  /** The accesses of the whole trace so far; an estimate, where the population is a sample. */
  seen = 0;
  /** The accesses that had come by the last fade, and their weight. */
  private past = { seen: 0, weight: 0 };
  private last: Samples | undefined;
  /** The length at which to look at the room again. */
  private due = 0;

  constructor(
    population: Population,
    private readonly settings: ProbeSettings,
  ) {
    this.held = new HeldAccesses(population);
  }

  /** Call this as accesses come. */
  trim(): void {
    const { held, settings } = this;
    if (held.length <= Math.max(this.due, settings.room)) return;
    const room = (): number => (settings.continuous && held.keyCount < FEW_KEYS ? HOT_ROOM : settings.room);
    while (held.length > room() && KEPT_SHARE * held.threshold >= (settings.leastRate?.() ?? 0)) {
      held.threshold = KEPT_SHARE * (held.bytes ? held.threshold : Math.min(1, held.threshold));
      held.sift();
    }
    this.due = 1.05 * held.length;
  }

  fade(factor: number): void {
    this.past = { seen: this.seen, weight: factor * this.weight() };
    const { held, settings } = this;
    held.fade(factor, LEAST_WEIGHT, Math.ceil(settings.continuous ? settings.room / 2 : held.length / 3));
    this.due = 0;
    if (!settings.continuous) this.last = undefined;
  }

  /**
   * With `lruMisses`, the samples are weighted by depth. They are valid until more accesses come. A loop has only one,
   * of all that is held, which serves until it is stale.
   */
  samples(counted: MissCount, lruMisses?: () => LruMisses): Samples {
    const { held, seen, last } = this;
    const { continuous, seed = 0 } = this.settings;
    if (last && seen - last.seen <= (continuous ? STALE_SHARE * this.weight() : 0)) return last;
    const survey = held.bytes ? surveyObjects(held, held.bytes, seed) : surveyBlocks(held, seed);
    const misses = lruMisses?.();
    const followed = held.population.chanceOf(1);
    const most = followed * survey.heldShare;
    const drawn = new Map<number, Miniature>();
    function at(asked: number): Miniature {
      const rate = continuous ? most : Math.min(asked, most);
      if (!drawn.has(rate))
        drawn.set(rate, new Miniature(held, survey.draw(rate < most ? rate / followed : 1), rate, misses));
      return drawn.get(rate) as Miniature;
    }
    if (continuous) at(most);
    this.last = { seen, counted, keys: held.keyCount / most, meanBytes: survey.meanBytes, most, at };
    return this.last;
  }

  private weight(): number {
    return this.past.weight + this.seen - this.past.seen;
  }
}
