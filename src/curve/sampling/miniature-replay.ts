import { lfu } from '../../cache/policies/lfu.js';
import type { Policy } from '../../cache/policy.js';
import { createCache } from '../../cache/registry.js';
import type { MissCount } from '../exact/recording.js';
import { ofBlocks } from '../exact/recording.js';
import { replayEach } from '../exact/replay.js';
import type { Miniature } from './access-sample.js';
import { depthBin } from './access-sample.js';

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

/** The weighted misses of a policy on a sample, at sizes of the miniature. */
export function replayMiniature(miniature: Miniature, policy: Policy, sizes: readonly number[]): MissCount[] {
  const isThinLfu = policy.definition === lfu && miniature.rate < 1 && !miniature.recording.bytes;
  return isThinLfu
    ? sizes.map((size) => ofBlocks(lfuMisses(miniature, policy, size)))
    : replayEach(miniature.recording, policy, sizes);
}
