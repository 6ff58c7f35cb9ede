import { nextAccesses, weightOf } from '../../trace/recorded.js';
import type { OfflineDefinition } from '../policy.js';

/** A set of positions that finds its greatest in a few steps: each level has a bit for each word of the one below. */
class PositionSet {
  private readonly levels: Int32Array[] = [];

  constructor(positions: number) {
    let words = positions;
    do {
      words = Math.ceil(words / 32);
      this.levels.push(new Int32Array(words));
    } while (words > 1);
  }

  has(position: number): boolean {
    return (this.levels[0][position >> 5] & (1 << position)) !== 0;
  }

  add(position: number): void {
    for (let level = 0, bit = position; level < this.levels.length; level++, bit >>= 5) {
      const word = this.levels[level][bit >> 5];
      this.levels[level][bit >> 5] = word | (1 << bit);
      if (word !== 0) return;
    }
  }

  removeGreatest(): void {
    const { levels } = this;
    let bit = 0;
    for (let level = levels.length - 1; level >= 0; level--) bit = (bit << 5) + 31 - Math.clz32(levels[level][bit]);
    for (let level = 0; level < levels.length; level++, bit >>= 5) {
      levels[level][bit >> 5] &= ~(1 << bit);
      if (levels[level][bit >> 5] !== 0) return;
    }
  }
}

/**
 * The cache is held as the positions at which its blocks are next used, so an access hits if its own position is
 * among them. Positions that have passed need no removing: while a block is held, a later one is in the set.
 */
function missesAt(capacity: number, accesses: Int32Array, next: Int32Array): number {
  const upcoming = new PositionSet(accesses.length);
  let size = 0;
  let neverAgain = 0;
  let misses = 0;
  for (let i = 0; i < next.length; i++) {
    if (!upcoming.has(i)) {
      misses += weightOf(accesses[i]);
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
  replay(accesses, footprint, sizes) {
    const next = nextAccesses(accesses, footprint);
    return sizes.map((size) => missesAt(size, accesses, next));
  },
};
