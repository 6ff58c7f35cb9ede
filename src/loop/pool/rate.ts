/** A tenant's fast rate halves over this many accesses, of all tenants, for each entry of the pool. */
const FAST_HALF_LIFE = 0.2;
const SLOW_HALF_LIFE = 6.4;
const PAUSE_HALF_LIFE = 50;
/** Rates decay in steps, this many accesses apart: at least, for each entry, and for each tenant. */
const LEAST_STEP = 32;
const STEP_PER_ENTRY = 1 / 128;
const STEP_PER_TENANT = 4;
/** A tenant pauses while its fast rate is below this part of its slow one. */
const PAUSED = 0.5;
/** A pause is like its earlier ones while it is no longer than this many times the longest. */
const FAMILIAR = 2;

/** A stretch of a pool's accesses, after which all rates decay. */
export class Step {
  readonly length: number;
  /** What is left of each rate after it. */
  readonly fastDecay: number;
  readonly slowDecay: number;
  /** And of the memory of a pause. */
  readonly pauseDecay: number;

  constructor(
    private readonly entries: number,
    private readonly tenants: number,
  ) {
    this.length = Math.ceil(Math.max(LEAST_STEP, STEP_PER_ENTRY * entries, STEP_PER_TENANT * tenants));
    const scale = Math.max(entries, this.length / FAST_HALF_LIFE);
    this.fastDecay = 0.5 ** (this.length / (FAST_HALF_LIFE * scale));
    this.slowDecay = 0.5 ** (this.length / (SLOW_HALF_LIFE * scale));
    this.pauseDecay = 0.5 ** (this.length / (PAUSE_HALF_LIFE * scale));
  }

  suits(entries: number, tenants: number): boolean {
    return tenants === this.tenants && Math.abs(entries - this.entries) <= entries / 64;
  }
}

/**
 * A tenant's share of a pool's accesses. It is a fast average plus a slow one. The slow one keeps the tenant's
 * entries through a pause no longer than its earlier ones. In a first or much longer pause, it soon falls to zero too.
 */
export class Rate {
  private fast = 0;
  private slow = 0;
  /** The tenant's clock when the step began. */
  private since = 0;
  /** In the pool's accesses: its present pause, and the longest that has ended. */
  private pause = 0;
  private longestPause = 0;
  /** What its slow rate counts for. */
  private trust = 1;

  constructor(private readonly slowPart: number) {}

  at(clock: number, step: Step): number {
    const recent = (clock - this.since) / step.length;
    const fast = this.fast + recent * (1 - step.fastDecay);
    const slow = this.slow + recent * (1 - step.slowDecay);
    return (fast + this.slowPart * this.trust * slow) / (1 + this.slowPart);
  }

  endStep(clock: number, { length, fastDecay, slowDecay, pauseDecay }: Step): void {
    const recent = (clock - this.since) / length;
    this.since = clock;
    this.fast = flushed(this.fast * fastDecay + recent * (1 - fastDecay));
    this.slow = flushed(this.slow * slowDecay + recent * (1 - slowDecay));
    if (this.fast < PAUSED * this.slow) {
      this.pause += length;
      if (this.pause > FAMILIAR * this.longestPause) this.trust = flushed(this.trust * fastDecay ** 2);
    } else {
      this.longestPause = Math.max(this.longestPause * pauseDecay, this.pause);
      this.pause = 0;
      this.trust = 1;
    }
  }
}

/** A number that decayed for ever would end as a subnormal one, which is slow. */
function flushed(value: number): number {
  return value > 1e-100 ? value : 0;
}
