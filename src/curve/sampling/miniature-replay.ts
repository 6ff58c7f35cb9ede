import { lfu } from '../../cache/policies/lfu.js';
import { sieve } from '../../cache/policies/sieve.js';
import type { Policy } from '../../cache/policy.js';
import { createCache } from '../../cache/registry.js';
import type { MissCount } from '../exact/recording.js';
import { ofBlocks } from '../exact/recording.js';
import { replayMisses } from '../exact/replay.js';
import type { Miniature } from './access-sample.js';
import { DEPTH_EDGES, depthBin } from './access-sample.js';

/** This many keys from outside the sample are taken to include a miss. */
const KEYS_FOR_A_MISS = 1.5;

/**
 * A full LFU cache ends up with one place for newcomers, whatever its size, so a miniature would keep them far too long.
 * Here a lone newcomer is lost if enough other keys came, in the whole trace, before its second use.
 */
function lfuMisses({ recording, rate, depths }: Miniature, policy: Policy, size: number): number {
  const { accesses, footprint, weights: [weights] = [] } = recording;
  const cache = createCache(policy, size);
  const usedOnce = new Uint8Array(footprint);
  const deep = depthBin(KEYS_FOR_A_MISS / (1 - rate));
  let [misses, room, newcomers, last] = [0, size, 0, -1];
  for (let i = 0; i < accesses.length; i++) {
    const id = accesses[i];
    if (id === last && newcomers === 1 && room === 0 && usedOnce[id] === 1 && depths[i] >= deep) {
      misses += weights[i];
    } else if (cache.access(id)) {
      newcomers -= usedOnce[id];
      usedOnce[id] = 0;
    } else {
      misses += weights[i];
      if (room > 0 || newcomers === 0) newcomers++;
      if (room > 0) room--;
      usedOnce[id] = 1;
      last = id;
    }
  }
  return misses;
}

/** SIEVE's hand stays among the newcomers for as long as this many of them, from the hand on, have no mark. */
const LEAST_UNMARKED = 2;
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
 * stays. Here the last steps go by the depths in the whole trace, and take at most `patience` accesses.
 */
function sieveMisses({ recording, rate, depths }: Miniature, size: number, patience: number): number {
  const { accesses, footprint, weights: [weights] = [] } = recording;
  /** 0 if absent. Otherwise twice the lap in which the hand will next reach it, plus its mark. */
  const states = new Int32Array(footprint);
  const mask = 2 ** Math.ceil(Math.log2(Math.min(size, footprint) + 1)) - 1;
  let [ahead, behind] = [new Int32Array(mask + 1), new Int32Array(mask + 1)];
  let [misses, head, tail, passed, lap, unmarkedAhead, unmarkedBehind] = [0, 0, 0, 0, 1, 0, 0];
  let distance = LEAST_UNMARKED / rate;
  let heldSince = -1;
  for (let i = 0; i < accesses.length; i++) {
    const id = accesses[i];
    const state = states[id];
    if (state & MARKED) continue;
    if (state !== 0) {
      const isAhead = state === 2 * lap;
      const between = DEPTH_EDGES[depths[i]] / KEYS_FOR_A_MISS;
      const isLast = isAhead && unmarkedAhead === LEAST_UNMARKED && tail - head + passed === size;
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
      [ahead, behind, head, tail, passed] = [behind, ahead, 0, passed, 0];
      [unmarkedAhead, unmarkedBehind, distance] = [unmarkedBehind, 0, LEAST_UNMARKED / rate];
      lap++;
      heldSince = -1;
    }
    ahead[tail++ & mask] = id;
    states[id] = 2 * lap;
    unmarkedAhead++;
  }
  return misses;
}

/** The weighted misses of a policy on a sample, at sizes of the miniature. */
export function replayMiniature(miniature: Miniature, policy: Policy, sizes: readonly number[]): MissCount[] {
  const isThin = miniature.rate < 1 && !miniature.recording.bytes;
  if (isThin && policy.definition === lfu) return sizes.map((size) => ofBlocks(lfuMisses(miniature, policy, size)));
  if (isThin && policy.definition === sieve && !sizes.includes(0)) {
    const patience = patienceOf(miniature);
    return sizes.map((size) => ofBlocks(sieveMisses(miniature, size, patience)));
  }
  return replayMisses(miniature.recording, policy, sizes);
}
