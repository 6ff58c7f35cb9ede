import { PositionSet } from '../../base/position-set.js';
import { nextAccesses, weightOf } from '../../trace/recorded.js';
import type { OfflineDefinition } from '../policy.js';

/**
 * The cache is held as the positions at which its blocks are next used, so an access hits if its own position is
 * among them. Positions that have passed need no removing: while a block is held, a later one is in the set.
 */
function missesAt(capacity: number, accesses: Int32Array, next: Int32Array, weights?: Float32Array): number {
  const upcoming = new PositionSet(accesses.length);
  let size = 0;
  let neverAgain = 0;
  let misses = 0;
  for (let i = 0; i < next.length; i++) {
    if (!upcoming.has(i)) {
      misses += weights ? weights[i] : weightOf(accesses[i]);
      if (capacity === 0) continue;
      if (size < capacity) size++;
      else if (neverAgain > 0) neverAgain--;
      else upcoming.removeGreatest();
    }
    if (next[i] < 0) neverAgain++;
    else upcoming.add(next[i]);
  }
  return misses;
}

/** Belady's optimum (IBM Systems Journal, 1966): the block used farthest ahead goes. The newcomer is always admitted. */
export const belady: OfflineDefinition = {
  name: 'belady',
  description: 'the offline optimum',
  evictsOnlyWhenFull: true,
  replay(accesses, footprint, sizes, weights) {
    const next = nextAccesses(accesses, footprint);
    return sizes.map((size) => missesAt(size, accesses, next, weights));
  },
};
