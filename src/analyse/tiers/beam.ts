import { type Space, setUpKey } from './space.js';
import { isMet, type Terms, type Trial } from './terms.js';
import { type SetUp, withTier } from './tier.js';

/** One pass over the lines: how far apart it sets them, and how far above the best one may be and still be followed. */
interface Round {
  readonly octaves: number;
  readonly margin: number;
  readonly width: number;
}

const FIRST_MARGIN = 0.3;
const ROUNDS: readonly Round[] = [
  { octaves: 1 / 2, margin: 0.2, width: 12 },
  { octaves: 1 / 4, margin: 0.1, width: 10 },
  { octaves: 1 / 8, margin: 0.06, width: 8 },
  { octaves: 1 / 16, margin: 0.03, width: 6 },
  { octaves: 1 / 32, margin: 0.02, width: 3 },
  { octaves: 1 / 64, margin: 0.015, width: 2 },
];
/** After the counts have been corrected, the best is near where it was. */
const LATER_ROUNDS: readonly Round[] = ROUNDS.slice(1, -1).map((round) => ({ ...round, width: 2 }));
/** A line's best is found to within this share of the margin. */
const PRECISION = 1 / 6;
/** Between two sizes that both meet the limits the cost is nearly level, and the bound on it is far too low. */
const LEVEL_SLACK = 4;
/** A tier that takes less of the cost than this is as good as free, so no smaller one is tried. */
const NEGLIGIBLE = 1 / 200;

/** While nothing is known to meet the limits, sizes are tried down to this share of the largest. */
const LEAST_BLIND_SHARE = 2 ** -12;

/**
 * Whether a size between two may meet the limits. More cache helps with each of them, but for the mean latency: that
 * rises with a tier which is slower than a miss, or than the tier below it.
 */
function mayMeetBetween(below: Trial, above: Trial): boolean {
  return above.standings.every((each, i) => isMet(each) || (each.limit === 'max-latency' && isMet(below.standings[i])));
}

/** While nothing meets all the limits, the size at which each is just met is sought, so that a refusal can name it. */
function crossesLimit(below: Trial, above: Trial): boolean {
  return above.standings.some((each, i) => each.limit !== 'dwpd' && isMet(each) !== isMet(below.standings[i]));
}

/** The set-ups that differ only in the size of the last free tier. */
interface Line {
  readonly setUp: SetUp;
  /** Those tried, rising from 0. */
  readonly sizes: number[];
  best?: Trial;
}

/**
 * Finds the set-up of least value. Along a line it takes it that more cache never misses more, which bounds the value
 * between two sizes. Lines are first tried an octave apart, and then ever closer around the best few. Large objects
 * and cliffs make many local minima, which is why it follows several.
 */
export class Beam {
  private readonly lines = new Map<string, Line>();
  private readonly level: number;
  private readonly outer: readonly number[];
  private best: Trial | undefined;
  private leaders: readonly Line[] = [];

  constructor(
    private readonly space: Space,
    private readonly terms: Terms,
    private readonly tryOut: (setUp: SetUp) => Trial,
    private readonly onProgress: (share: number) => void,
  ) {
    this.level = space.free[space.free.length - 1];
    this.outer = space.free.slice(0, -1);
  }

  /** `start` is a corner that meets the limits, if any does. */
  search(start: SetUp | undefined): Trial | undefined {
    this.best = undefined;
    if (start) this.solve(start, FIRST_MARGIN);
    if (this.best || !start) this.sweep(this.space.tiers, 0, (share) => this.onProgress(share / 2));
    const wider = this.outer.length > 1 ? [{ ...ROUNDS[0], octaves: 1 }] : [];
    return this.narrow([...wider, ...ROUNDS], (share) => this.onProgress((1 + share) / 2));
  }

  /** Searches again, when `tryOut` has come to give other answers. */
  resume(): Trial | undefined {
    this.best = undefined;
    for (const line of this.lines.values()) this.judge(line);
    // The line that was best may have no size left that meets the limits, and yet a slightly larger one would.
    for (const { setUp } of this.leaders) this.solve(setUp, LATER_ROUNDS[1].margin);
    return this.narrow(LATER_ROUNDS, () => undefined);
  }

  /** The best that is known with one tier empty, once `setUp` has made up for that with its last free tier. */
  bestWithout(setUp: SetUp, level: number): Trial | undefined {
    if (level !== this.level) this.solve(setUp, ROUNDS[ROUNDS.length - 1].margin);
    const trials = [...this.lines.values()].flatMap(({ best }) => (best?.setUp[level].size === 0 ? best : []));
    return trials.sort((a, b) => a.value - b.value)[0];
  }

  tried(): SetUp[] {
    return [...this.lines.values()].flatMap(({ setUp, sizes }) =>
      sizes.map((size) => withTier(setUp, this.level, { size })),
    );
  }

  private get least(): number {
    return this.best?.value ?? Number.POSITIVE_INFINITY;
  }

