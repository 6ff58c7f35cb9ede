import type { Terms } from './terms.js';
import { type AskedTier, keyOf, type SetUp, withTier } from './tier.js';
import type { Counts, Replay, Workload } from './workload.js';

const ADMITS = [1, 2, 3];
/** More than rounding takes away. */
const ROOM = 1.01;

export function setUpKey(setUp: SetUp): string {
  return setUp.map(keyOf).join(';');
}

/** Replays no set-up twice. */
export function remembering(replay: Replay): Replay {
  const known = new Map<string, Counts>();
  return (setUp) => {
    const key = setUpKey(setUp);
    const counts = known.get(key) ?? replay(setUp);
    known.set(key, counts);
    return counts;
  };
}

/** The set-ups that may be chosen from. */
export class Space {
  /** The levels whose size is free. */
  readonly free: readonly number[];
  /** For each level, a size beyond which it gains nothing. */
  readonly largest: readonly number[];

  constructor(
    readonly tiers: readonly AskedTier[],
    private readonly workload: Workload,
    terms: Terms,
  ) {
    this.free = [...tiers.keys()].filter((level) => tiers[level].isSizeFree);
    const { ampleSize } = workload;
    this.largest = tiers.map((tier) => {
      if (!tier.isSizeFree || !Number.isFinite(tier.dwpd)) return this.rounded(ROOM * ampleSize);
      // A drive may have to be larger than all there is to hold, only to spread its writes. It is written most with
      // nothing above it, but for what the tiers above held when counting began.
      const counts = workload.replay([
        { ...tiers[0], size: 0 },
        { ...tier, size: ampleSize, admit: 1 },
      ]);
      const daily = (counts.tiers[1].written + counts.tiers[1].overwritten + ampleSize) / (terms.daysOf(counts) ?? 1);
      return this.rounded(Math.min(2 ** 52, ROOM * Math.max(ampleSize, daily / tier.dwpd)));
    });
  }

  /** The nearest size with three digits, in blocks or in the unit that it is shown in. So what is shown was replayed. */
  rounded(size: number): number {
    const unit = this.workload.objects && size >= 1 ? 1024 ** Math.floor(Math.log2(size) / 10) : 1;
    return Math.max(0, Math.round(Number((size / unit).toPrecision(3)) * unit));
  }

  resized(setUp: SetUp, level: number, size: number): SetUp {
    return withTier(setUp, level, { size: Math.min(this.rounded(size), this.largest[level]) });
  }

  /** Each choice of `admit`, with the last tier's changing fastest. An empty tier has only one. */
  admissions(setUp: SetUp, isSettled: (level: number) => boolean = () => true): SetUp[] {
    return this.tiers.reduce(
      (setUps, { isAdmitFree }, level) =>
        isAdmitFree && (setUp[level].size > 0 || !isSettled(level))
          ? setUps.flatMap((each) => ADMITS.map((admit) => withTier(each, level, { admit })))
          : setUps,
      [setUp],
    );
  }

  /** Every free tier empty or as large as is of use. Any one limit that can be met is met by one of these. */
  corners(): SetUp[] {
    return this.free
      .reduce<SetUp[]>(
        (setUps, level) => setUps.flatMap((each) => [each, withTier(each, level, { size: this.largest[level] })]),
        [this.tiers],
      )
      .flatMap((setUp) => this.admissions(setUp));
  }
}
