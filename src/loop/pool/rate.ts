import { clamp } from '../../base/statistics.js';

// Half-lives are in the accesses of all tenants, for each entry of the pool.
const FAST_HALF_LIFE = 0.2;
const SLOW_HALF_LIFE = 6.4;
/** How far ahead a rate should hold: about as long as an entry stays. */
const AHEAD_HALF_LIFE = 1;
/** Of the record of how a tenant's changes of rate have lasted. */
const RECORD_HALF_LIFE = 50;
/** Rates decay in steps, this many accesses apart: at least, for each entry, and for each tenant. */
const LEAST_STEP = 32;
const STEP_PER_ENTRY = 1 / 128;
const STEP_PER_TENANT = 4;
/** Changes are followed in full if this share of them has lasted; and never by less than the second. */
const LASTING = 2 / 3;
const LEAST_TRUST = 0.1;
/** The present change is taken to last. That guess weighs as much as a record of this many accesses for each entry. */
const GUESS_WEIGHT = 2;

/** A stretch of a pool's accesses, after which all rates decay. */
export class Step {
  readonly length: number;
  /** What is left of each fading sum after it. */
  readonly fastDecay: number;
  readonly slowDecay: number;
  readonly aheadDecay: number;
  readonly recordDecay: number;
  /** In steps. */
  readonly guessWeight: number;

  constructor(
    private readonly entries: number,
    private readonly tenants: number,
  ) {
    this.length = Math.ceil(Math.max(LEAST_STEP, STEP_PER_ENTRY * entries, STEP_PER_TENANT * tenants));
    const perEntry = Math.min(FAST_HALF_LIFE, this.length / entries);
    this.fastDecay = 0.5 ** (perEntry / FAST_HALF_LIFE);
    this.slowDecay = 0.5 ** (perEntry / SLOW_HALF_LIFE);
    this.aheadDecay = 0.5 ** (perEntry / AHEAD_HALF_LIFE);
    this.recordDecay = 0.5 ** (perEntry / RECORD_HALF_LIFE);
    this.guessWeight = GUESS_WEIGHT / perEntry;
  }

  suits(entries: number, tenants: number): boolean {
    return tenants === this.tenants && Math.abs(entries - this.entries) <= entries / 64;
  }
}

/**
 * A tenant's expected share of a pool's accesses. It lies between a slow average and a fast one. Their difference is a
 * change of rate, and is followed as far as the tenant's earlier changes have lasted, by a least-squares fit. So a
 * tenant that comes in short bursts keeps its entries between them, and one that stops for long soon gives them up.
 */
export class Rate {
  private fast = 0;
  private slow = 0;
  /** The faded count of the steps behind the slow average, which so needs no time to rise from zero. */
  private steps = 0;
  /** The tenant's clock when the step began. */
  private since = 0;
  /** A fading mean of the latest changes, with which each step's accesses are compared. */
  private changed = 0;
  /** The sums of the fit: of each change times what followed it, and of its square. */
  private lasted = 0;
  private squares = 0;
  /** How far the present change is followed, from 0 to 1. */
  private trust = 1;

  /** `mostTrust` limits how far a change is followed that is no larger than the tenant's usual ones. */
  constructor(private readonly mostTrust: number) {}

  at(clock: number, step: Step): number {
    const recent = (clock - this.since) / step.length;
    const fast = this.fast + recent * (1 - step.fastDecay);
    const slow = this.slow + recent * (1 - step.slowDecay);
    return slow + this.trust * (fast - slow);
  }

  endStep(clock: number, { length, fastDecay, slowDecay, aheadDecay, recordDecay, guessWeight }: Step): void {
    const recent = (clock - this.since) / length;
    this.since = clock;
    this.fast = flushed(this.fast * fastDecay + recent * (1 - fastDecay));
    this.steps = this.steps * slowDecay + 1;
    this.slow = flushed(this.slow + (recent - this.slow) / this.steps);
    const change = this.fast - this.slow;
    this.lasted = flushed(this.lasted * recordDecay + this.changed * (recent - this.slow));
    this.squares = flushed(this.squares * recordDecay + change * change);
    this.changed = flushed(this.changed * aheadDecay + change * (1 - aheadDecay));
    const trusted = clamp(this.lasted / LASTING, LEAST_TRUST * this.squares, this.mostTrust * this.squares);
    const guess = guessWeight * change * change;
    this.trust = (trusted + guess) / (this.squares + guess || 1);
  }
}

/** A number that decayed for ever would end as a subnormal one, which is slow. */
function flushed(value: number): number {
  return Math.abs(value) > 1e-100 ? value : 0;
}
