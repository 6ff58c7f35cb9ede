import { clamp } from '../base/statistics.js';
import type { Counters, Info } from './info.js';
import type { Banded } from './outlook.js';

/** What was seen of an instance over some time. */
export interface MixEvidence {
  readonly report: Info;
  /** Its own reads, and the writes of its primary. */
  readonly counts: Counters;
  /** The keys that writes created: the growth in keys, plus those that were removed meanwhile. */
  readonly stored: number;
  /** The uses that its panel saw: of all keys, and of those that may be counters. */
  readonly uses: number;
  readonly tinyUses: number;
  readonly sharedShare: number;
  /** From the ghosts, where enough have come back. */
  readonly missesPerReturn: number | undefined;
  /** Whether another instance evicts its keys, and does not know of its reads. */
  readonly isFollower: boolean;
}

/** How the reads differ from the plain case: one read for each use of a key, which resets its idle time. */
export interface ReadMix {
  /** Of the uses that the panel sees, the share that are reads, and not writes. */
  readonly readShare: Banded;
  /** The reads in a use that misses, and in one that hits. */
  readonly missesPerUse: Banded;
  readonly hitsPerUse: Banded;
  /** The share of the hits that do not keep their key from being evicted. */
  readonly untouched: Banded;
  /** Those of the above that widen a band much, in words. */
  readonly causes: readonly string[];
}

const FEWEST_MISSES = 50;
const MOST_READS_PER_USE = 16;

function readShareOf({ counts, stored, uses, tinyUses }: MixEvidence): Banded {
  // A write resets the idle time too, unless it made the key. An increment can do so only for a key with an integer.
  const overwrites = Math.max(0, counts.writes - stored);
  const increments = Math.min(overwrites, counts.increments);
  const seen = overwrites - increments + Math.min(increments, tinyUses);
  const least = clamp(1 - seen / (uses || 1), 0, 1);
  const most = clamp(counts.hits / (uses || 1), least, 1);
  return [least, clamp(counts.hits / (counts.hits + seen || 1), least, most), most];
}

function untouchedOf({ report, counts, stored, uses, sharedShare, isFollower }: MixEvidence): [Banded, string] {
  if (isFollower) return [[1, 1, 1], 'reads from a replica do not keep the primary from evicting a key'];
  if (report.eviction.endsWith('lrm')) return [[1, 1, 1], `under ${report.eviction} only writes reset idle times`];
  const reads = counts.peeks + counts.touches || 1;
  // An EXISTS that comes with a read or a write of its key does no harm.
  const alone = Math.max(0, counts.peeks - counts.touches - Math.max(0, counts.writes - stored)) / reads;
  const unexplained = clamp(1 - uses / (counts.hits || 1), 0, 1);
  const suspects: [share: number, cause: string][] = [
    [counts.peeks / reads, 'EXISTS, TTL and TYPE leave idle times alone'],
    [report.commands.has('client|no-touch') ? unexplained : 0, 'clients with CLIENT NO-TOUCH leave idle times alone'],
    [unexplained * Math.min(1, 10 * sharedShare), 'keys that hold the same small integer share one idle time'],
  ];
  const [[most, cause]] = suspects.sort(([a], [b]) => b - a);
  return [[0, Math.min(most, Math.max(alone, sharedShare)), most], cause];
}

function missesPerUseOf({ counts, stored, missesPerReturn }: MixEvidence, mostHits: number): Banded {
  if (missesPerReturn !== undefined) return [missesPerReturn, missesPerReturn, missesPerReturn];
  const partShare = counts.partReads / (counts.touches || 1);
  // Misses beyond the keys that were stored are repeats, or are of keys that are never stored.
  const perStore = counts.misses / (stored + counts.rejected || 1);
  const most =
    counts.misses >= FEWEST_MISSES && perStore > 0.9
      ? clamp(perStore, 1, Math.max(2, mostHits))
      : Math.max(2, partShare > 0.1 ? mostHits : 1);
  return [1, 1 + partShare * (Math.min(most, mostHits) - 1), most];
}

/** Corrects for what INFO commandstats shows, as far as it can, and leaves a band for the rest. */
export function readMixOf(evidence: MixEvidence): ReadMix {
  const { counts, uses } = evidence;
  const readShare = readShareOf(evidence);
  const [untouched, untouchedCause] = untouchedOf(evidence);
  const mostHits = clamp(counts.hits / (uses * readShare[0] || 1), 1, MOST_READS_PER_USE);
  const missesPerUse = missesPerUseOf(evidence, mostHits);
  // A hit may take fewer reads than a miss (which checks again under a lock), or more (an HGET for each field).
  const partShare = counts.partReads / (counts.touches || 1);
  const followUps = Math.max(2 * partShare, Math.min(1, counts.peeks / (counts.touches || 1)));
  const most = Math.min(mostHits, Math.max(missesPerUse[2], 1 + followUps));
  const likely = Math.min(most, missesPerUse[1]);
  const hitsPerUse: Banded = [1, likely - ((1 - partShare) * (likely - 1)) / 2, most];
  const causes = [
    readShare[2] - readShare[0] > 0.3 && 'writes to keys that are there reset idle times as reads do',
    untouched[2] > 0.1 && untouchedCause,
    (missesPerUse[1] > 1.3 || partShare > 0.3) && 'one use of a key can be several reads',
  ];
  return { readShare, missesPerUse, hitsPerUse, untouched, causes: causes.filter((cause) => cause !== false) };
}

/** The change of miss ratio if `more` of today's reads miss, given that a use which misses has other reads than a hit. */
export function changeOfRatio(more: Banded, missRatio: number, { missesPerUse, hitsPerUse }: ReadMix): Banded {
  const change = (added: number, hits: number, misses: number): number => {
    const reads = 1 + added * (1 - hits / misses);
    return (reads > missRatio + added ? Math.max(0, missRatio + added) / reads : 1) - missRatio;
  };
  const value = change(more[1], hitsPerUse[1], missesPerUse[1]);
  const ends = (added: number): number[] => [
    value,
    change(added, hitsPerUse[0], missesPerUse[1]),
    change(added, hitsPerUse[2], missesPerUse[2]),
  ];
  return [Math.min(...ends(more[0])), value, Math.max(...ends(more[2]))];
}
