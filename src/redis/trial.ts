import { sum } from '../base/statistics.js';
import type { Standing } from './standing.js';
import { FEWEST_MISSES, TOLERANCE } from './standing.js';

/** The intervals for which a step may be worse while new memory fills. It stays on trial for twice as many. */
const PATIENCE = 3;

export type Finding =
  { readonly kind: 'worse' | 'pending'; readonly reason: string } | { readonly kind: 'sound' | 'over' };

/** A step that was taken. It is undone if the instances' own counters show more misses after it. */
export class Trial {
  readonly before: readonly number[];
  private readonly evidence: readonly Standing['evidence'][];
  private age = 0;

  constructor(
    standings: readonly Standing[],
    private readonly after: readonly number[],
  ) {
    this.before = standings.map(({ limit }) => limit);
    this.evidence = standings.map(({ evidence }) => evidence);
  }

  /** Those that gave memory. */
  get donors(): number[] {
    return this.before.flatMap((limit, i) => (this.after[i] < limit ? i : []));
  }

  judge(standings: readonly Standing[]): Finding {
    const { before, after } = this;
    if (standings.some(({ isFixed }, i) => isFixed && after[i] !== before[i])) return { kind: 'over' };
    if (sum(standings.map(({ evidence }) => evidence.reads)) < FEWEST_MISSES)
      return { kind: 'pending', reason: 'too few reads have come to check the last change' };
    // Each is set against its own miss ratio before, so that traffic moving between them is not taken for an effect.
    let [more, variance] = [0, 0];
    for (const [i, { evidence, misses, reads }] of standings.entries()) {
      const then = this.evidence[i];
      if (then.reads < 1 || reads === 0 || after[i] === before[i]) continue;
      // More memory causes no miss: where it seems to, the load has changed.
      const rise = misses - reads * then.missRatio;
      more += after[i] < before[i] ? rise : Math.min(0, rise);
      const spread = Math.max(...[then, evidence].map(({ missRatio }) => missRatio * (1 - missRatio)));
      variance += reads * spread * (1 + reads / then.reads);
    }
    const reads = sum(standings.map((each) => each.reads));
    const isAbove = (share: number): boolean => more > share * reads + 3 * Math.sqrt(variance);
    const isFilling =
      ++this.age < PATIENCE && standings.some(({ limit, used }, i) => limit > before[i] && used < 0.97 * limit);
    if (isFilling && !isAbove(10 * TOLERANCE)) return { kind: 'pending', reason: 'the last change is taking effect' };
    if (isAbove(TOLERANCE))
      return { kind: 'worse', reason: `the miss ratio rose by ${(more / reads).toFixed(3)} after the last change` };
    // A loss may show only once the donor's keys come round again, so a step stays on trial a while, or until the next.
    return { kind: this.age > 2 * PATIENCE ? 'over' : 'sound' };
  }
}
