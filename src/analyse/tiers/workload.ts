import type { Clock } from './clock.js';
import type { SetUp } from './tier.js';

export interface TierCounts {
  readonly hits: number;
  /** What it stored, in the unit of sizes, over all nodes. */
  readonly written: number;
  /** What the trace's own writes changed in it, likewise. */
  readonly overwritten: number;
  /** Whether it ever ran out of room. */
  readonly isFilled: boolean;
}

/** What a set-up did over the stretch that is counted. The hits and the misses add up to `accesses`. */
export interface Counts {
  readonly accesses: number;
  /** The length of the stretch, in what `--per-second` counts. */
  readonly requests: number;
  readonly tiers: readonly TierCounts[];
  readonly misses: number;
  readonly missedBytes: number;
}

/** How answers name what a workload counts. */
export interface Words {
  /** What `Counts.accesses` are, in the plural. */
  readonly accesses: string;
  /** A size in a sentence. */
  size(size: number): string;
  /** A size, or an amount written, in a table. */
  shortSize(size: number): string;
}

/** The end of a trace, which shows whether its load has changed. It needs so many requests to show that. */
export const LATE_SHARE = 0.2;
export const LEAST_LATE_REQUESTS = 200;

export type Cause = readonly [misses: number, why: string];

export type Replay = (setUp: SetUp) => Counts;

/** A trace, and a way to run it through tiers. The search, the costs and the report know nothing else of either. */
export interface Workload {
  readonly name: string;
  /** The bytes in a unit of size; 1 for objects. */
  readonly unitBytes: number;
  readonly objects: boolean;
  readonly words: Words;
  readonly nodes: number;
  /** Requests a second, if the trace has times. */
  readonly perSecond: number | undefined;
  readonly clock?: Clock;
  /** A tier of this size never has to evict. */
  readonly ampleSize: number;
  /** Whether the top tier must be there, so that no tier is tried alone. */
  readonly needsTop?: boolean;
  /** Exact. The search varies the last tiers most often, so it pays to remember what the first ones passed on. */
  readonly replay: Replay;
  /** For a long trace: a much quicker replay, whose error changes slowly with the sizes. No answer quotes it. */
  readonly estimate?: Replay;
  /** The miss ratio over the last `LATE_SHARE` of what is counted, or the given share; undefined if that is too short. */
  lateMissRatio?(setUp: SetUp, share?: number): number | undefined;
  /** For warm tiers, whose counts are all estimates: the ends of a band for the miss ratio. */
  bandOf?(setUp: SetUp, counts: Counts): readonly [lower: number, upper: number];
  /** Splits the misses of one cache of ample size by their cause, which is worded to follow a share of them. */
  causesOf(misses: number): Cause[];
}
