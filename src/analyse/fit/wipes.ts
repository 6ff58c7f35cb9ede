// A restart, a ban or a flush empties a cache, or a part of it, and the log need not show it. It shows in the outcomes:
// no key that was last used before that moment hits after it, however soon it comes again.

import { isHit, Outcome } from '../../trace/outcomes.js';
import type { CacheLog } from './cache-log.js';
import { type Replay, Verdict } from './replay.js';

/** A moment at which the cache lost all that it held, or all of one group. */
export interface Wipe {
  /** The first entry after it. */
  readonly entry: number;
  readonly group?: number;
}

/**
 * A miss is a surprise if some hit of its group was idle for longer, and its distance is within these multiples of the
 * mean and the greatest of those hits.
 */
const [OF_MEAN, OF_GREATEST] = [3, 0.9];
/** A wipe needs so many surprises across it, */
const LEAST_SURPRISES = 20;
/** so many for each hit across it, since lines can be a little out of order, */
const SURPRISES_A_HIT = 20;
/** and so many times as many as lie across an average moment. */
const ABOVE_USUAL = 4;

/** For each entry: 1 for a hit on a key that was used before, -1 for a surprise, and 0 for any other. */
function evidenceOf(log: CacheLog, { verdicts, distances }: Replay, previous: Int32Array): Int8Array {
  const { ids, outcomes, times, groups, groupCount } = log;
  const evidence = new Int8Array(ids.length);
  const hasHit = new Uint8Array(log.keyCount);
  const [hits, distanceSums, farthest, longestIdles] = [0, 1, 2, 3].map(() => new Float64Array(groupCount));
  for (let i = 0; i < ids.length; i++) {
    if (!isHit(outcomes[i])) continue;
    hasHit[ids[i]] = 1;
    if (verdicts[i] !== Verdict.reused || !Number.isFinite(distances[i])) continue;
    evidence[i] = 1;
    hits[groups[i]]++;
    distanceSums[groups[i]] += distances[i];
    farthest[groups[i]] = Math.max(farthest[groups[i]], distances[i]);
    longestIdles[groups[i]] = Math.max(longestIdles[groups[i]], times[i] - times[previous[i]]);
  }
  for (let i = 0; i < ids.length; i++) {
    if (outcomes[i] !== Outcome.miss || verdicts[i] !== Verdict.reused || !hasHit[ids[i]]) continue;
    const group = groups[i];
    const isNear =
      distances[i] < Math.min((OF_MEAN * distanceSums[group]) / hits[group], OF_GREATEST * farthest[group]);
    if (isNear && times[i] - times[previous[i]] <= longestIdles[group]) evidence[i] = -1;
  }
  return evidence;
}

/**
 * The wipes of each part of a log, as `[part, entry]`. `parts` has each entry's. The entries are laid out part by part,
 * so that running sums give the hits and the surprises that lie across each moment of a part.
 */
function wipesByPart(
  evidence: Int8Array,
  previous: Int32Array,
  parts: Uint16Array,
  partCount: number,
): [part: number, entry: number][] {
  const { length } = evidence;
  const starts = new Int32Array(partCount + 1);
  for (let i = 0; i < length; i++) starts[parts[i] + 1]++;
  for (let part = 0; part < partCount; part++) starts[part + 1] += starts[part];
  const [places, hitSteps, surpriseSteps] = [0, 1, 2].map(() => new Int32Array(length + 1));
  const [nexts, spans] = [starts.slice(), new Float64Array(partCount)];
  for (let i = 0; i < length; i++) {
    places[i] = nexts[parts[i]]++;
    if (evidence[i] === 0 || parts[previous[i]] !== parts[i]) continue;
    const steps = evidence[i] > 0 ? hitSteps : surpriseSteps;
    steps[places[previous[i]] + 1]++;
    steps[places[i] + 1]--;
    if (evidence[i] < 0) spans[parts[i]] += places[i] - places[previous[i]];
  }
  const found: [number, number][] = [];
  let [hits, surprises] = [0, 0];
  for (let part = 0; part < partCount; part++) {
    const end = starts[part + 1];
    const least = Math.max(LEAST_SURPRISES, (ABOVE_USUAL * spans[part]) / (end - starts[part]));
    // Moments next to a wipe pass the test too, so the best is kept until few surprises lie across.
    let [best, bestScore] = [-1, -1];
    for (let place = starts[part]; place < end; place++) {
      hits += hitSteps[place];
      surprises += surpriseSteps[place];
      const score = surprises - SURPRISES_A_HIT * hits;
      if (surprises >= least && score > bestScore) [best, bestScore] = [place, score];
      if (best < 0 || (2 * surprises >= least && place < end - 1)) continue;
      found.push([part, places.indexOf(best)]);
      [best, bestScore] = [-1, -1];
    }
  }
  return found;
}

/** Finds a log's wipes, and marks in `log.isWiped` each key's first entry after one. */
export function markWipes(log: CacheLog, replay: Replay): Wipe[] {
  const { ids, groups, isWiped } = log;
  const previous = new Int32Array(ids.length);
  const lasts = new Int32Array(log.keyCount).fill(-1);
  for (let i = 0; i < ids.length; i++) {
    previous[i] = lasts[ids[i]];
    lasts[ids[i]] = i;
  }
  const evidence = evidenceOf(log, replay, previous);
  function marked(wipe: Wipe): Wipe {
    for (let i = wipe.entry; i < ids.length; i++) {
      if (previous[i] < 0 || previous[i] >= wipe.entry || (wipe.group ?? groups[i]) !== groups[i]) continue;
      if (!isHit(log.outcomes[i])) isWiped[i] = 1;
      evidence[i] = 0;
    }
    return wipe;
  }
  const whole = wipesByPart(evidence, previous, new Uint16Array(ids.length), 1).map(([, entry]) => marked({ entry }));
  const partial = log.groupCount > 1 ? wipesByPart(evidence, previous, groups, log.groupCount) : [];
  return [...whole, ...partial.map(([group, entry]) => marked({ entry, group }))].sort((a, b) => a.entry - b.entry);
}
