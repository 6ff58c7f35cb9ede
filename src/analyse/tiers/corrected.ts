import { sum } from '../../base/statistics.js';
import type { SetUp } from './tier.js';
import type { Counts, Replay } from './workload.js';

/** The distance, in squared natural logarithms of size, at which a correction has half its force. */
const REACH = 2;
/** Sizes this far apart, or an empty tier and another, have nothing in common. */
const FAR = 9;
/** Keeps the ratio of two counts finite, as a share of the accesses. */
const FLOOR = 1e-4;

/** For each access: what passes each tier, what each is written and overwritten, and the bytes missed. */
function figuresOf({ accesses, tiers, missedBytes }: Counts): number[] {
  const passed = tiers.map((_, level) => accesses - sum(tiers.slice(0, level + 1).map(({ hits }) => hits)));
  const all = [...passed, ...tiers.map((tier) => tier.written), ...tiers.map((tier) => tier.overwritten), missedBytes];
  return all.map((figure) => Math.max(0, figure) / accesses + FLOOR);
}

function withFigures(counts: Counts, figures: readonly number[]): Counts {
  const { accesses, tiers } = counts;
  const totals = figures.map((figure) => Math.max(0, figure - FLOOR) * accesses);
  let misses = accesses;
  const corrected = tiers.map((tier, level) => {
    const hits = tier.hits > 0 ? Math.max(0, misses - totals[level]) : 0;
    misses -= hits;
    return { ...tier, hits, written: totals[tiers.length + level], overwritten: totals[2 * tiers.length + level] };
  });
  return { ...counts, tiers: corrected, misses, missedBytes: totals[3 * tiers.length] };
}

function distance(a: SetUp, b: SetUp): number {
  return sum(
    a.map(({ size, admit }, level) =>
      size === 0 && b[level].size === 0
        ? 0
        : Math.min(FAR, Math.log(size / b[level].size) ** 2) + (admit === b[level].admit ? 0 : REACH / 2),
    ),
  );
}

/** An estimate that is made to agree with the exact replays so far, and is scaled like them nearby. */
export class Corrected {
  private readonly anchors: { setUp: SetUp; logRatios: number[] }[] = [];

  constructor(private readonly estimate: Replay) {}

  learn(setUp: SetUp, exact: Counts): void {
    const estimated = figuresOf(this.estimate(setUp));
    this.anchors.push({ setUp, logRatios: figuresOf(exact).map((figure, i) => Math.log(figure / estimated[i])) });
  }

  replay(setUp: SetUp): Counts {
    const { anchors } = this;
    const counts = this.estimate(setUp);
    if (anchors.length === 0) return counts;
    const weights = anchors.map((anchor) => (REACH / (distance(setUp, anchor.setUp) + 1e-9)) ** 2);
    const total = 1 + sum(weights);
    const shift = (i: number): number => sum(anchors.map(({ logRatios }, a) => weights[a] * logRatios[i])) / total;
    return withFigures(
      counts,
      figuresOf(counts).map((figure, i) => figure * Math.exp(shift(i))),
    );
  }
}
