// What a fit says of itself: why it cannot be relied on, and what it assumed.

import type { Trace } from '../../trace/trace.js';
import { formatBytes, formatSeconds } from '../../trace/units.js';
import type { Estimate } from '../warm/long-run.js';
import type { CacheLog } from './cache-log.js';
import { blurOf, type Explanation, idleLimitOf } from './explain.js';
import type { System } from './systems.js';
import type { Tally } from './tally.js';
import type { Wipe } from './wipes.js';

/** All that was found in a log. */
export interface Found {
  readonly trace: Trace;
  readonly log: CacheLog;
  readonly system: System;
  readonly explanation: Explanation;
  readonly tally: Tally;
  readonly size: number;
  readonly isSizeFound: boolean;
  readonly currentSize?: number;
  /** What a cache of the configured size usually holds. */
  readonly expected?: number;
  /** As in `FoundCurve`. */
  readonly shift: number;
  readonly warmth: number;
}

export interface Review {
  /** Why the cache is not the one LRU list that the model has, if it is not. */
  readonly misfits: string[];
  readonly notes: string[];
  /** For a cache that does not seem to be full: how many times what it holds it has room for. */
  readonly room?: number;
}

/** A fit holds only if its bands reach no further than this to either side. */
const MOST_DOUBT = 0.04;
const LEAST_AGREEMENT = 0.9;
/** Where the cache is larger than the log can measure, there is no edge at which to err. */
const LEAST_AGREEMENT_WITHIN = 0.97;
const MOST_SHIFT = 0.03;
const MOST_SLANT = 0.02;
const MOST_UNTOLD = 0.01;
/** A cache holds at least the first share of what its usual overhead leaves room for, and at most the second of its size. */
const [LEAST_SCALE, MOST_SCALE] = [0.4, 1.25];
/** One that should hold this many times what it does is not full. */
const SPARE_ROOM = 1.25;
/** A wipe of a group with this share of the log upsets the whole fit. */
const LARGE_WIPE = 0.25;
const LEAST_WARMTH = 0.3;

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
const given = (texts: (string | false | undefined)[]): string[] => texts.filter((text) => typeof text === 'string');

function edgeMisfit({ log, explanation, system, tally, isSizeFound, shift }: Found): string | false {
  const isSharp = isSizeFound
    ? blurOf(log, explanation, system) <= system.blur
    : tally.agreement >= LEAST_AGREEMENT_WITHIN;
  if (isSharp && tally.agreement >= LEAST_AGREEMENT) {
    const off = Math.abs(shift);
    return off > MOST_SHIFT && `this cache does not fit: the replay's miss ratio is ${percent(off)} off the log's`;
  }
  const causes =
    'several nodes in one log, a log of only some requests, another policy, or a cache key that the log lacks can cause that';
  return `this cache does not fit: its hits do not stop at one size, as LRU's do; ${given([causes, system.quirk]).join('; ')}`;
}

function outcomeMisfits({ slant, anchors: [{ untold }] }: Tally): string[] {
  return given([
    Math.abs(slant) > MOST_SLANT &&
      `this log does not fit: the reads without an outcome should ${slant > 0 ? 'miss' : 'hit'} more often than those with one, so the observed miss ratio is not that of all reads`,
    untold > MOST_UNTOLD &&
      `this log does not fit: ${percent(untold)} of its reads are of groups of keys that it never stores, so they may all hit, as is assumed, or all miss`,
  ]);
}

function sizeMisfit({ trace, size, currentSize, expected }: Found): string | false {
  if (!trace.objects || !currentSize || !expected) return false;
  return (
    (size < LEAST_SCALE * expected || size > MOST_SCALE * currentSize) &&
    `this cache does not fit its configured size: it acts as one that holds ${formatBytes(size)} of the log's objects, not ${formatBytes(currentSize)}; check --current-size, and whether something other than its size removes them`
  );
}

