import { lfu } from '../../cache/policies/lfu.js';
import { sieve } from '../../cache/policies/sieve.js';
import type { Policy } from '../../cache/policy.js';
import { type MissCount, ofBlocks, type Recording } from '../exact/recording.js';
import { DEPTH_EDGES, depthBin } from './depths.js';

/** What these read of a miniature. */
interface Miniature {
  readonly recording: Recording;
  readonly rate: number;
  readonly depths: Uint8Array;
}

/** This many keys from outside the sample are taken to include a miss. */
const KEYS_FOR_A_MISS = 1.5;

/**
 * A full LFU cache ends up with one place for newcomers, whatever its size, so a miniature would keep them far too long.
 * Here a lone newcomer is lost if enough other keys came, in the whole trace, before its second use.
 */
function lfuMisses({ recording, rate, depths }: Miniature, sizes: readonly number[]): number[] {
  const { accesses, footprint, weights: [weights] = [] } = recording;
  const deep = depthBin(KEYS_FOR_A_MISS / (1 - rate));
  // Each count has a queue of the accesses that reached it, by position plus 1. One stands while it is its block's latest.
  const [counts, latest] = [new Int32Array(footprint), new Int32Array(footprint)];
  const [next, heads, tails] = [0, 1, 2].map(() => new Int32Array(accesses.length + 2));
  return sizes.map((size) => {
    for (const array of [counts, next, heads]) array.fill(0);
    let [misses, room, newcomers, last] = [0, size, 0, -1];
    for (let i = 0; i < accesses.length; i++) {
      const id = accesses[i];
      const isLost = counts[id] === 1 && id === last && newcomers === 1 && room === 0 && depths[i] >= deep;
      if (isLost || counts[id] === 0) misses += weights[i];
      if (isLost || size === 0) continue;
      if (counts[id] === 1) newcomers--;
      if (counts[id] === 0) {
        if (room > 0 || newcomers === 0) newcomers++;
        for (let lowest = 1; room === 0; ) {
          while (heads[lowest] === 0) lowest++;
          const oldest = heads[lowest];
          heads[lowest] = next[oldest];
          if (latest[accesses[oldest - 1]] !== oldest) continue;
          counts[accesses[oldest - 1]] = 0;
          room = 1;
        }
        room--;
        last = id;
      }
      const count = ++counts[id];
      if (heads[count] === 0) heads[count] = i + 1;
      else next[tails[count]] = i + 1;
      tails[count] = latest[id] = i + 1;
    }
    return misses;
  });
}

/** SIEVE's hand stays among the newcomers for as long as this many of them, from the hand on, have no mark. */
const LEAST_UNMARKED = 2;
/** A reuse is quick if it is no deeper than this, or if the sample has hardly a key in between. */
const QUICK_DEPTH = 128;
const MARKED = 1;

/** The sample's accesses from one second use that comes at once to the next, counting those outside the sample. */
function patienceOf({ recording: { accesses, footprint }, rate, depths }: Miniature): number {
  const uses = new Uint8Array(footprint);
  let quick = 0;
  for (let i = 0; i < accesses.length; i++) {
    if (uses[accesses[i]] === 1 && DEPTH_EDGES[depths[i]] < LEAST_UNMARKED * KEYS_FOR_A_MISS) quick++;
    if (uses[accesses[i]] < 2) uses[accesses[i]]++;
  }
  return (rate * accesses.length) / quick;
}

/**
 * Each newcomer that is used again brings SIEVE's hand a block nearer to the newest, until the rest leave too soon to be
 * used. That distance does not grow with the cache, so a miniature's hand would get past the end where the real one
 * stays. Here the last steps go by the depths in the whole trace, and take at most `patience` accesses. That applies
 * only to the two newest blocks and to quick reuses. For an older block, the miniature shows whether it hits.
 */
function sieveMisses({ recording, rate, depths }: Miniature, size: number, patience: number): number {
  const { accesses, footprint, weights: [weights] = [] } = recording;
  /** 0 if absent. Otherwise twice the lap in which the hand will next reach it, plus its mark. */
  const states = new Int32Array(footprint);
  const mask = 2 ** Math.ceil(Math.log2(Math.min(size, footprint) + 1)) - 1;
  let [ahead, behind] = [new Int32Array(mask + 1), new Int32Array(mask + 1)];
  let [head, tail, passed] = [0, 0, 0];
  let [unmarkedAhead, unmarkedBehind] = [0, 0];
  const quickDepth = Math.max(QUICK_DEPTH, LEAST_UNMARKED / rate);
  let [newest, nextNewest] = [-1, -1];
  let lap = 1;
  let misses = 0;
  let distance = LEAST_UNMARKED / rate;
  let heldSince = -1;
  for (let i = 0; i < accesses.length; i++) {
    const id = accesses[i];
    const state = states[id];
    if (state & MARKED) continue;
    if (state !== 0) {
      const isAhead = state === 2 * lap;
      const between = DEPTH_EDGES[depths[i]] / KEYS_FOR_A_MISS;
      const isNewcomer = id === newest || id === nextNewest || DEPTH_EDGES[depths[i]] <= quickDepth;
      const isLast = isNewcomer && isAhead && unmarkedAhead === LEAST_UNMARKED && tail - head + passed === size;
      if (isLast && heldSince < 0) heldSince = i;
      if (isLast && between >= LEAST_UNMARKED && i - heldSince < patience) {
        if (between >= distance) misses += weights[i];
        distance = Math.min(distance, between);
        continue;
      }
      states[id] |= MARKED;
      if (isAhead) unmarkedAhead--;
      else unmarkedBehind--;
      continue;
    }
    misses += weights[i];
    while (tail - head + passed === size) {
      const oldest = ahead[head++ & mask];
      if (states[oldest] & MARKED) {
        states[oldest] = 2 * (lap + 1);
        behind[passed++] = oldest;
        unmarkedBehind++;
      } else {
        states[oldest] = 0;
        unmarkedAhead--;
      }
      if (head < tail) continue;
      // The hand starts again from the oldest, so all that it had passed is ahead of it.
      [ahead, behind] = [behind, ahead];
      tail = passed;
      unmarkedAhead = unmarkedBehind;
      head = passed = unmarkedBehind = 0;
      distance = LEAST_UNMARKED / rate;
      lap++;
      heldSince = -1;
    }
    ahead[tail++ & mask] = id;
    nextNewest = newest;
    newest = id;
    states[id] = 2 * lap;
    unmarkedAhead++;
  }
  return misses;
}

/** The misses of the two policies whose newcomers do not scale down with a sample of blocks; undefined for the rest. */
export function missesWithNewcomers(
  miniature: Miniature,
  policy: Policy,
  sizes: readonly number[],
): MissCount[] | undefined {
  if (miniature.rate === 1 || miniature.recording.bytes || sizes.length === 0) return undefined;
  if (policy.definition === lfu) return lfuMisses(miniature, sizes).map(ofBlocks);
  if (policy.definition !== sieve) return undefined;
  const patience = patienceOf(miniature);
  return sizes.map((size) =>
    size > 0 ? ofBlocks(sieveMisses(miniature, size, patience)) : miniature.recording.counted,
  );
}