  /** Tries lines an octave apart, or two if there are two sizes to vary. */
  private sweep(setUp: SetUp, depth: number, onProgress: (share: number) => void): void {
    const { space, terms, outer } = this;
    if (depth === outer.length) {
      for (const each of space.admissions(setUp, (level) => level !== this.level)) this.solve(each, FIRST_MARGIN);
      return;
    }
    const level = outer[depth];
    const unit = terms.unitValue(setUp[level]);
    this.sweep(setUp, depth + 1, () => undefined);
    const step = 2 ** outer.length;
    const top = Math.min(space.largest[level], this.least / unit || Number.POSITIVE_INFINITY);
    for (let size = top, done = 1; size >= 1; size /= step, done++) {
      const next = space.resized(setUp, level, size);
      if (terms.capacityValue(next) <= this.least * (1 + FIRST_MARGIN)) this.sweep(next, depth + 1, () => undefined);
      const excess = this.best ? (size * unit) / (NEGLIGIBLE * this.least) : size / (LEAST_BLIND_SHARE * top);
      const left = Math.log(excess) / Math.log(step);
      if (!(left > 0)) break;
      onProgress(done / (done + Math.min(left, Math.log2(size))));
    }
  }

  private narrow(rounds: readonly Round[], onProgress: (share: number) => void): Trial | undefined {
    for (const [i, { octaves, margin, width }] of rounds.entries()) {
      for (const { setUp } of this.leading(margin, width)) {
        const around = this.outer.reduce(
          (setUps, level) =>
            setUps.flatMap((each) =>
              [0, -octaves, octaves].map((by) => this.space.resized(each, level, each[level].size * 2 ** by)),
            ),
          [setUp],
        );
        for (const each of around) this.solve(each, margin);
      }
      onProgress((i + 1) / rounds.length);
    }
    this.leaders = this.leading(0.05, 3);
    return this.best;
  }

  private leading(margin: number, width: number): Line[] {
    const bestValue = ({ best }: Line): number => best?.value ?? Number.POSITIVE_INFINITY;
    const near = [...this.lines.values()].filter((line) => line.best && bestValue(line) <= this.least * (1 + margin));
    // Lines whose best has an empty last tier are alike, whatever that would admit.
    const distinct = new Map(near.reverse().map((line) => [setUpKey((line.best as Trial).setUp), line]));
    return [...distinct.values()].sort((a, b) => bestValue(a) - bestValue(b)).slice(0, width);
  }

  /** The trials of a line's sizes so far. It notes the best. */
  private judge(line: Line): Trial[] {
    line.best = undefined;
    return line.sizes.map((size) => this.visit(line, size));
  }

  private visit(line: Line, size: number): Trial {
    const trial = this.tryOut(withTier(line.setUp, this.level, { size }));
    if (trial.meetsLimits && !(line.best && line.best.value <= trial.value)) line.best = trial;
    if (trial.meetsLimits && trial.value < this.least) this.best = trial;
    return trial;
  }

  /** Finds a line's best, unless that is more than `margin` above the best of all. */
  private solve(given: SetUp, margin: number): void {
    const { space, terms, level } = this;
    const key = setUpKey(withTier(given, level, { size: 1 }));
    const line = this.lines.get(key) ?? { setUp: withTier(given, level, { size: 0 }), sizes: [0] };
    this.lines.set(key, line);
    const { sizes } = line;
    const trials = this.judge(line);
    const unit = terms.unitValue(line.setUp[level]);
    const fixed = terms.capacityValue(line.setUp);
    for (;;) {
      const toBeat = Math.min(this.least * (1 + margin), line.best?.value ?? Number.POSITIVE_INFINITY);
      let next: { at: number; size: number; bound: number } | undefined;
      // The gap at `at` lies below that size. The last is open above, and misses are there taken to cost nothing.
      for (let at = 1; at <= sizes.length; at++) {
        const [low, above] = [sizes[at - 1], trials[at] as Trial | undefined];
        if (above && !mayMeetBetween(trials[at - 1], above) && (this.best || !crossesLimit(trials[at - 1], above)))
          continue;
        const floor = fixed + (above ? above.missCost + above.egressCost : 0);
        const slack = margin * PRECISION * (above?.meetsLimits && trials[at - 1].meetsLimits ? LEVEL_SLACK : 1);
        const reach = (toBeat * (1 - slack) - floor) / unit;
        if (!(reach > low)) continue;
        // Most lines are about as good as the best, so a first step down need not go half the way.
        const likely = low === 0 && above?.meetsLimits ? (this.least * (1 - margin) - floor) / unit : 0;
        const middle = above ? Math.max((low + sizes[at]) / 2, likely < reach ? likely : 0) : space.largest[level];
        const size = space.rounded(Math.min(middle, above ? reach : (toBeat - floor) / unit));
        const bound = floor + low * unit;
        if (size > low && !(size >= sizes[at]) && !(next && next.bound <= bound)) next = { at, size, bound };
      }
      if (!next) return;
      sizes.splice(next.at, 0, next.size);
      trials.splice(next.at, 0, this.visit(line, next.size));
    }
  }
}