/** The large wipes, and then the small ones. */
function wipeTexts({ trace, log, explanation: { wipes } }: Found): (string | false)[] {
  if (wipes.length === 0) return [false, false];
  const shares = new Float64Array(log.groupCount);
  for (const group of log.groups) shares[group] += 1 / log.groups.length;
  const isLarge = ({ group }: Wipe): boolean => group === undefined || shares[group] >= LARGE_WIPE;
  return [wipes.filter(isLarge), wipes.filter((wipe) => !isLarge(wipe))].map(([first, ...others]) => {
    if (!first) return false;
    const what = first.group === undefined ? 'all that it held' : `all of ${trace.groups?.[first.group]}`;
    const when = trace.hasTimes ? `${Math.floor(log.times[first.entry])} s` : `${first.entry} requests`;
    const more =
      others.length === 0 ? '' : `, and the like ${others.length === 1 ? 'once' : `${others.length} times`} more`;
    return `the cache lost ${what} about ${when} into the log${more}, as by a restart, a ban or a flush; those misses count as purged`;
  });
}

function storeNotes({ trace, explanation: { unstored }, tally }: Found): string[] {
  const absent = [...unstored].filter(([, isMissed]) => isMissed).map(([group]) => trace.groups?.[group]);
  const names = absent.length > 3 ? [...absent.slice(0, 3), 'others'] : absent;
  return given([
    !trace.hasOutcomes &&
      `the log has no outcomes, so a read counts as a miss if a store of its key follows; a key that is never stored cannot be told from one that always hits, and ${percent(tally.neverStored)} of the reads count as hits on such keys`,
    absent.length > 0 &&
      `the reads of ${names.join(', ')} count as misses, since those keys are never stored, and come back later than any key is kept; if they are exempt from eviction, they are hits`,
  ]);
}

export function reviewOf(found: Found): Review {
  const { trace, log, explanation, tally, size, expected, currentSize } = found;
  const [largeWipe, smallWipe] = wipeTexts(found);
  const misfits = given([
    largeWipe && `this log does not fit a steady cache: ${largeWipe}; leave that out with --to or --from`,
    edgeMisfit(found),
    ...outcomeMisfits(tally),
    sizeMisfit(found),
  ]);
  const idle =
    found.isSizeFound && trace.hasTimes && !log.ttls ? idleLimitOf(log, explanation, found.system) : undefined;
  const idleText =
    idle &&
    `after about ${formatSeconds(Number(idle.seconds.toPrecision(2)))} without use, as by nginx's inactive, or a TTL with its grace`;
  const room = Math.max(1, (expected || size) / size);
  const isAlike = idle?.verdict === 'alike';
  const isIdling = idle?.verdict === 'better' || (isAlike && room > SPARE_ROOM && misfits.length === 0);
  if (isIdling) {
    misfits.unshift(
      `this cache does not fit: objects seem to leave it ${idleText}, and not for want of room; so more cache may buy nothing, and what is counted as evicted needs a longer life`,
    );
  }
  const notes = given([
    ...storeNotes(found),
    smallWipe,
    tally.unknown > 0 &&
      `${percent(tally.unknown / (tally.unknown + tally.reads))} of the reads have no outcome, and are left out of every ratio`,
    found.warmth < LEAST_WARMTH &&
      !largeWipe &&
      'the cache seems to have been empty, or under another load, when the log began; once warm it will miss less, and --warmup leaves the start out',
    isAlike &&
      !currentSize &&
      `the log would look the same if objects left ${idleText}; --current-size checks that the cache is full`,
  ]);
  return { misfits, notes, room: isIdling ? room : undefined };
}

/** For a cache that the model explains: why its bands are too wide all the same, if they are. */
export function whyWide({ isSizeFound, size }: Found, reach: number, estimates: readonly Estimate[]): string[] {
  if (estimates.every(({ missRatio, lower, upper }) => Math.max(upper - missRatio, missRatio - lower) <= MOST_DOUBT))
    return [];
  if (!isSizeFound)
    return ['the recording is too short to show the size of the cache, which evicts nothing that is used twice in it'];
  return [
    2 * size > reach
      ? 'the recording is too short to tell of twice the size'
      : 'the curve is so steep here, or the load so unsteady, that half or twice the size cannot be told closely',
  ];
}
