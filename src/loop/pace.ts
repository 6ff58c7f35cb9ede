import { clamp } from '../base/statistics.js';

/** The share of a change in rate that is expected to last into the next window: at first, at least, and at most. */
const FIRST_TRUST = 0.8;
const LEAST_TRUST = 0.05;
const MOST_TRUST = 0.95;
/** The weight of that first guess, against one observed change of the same size. */
const FIRST_TRUST_WEIGHT = 0.25;

/**
 * A tenant's rate of accesses. It can change at once, so it is tracked apart from the tenant's curve, which is slow.
 * Resizing evicts, so a change in rate is followed only as far as the tenant's earlier changes have lasted: a tenant
 * that wakes is served at once, and one that comes in short bursts is planned for by its mean.
 */
export class Pace {
  /** Its accesses in a window: in the long run, and while it is busy. */
  private readonly usual = new FadingMean();
  private readonly busy = new FadingMean();
  private last = 0;
  /** How far the last window was from the mean; and the share of such changes that lasted into the next window. */
  private surprise = 0;
  private readonly lasting = new FadingMean();

  constructor(private readonly decay: number) {}

  /** The accesses to expect in the next window. */
  get rate(): number {
    const weight = FIRST_TRUST_WEIGHT * this.surprise ** 2;
    const trust = (this.lasting.total + weight * FIRST_TRUST) / (this.lasting.weight + weight || 1);
    return this.usual.mean + clamp(trust, LEAST_TRUST, MOST_TRUST) * (this.last - this.usual.mean);
  }

  /**
   * Takes in a window's accesses, and returns what the counts behind the tenant's curve are to fade by. They fade by its
   * own clock, so an idle tenant forgets nothing.
   */
  add(accesses: number): number {
    const { decay, surprise, usual, busy } = this;
    this.surprise = usual.weight > 0 ? accesses - usual.mean : 0;
    this.lasting.add(surprise * this.surprise, surprise ** 2, decay);
    usual.add(accesses, 1, decay);
    this.last = accesses;
    if (accesses === 0) return 1;
    busy.add(accesses ** 2, accesses, decay);
    return decay ** Math.min(1, accesses / busy.mean);
  }
}

class FadingMean {
  total = 0;
  weight = 0;

  get mean(): number {
    return this.total / (this.weight || 1);
  }

  /** `amount` is a value times its weight. */
  add(amount: number, weight: number, decay: number): void {
    this.total = this.total * decay + amount;
    this.weight = this.weight * decay + weight;
  }
}
