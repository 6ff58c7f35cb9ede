import { type Places, Stream } from './stream.js';
import { keyOf, type SetUp } from './tier.js';
import { passThrough, type Tally } from './tier-pass.js';
import type { Counts } from './workload.js';

/** The accesses that count in a stretch of the trace, and all its requests. */
export interface Stretch {
  readonly accesses: number;
  readonly requests: number;
}

/** A trace that has been dealt out to nodes. */
export interface Routed {
  readonly stream: Stream;
  readonly places: Places;
  /** Only the last counts. */
  readonly stretches: readonly Stretch[];
  readonly unitBytes: number;
}

/**
 * Replays set-ups one tier at a time. Nothing that a tier does depends on those below it, so each turns the stream that
 * reaches it into the stream for the next. The last stream at each level is kept, and serves while the tiers above stay
 * the same.
 */
export class Chain {
  private readonly kept: { key: string; stream: Stream; tallies: Tally[] }[] = [];

  constructor(private readonly routed: Routed) {}

  replay(setUp: SetUp): Counts {
    const { stretches, unitBytes } = this.routed;
    const last = stretches.length - 1;
    const tallies = this.talliesOf(setUp);
    const { accesses, requests } = stretches[last];
    // A miniature's misses are estimates, which need not add up to the accesses even where nothing hits.
    const passed = [accesses];
    for (const [level, own] of tallies.entries())
      passed.push(setUp[level].size === 0 ? passed[level] : Math.min(passed[level], own[last].misses));
    return {
      accesses,
      requests,
      tiers: tallies.map((own, level) => ({
        hits: passed[level] - passed[level + 1],
        written: own[last].written,
        overwritten: own[last].overwritten,
        isFilled: own.some(({ evictions }) => evictions > 0),
      })),
      misses: passed[setUp.length],
      missedBytes: tallies[setUp.length - 1][last].missedSize * unitBytes,
    };
  }

  private talliesOf(setUp: SetUp): Tally[][] {
    const { places } = this.routed;
    let { stream } = this.routed;
    let key = '';
    return setUp.map((tier, level) => {
      if (level === setUp.length - 1) return passThrough(tier, stream, places);
      const takesOffers = setUp[level + 1].flow !== 'fill';
      key += `${keyOf(tier)} ${takesOffers};`;
      this.kept[level] ??= { key: '', stream: new Stream(stream.sizes !== undefined, stream.length), tallies: [] };
      const kept = this.kept[level];
      if (kept.key !== key) kept.tallies = passThrough(tier, stream, places, { stream: kept.stream, takesOffers });
      kept.key = key;
      stream = kept.stream;
      return kept.tallies;
    });
  }
}
