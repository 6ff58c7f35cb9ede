import type { MissCount } from '../../curve/exact/recording.js';
import type { AccessSample, LruMisses } from '../../curve/sampling/access-sample.js';
import type { MonitorSettings } from '../architecture.js';
import { Ladder } from './ladder.js';

/** The sample has up to this many accesses, or this share of them all if that is more, but never above the cap. */
const COLD = { accesses: 54_000, cap: 2 ** 18 };
const LOOP = { accesses: 40_000, cap: 2 ** 16 };
const SHARE = 1 / 25;
/** Where a few keys are very hot, it goes on to the cap, until it has a key for this many of its usual accesses. */
const ACCESSES_FOR_A_KEY = 16;
const KEPT_SHARE = 0.75;
/** In a loop: accesses are dropped below this weight, and replayed again once this share of them is new. */
const LEAST_WEIGHT = 0.15;
const STALE_SHARE = 0.3;

/** Keeps a sample of the accesses within its budget, and makes ladders of it. */
export class Prober {
  private readonly least: number;
  private readonly cap: number;
  /** The length at which to look at the budget again. */
  private due = 0;
  private last: { ladder: Ladder; seen: number } | undefined;
  /** The accesses that had come by the last fade, and their weight. */
  private past = { seen: 0, weight: 0 };

  constructor(
    private readonly draw: { readonly accesses: AccessSample; readonly seen: number },
    private readonly settings: MonitorSettings,
  ) {
    const { accesses, cap } = settings.continuous ? LOOP : COLD;
    this.least = settings.probeAccesses ?? accesses;
    this.cap = Math.ceil((cap * this.least) / accesses);
  }

  /** Call this as the sample grows. */
  trim(): void {
    const { accesses, seen } = this.draw;
    if (accesses.length <= Math.max(this.due, this.least)) return;
    const budget = Math.min(this.cap, Math.max(this.least, SHARE * seen));
    const isOver = (): boolean =>
      accesses.length > budget &&
      (accesses.length > this.cap || ACCESSES_FOR_A_KEY * KEPT_SHARE * accesses.firstUses() > this.least);
    while (isOver()) {
      accesses.threshold *= KEPT_SHARE;
      accesses.sift();
    }
    this.due = 1.05 * accesses.length;
  }

  fade(factor: number): void {
    this.past = { seen: this.draw.seen, weight: factor * this.weight() };
    this.draw.accesses.fade(factor, LEAST_WEIGHT, Math.ceil(this.least / 2));
    this.due = 0;
  }

  /** The share of the accesses so far that count, which is 1 for a cold start. */
  countedShare(accesses: number): number {
    return Math.min(1, accesses / (this.draw.seen || 1));
  }

  ladder(lruMisses: LruMisses, totals: MissCount, footprint?: number): Ladder {
    const { seen, accesses } = this.draw;
    const staleAt = this.settings.continuous ? STALE_SHARE * this.weight() : 0;
    if (!this.last || seen - this.last.seen >= staleAt)
      this.last = { ladder: new Ladder(accesses.miniature(lruMisses), totals, footprint), seen };
    return this.last.ladder;
  }

  private weight(): number {
    return this.past.weight + this.draw.seen - this.past.seen;
  }
}
