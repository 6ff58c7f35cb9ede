import { isHit, Outcome } from '../../trace/outcomes.js';
import type { Anchor } from './anchored-curve.js';
import { type CacheLog, Kind } from './cache-log.js';
import type { Explanation } from './explain.js';
import { isCounted } from './modelled-cache.js';
import { Verdict } from './replay.js';

/** What a log shows, set beside its explanation. */
export interface Tally {
  /** For requests, and for bytes. */
  readonly anchors: readonly Anchor[];
  /** The reads that have an outcome, and those that do not. */
  readonly reads: number;
  readonly unknown: number;
  /** The share of outcomes that the replay gets right. It cannot judge a first use before the cache has turned over. */
  readonly agreement: number;
  /** By how much more often the reads without an outcome should miss than those with one, times their share. */
  readonly slant: number;
  /** The cache is at least as large as this, by its deepest hit. */
  readonly deepestHit: number;
  /** The share of reads that go to keys that the log never stores, where outcomes are inferred. */
  readonly neverStored: number;
  /** The share of reads that are taken for never cached, though others of their group hit. */
  readonly turnedAway: number;
  readonly meanObjectBytes: number;
}

/** `size` is infinite if the log does not show it. */
export function tallyOf(log: CacheLog, { replay, unstored }: Explanation, size: number): Tally {
  const { ids, kinds, outcomes, bytes, groups } = log;
  const { verdicts, distances, touched } = replay;
  const [all, missed, firstHits, untold] = [0, 1, 2, 3].map(() => new Float64Array(2));
  const isStored = new Uint8Array(log.keyCount);
  for (let i = 0; i < ids.length; i++) if (kinds[i] === Kind.write || kinds[i] === Kind.fill) isStored[ids[i]] = 1;
  // Each of these two is for the reads without an outcome, and for those with one.
  const [seen, expected] = [new Float64Array(2), new Float64Array(2)];
  let [unknown, judged, right, deepestHit, neverStored, objects, objectBytes] = [0, 0, 0, 0, 0, 0, 0];
  const [uncached, hasHit] = [new Float64Array(log.groupCount), new Uint8Array(log.groupCount)];
  function add(sums: Float64Array, i: number): void {
    sums[0]++;
    sums[1] += bytes[i];
  }
  for (let i = 0; i < ids.length; i++) {
    if (kinds[i] !== Kind.read || log.isIgnored[i]) continue;
    const isKnown = Number(outcomes[i] !== Outcome.unknown);
    unknown += 1 - isKnown;
    if (verdicts[i] === Verdict.none) continue;
    const isFirst = verdicts[i] === Verdict.first;
    const shouldHit = verdicts[i] === Verdict.reused && distances[i] <= size;
    const isJudged = !isFirst || touched[i] >= size;
    if (isJudged || size === Number.POSITIVE_INFINITY) {
      seen[isKnown]++;
      expected[isKnown] += Number(!shouldHit);
    }
    objects += Number(isFirst);
    objectBytes += Number(isFirst) * bytes[i];
    if (!isCounted(log, replay, i)) continue;
    const hit = isHit(outcomes[i]);
    add(all, i);
    judged += Number(isJudged);
    right += Number(isJudged && hit === shouldHit);
    if (!hit) {
      add(missed, i);
      if (verdicts[i] === Verdict.neverCached && outcomes[i] !== Outcome.bypassed) uncached[groups[i]]++;
      continue;
    }
    hasHit[groups[i]] = 1;
    if (isFirst) add(firstHits, i);
    if (unstored.get(groups[i]) === false) add(untold, i);
    neverStored += 1 - isStored[ids[i]];
    deepestHit = Math.max(deepestHit, isFirst ? touched[i] : Number.isFinite(distances[i]) ? distances[i] : 0);
  }
  const [without, within] = [0, 1].map((side) => expected[side] / (seen[side] || 1));
  return {
    anchors: [0, 1].map((m) => ({
      missRatio: missed[m] / all[m],
      firstHits: firstHits[m] / all[m],
      untold: untold[m] / all[m],
    })),
    ...{ reads: all[0], unknown, deepestHit, neverStored: neverStored / all[0] },
    agreement: judged > 0 ? right / judged : 1,
    slant: ((without - within) * seen[0]) / (seen[0] + seen[1] || 1),
    turnedAway: uncached.reduce((total, count, group) => total + count * hasHit[group], 0) / all[0],
    meanObjectBytes: objectBytes / (objects || 1),
  };
}
