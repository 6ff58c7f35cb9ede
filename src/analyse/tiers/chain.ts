import { sum } from '../../base/statistics.js';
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

  /** Counts from the stretch `first` on. */
  replay(setUp: SetUp, first: number): Counts {
    const tallies = this.talliesOf(setUp);
    const total = <T>(rows: readonly T[], field: keyof T): number =>
      sum(rows.slice(first).map((row) => row[field] as number));
    const { stretches, unitBytes } = this.routed;
    const accesses = total(stretches, 'accesses');
    // A miniature's misses are estimates, which need not add up to the accesses even where nothing hits.
    const passed = [accesses];
    for (const [level, own] of tallies.entries())
      passed.push(setUp[level].size === 0 ? passed[level] : Math.min(passed[level], total(own, 'misses')));
    return {
      accesses,
      requests: total(stretches, 'requests'),
      tiers: tallies.map((own, level) => ({
        hits: passed[level] - passed[level + 1],
        written: total(own, 'written'),
        overwritten: total(own, 'overwritten'),
        isFilled: own.some(({ evictions }) => evictions > 0),
      })),
      misses: passed[setUp.length],
      missedBytes: total(tallies[setUp.length - 1], 'missedSize') * unitBytes,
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
