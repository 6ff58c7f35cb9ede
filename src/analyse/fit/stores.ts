// What the stores in the log of a Redis or a memcached tell: which reads missed, how long keys live, and which are never kept.

import { clamp, quantile } from '../../base/statistics.js';
import { isHit, isMiss, Outcome } from '../../trace/outcomes.js';
import { type CacheLog, Kind } from './cache-log.js';
import { type Lifetimes, type Replay, Verdict } from './replay.js';

/** A store looks so far back among its key's entries for the read that it answers. */
const MOST_STEPS_BACK = 8;
/** A fill is prompt within the first multiple of the usual delay, and late within the second. */
const [PROMPT, LATE] = [10, 100];
const LATE_SECONDS = [1, 30] as const;

export interface Fills {
  /** For each read, the entry of the store that answers it, or 0. */
  readonly of: Int32Array;
  readonly promptSeconds: number;
}

/**
 * Pairs each store with the last read of its key that may have missed, and marks it as a fill. The read takes its size.
 * With `infers`, the log has no outcomes, and gets them: a read with a fill missed, and any other hit.
 */
export function pairFills(log: CacheLog, infers: boolean): Fills {
  const { ids, kinds, times, outcomes, bytes } = log;
  const [previous, of] = [new Int32Array(ids.length), new Int32Array(ids.length)];
  const last = new Int32Array(log.keyCount).fill(-1);
  const delays: number[] = [];
  for (let i = 0; i < ids.length; i++) {
    previous[i] = last[ids[i]];
    last[ids[i]] = i;
    if (kinds[i] === Kind.write && kinds[previous[i]] === Kind.read && delays.length < 100_000)
      delays.push(times[i] - times[previous[i]]);
  }
  // Updates come at any time after a read, so a low quantile is the surer measure of fills.
  const usual = delays.length > 0 ? 2 * quantile(delays, 0.25) : 0;
  const lateSeconds = clamp(LATE * usual, ...LATE_SECONDS);
  for (let i = 0; i < ids.length; i++) {
    if (kinds[i] === Kind.read && infers) outcomes[i] = Outcome.hit;
    if (kinds[i] !== Kind.write) continue;
    for (let at = previous[i], step = 0; at >= 0 && step < MOST_STEPS_BACK; at = previous[at], step++) {
      if (times[i] - times[at] > lateSeconds || kinds[at] === Kind.write || kinds[at] === Kind.delete) break;
      if (kinds[at] === Kind.fill || of[at] > 0) continue;
      if (infers) outcomes[at] = Outcome.miss;
      if (isMiss(outcomes[at])) [of[at], kinds[i], bytes[at]] = [i, Kind.fill, bytes[i]];
      break;
    }
  }
  return { of, promptSeconds: PROMPT * usual };
}

/**
 * Takes back the inferred misses of keys that the cache surely held: their stores were updates. A read that came while
 * an earlier one still waited for its fill did miss. Returns how many it took back.
 */
export function unpairUpdates(
  log: CacheLog,
  fills: Fills,
  { verdicts, distances }: Replay,
  size: number,
  isUpdated: (group: number) => boolean,
): number {
  const { ids, kinds, times, outcomes } = log;
  const filledAt = new Int32Array(log.keyCount);
  let count = 0;
  for (let i = 0; i < ids.length; i++) {
    const fill = fills.of[i];
    if (fill === 0) continue;
    const isPrompt = times[fill] - times[i] <= fills.promptSeconds;
    const wasHeld = verdicts[i] === Verdict.reused && distances[i] < (isPrompt ? size / 16 : 0.7 * size);
    if (wasHeld && (!isPrompt || isUpdated(log.groups[i])) && filledAt[ids[i]] < i) {
      [fills.of[i], kinds[fill], outcomes[i]] = [0, Kind.write, Outcome.hit];
      count++;
    } else {
      filledAt[ids[i]] = fill;
    }
  }
  return count;
}

/** For each group, how many entries of a kind it has. */
export function countByGroup({ kinds, groups, groupCount }: CacheLog, kind: number): Float64Array {
  const counts = new Float64Array(groupCount);
  for (let i = 0; i < kinds.length; i++) if (kinds[i] === kind) counts[groups[i]]++;
  return counts;
}

/**
 * The lives that the stores give. A key that misses, and is neither stored nor hit in the whole log, is never cached;
 * unless its group is stored by writes more than by fills, as then it may have been written and evicted long ago.
 */
export function storedLifetimes(log: CacheLog, ttls: Float32Array, fills: Fills, earlySeconds: number): Lifetimes {
  const { ids, kinds, outcomes, groups } = log;
  const lives = new Float32Array(ids.length);
  const latest = new Float32Array(log.keyCount).fill(Number.POSITIVE_INFINITY);
  const isKept = new Uint8Array(log.keyCount);
  for (let i = ids.length - 1; i >= 0; i--) {
    if (!Number.isNaN(ttls[i])) latest[ids[i]] = ttls[i];
    if (kinds[i] === Kind.read ? !isMiss(outcomes[i]) : kinds[i] !== Kind.delete) isKept[ids[i]] = 1;
  }
  const [writes, filled] = [countByGroup(log, Kind.write), countByGroup(log, Kind.fill)];
  const restarts = new Uint8Array(ids.length);
  const skipsStore = new Uint8Array(ids.length);
  for (let i = 0; i < ids.length; i++) {
    const given = fills.of[i] > 0 ? ttls[fills.of[i]] : ttls[i];
    if (!Number.isNaN(given)) latest[ids[i]] = given;
    lives[i] = isKept[ids[i]] || writes[groups[i]] > filled[groups[i]] ? latest[ids[i]] : 0;
    restarts[i] = Number(!Number.isNaN(ttls[i]) && (kinds[i] === Kind.write || isHit(outcomes[i])));
    skipsStore[i] = Number(kinds[i] === Kind.read && isMiss(outcomes[i]) && fills.of[i] === 0);
  }
  return { lives, restarts, skipsStore, slack: () => earlySeconds };
}
