import { sum } from '../../base/statistics.js';
import { isHit, Outcome } from '../../trace/outcomes.js';
import type { CacheLog } from './cache-log.js';
import { isCounted } from './modelled-cache.js';
import { type Replay, Verdict } from './replay.js';

/** Misses by their cause, each as a share of all reads. */
export interface Causes {
  /** The cache does not keep these at all. */
  neverCached: number;
  /** Their life was over, or they had been purged or deleted. */
  expired: number;
  /** They had been used earlier in the log, and were still alive. */
  evicted: number;
  /** First uses in the log: they are new, or were evicted before it began. */
  new: number;
}

export interface GroupCauses extends Causes {
  /** Such as `shop.example/account/*` or `session:*`. */
  name: string;
  /** Counts, or bytes. */
  reads: number;
  misses: number;
}

/** What a cache missed, and why. */
export interface Misses extends Causes {
  observedMissRatio: number;
  /** The groups of keys that miss most. */
  groups: GroupCauses[];
}

export const CAUSES: readonly (keyof Causes)[] = ['neverCached', 'expired', 'evicted', 'new'];
const MOST_GROUPS = 5;

function causeOf(verdict: number, outcome: number): number {
  if (verdict === Verdict.neverCached) return 0;
  if (verdict === Verdict.expired || outcome === Outcome.expired) return 1;
  return verdict === Verdict.reused ? 2 : 3;
}

/** `reads` is by group, and `misses` by cause and then by group. */
function summed(reads: Float64Array, misses: readonly Float64Array[], names: readonly string[]): Misses {
  const all = sum(reads) || 1;
  function shares(countOf: (byGroup: Float64Array) => number): Causes {
    const [neverCached, expired, evicted, fresh] = misses.map((own) => countOf(own) / all);
    return { neverCached, expired, evicted, new: fresh };
  }
  const missed = reads.map((_, group) => sum(misses.map((own) => own[group])));
  const worst = [...missed.keys()].filter((group) => missed[group] > 0).sort((a, b) => missed[b] - missed[a]);
  return {
    observedMissRatio: sum(missed) / all,
    ...shares(sum),
    groups: worst.slice(0, MOST_GROUPS).map((group) => ({
      name: names[group] ?? '*',
      reads: reads[group],
      misses: missed[group],
      ...shares((own) => own[group]),
    })),
  };
}

export function missesOf(
  log: CacheLog,
  replay: Replay,
  names: readonly string[],
): [byRequests: Misses, byBytes: Misses] {
  const { outcomes, groups, bytes } = log;
  const byGroup = (): Float64Array => new Float64Array(log.groupCount);
  const [reads, readBytes, misses, missedBytes] = [byGroup(), byGroup(), CAUSES.map(byGroup), CAUSES.map(byGroup)];
  for (let i = 0; i < outcomes.length; i++) {
    if (!isCounted(log, replay, i)) continue;
    reads[groups[i]]++;
    readBytes[groups[i]] += bytes[i];
    if (isHit(outcomes[i])) continue;
    const cause = causeOf(replay.verdicts[i], outcomes[i]);
    misses[cause][groups[i]]++;
    missedBytes[cause][groups[i]] += bytes[i];
  }
  return [summed(reads, misses, names), summed(readBytes, missedBytes, names)];
}
