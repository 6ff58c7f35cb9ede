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
  reads: number;
  misses: number;
}

export const CAUSES: readonly (keyof Causes)[] = ['neverCached', 'expired', 'evicted', 'new'];
const MOST_GROUPS = 5;

function causeOf(verdict: number, outcome: number): number {
  if (verdict === Verdict.neverCached) return 0;
  if (verdict === Verdict.expired || outcome === Outcome.expired) return 1;
  return verdict === Verdict.reused ? 2 : 3;
}

/** The causes of all the misses, and of those in the groups that miss most. */
export function causesOf(log: CacheLog, replay: Replay, names: readonly string[]): Causes & { groups: GroupCauses[] } {
  const { outcomes, groups, groupCount } = log;
  const [reads, misses] = [new Float64Array(groupCount), new Float64Array(groupCount)];
  const counts = CAUSES.map(() => new Float64Array(groupCount));
  let all = 0;
  for (let i = 0; i < outcomes.length; i++) {
    if (!isCounted(log, replay, i)) continue;
    all++;
    reads[groups[i]]++;
    if (isHit(outcomes[i])) continue;
    misses[groups[i]]++;
    counts[causeOf(replay.verdicts[i], outcomes[i])][groups[i]]++;
  }
  function shares(countOf: (byGroup: Float64Array) => number): Causes {
    const [neverCached, expired, evicted, fresh] = counts.map((own) => countOf(own) / all);
    return { neverCached, expired, evicted, new: fresh };
  }
  const worst = [...misses.keys()].filter((group) => misses[group] > 0).sort((a, b) => misses[b] - misses[a]);
  return {
    ...shares((own) => own.reduce((total, count) => total + count, 0)),
    groups: worst.slice(0, MOST_GROUPS).map((group) => ({
      name: names[group] ?? '*',
      reads: reads[group],
      misses: misses[group],
      ...shares((own) => own[group]),
    })),
  };
}
