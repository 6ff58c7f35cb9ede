import type { Outlook } from './outlook.js';

/** What is known of an instance as an interval ends. Sizes are bytes. */
export interface Standing {
  readonly limit: number;
  readonly used: number;
  /** The least that it is cut to; and the lesser amount below which its writes are about to fail. */
  readonly floor: number;
  readonly need: number;
  /** Whether its limit must stay as it is, as when it is away. */
  readonly isFixed: boolean;
  /** In the last interval, by its own counters. */
  readonly reads: number;
  readonly misses: number;
  /** What its predicted curve rests on: the reads and their miss ratio, and the reads in a second. */
  readonly evidence: { readonly reads: number; readonly missRatio: number; readonly perSecond: number };
  readonly outlook: Outlook;
}

/** Misses count as more, or as fewer, if they differ by this share of all reads, beyond their noise. */
export const TOLERANCE = 0.003;
/** Fewer misses than this decide nothing. */
export const FEWEST_MISSES = 50;
