import { Lists } from '../lists.js';
import { type Cache, type PolicyDefinition, shareOf } from '../policy.js';

const A_IN = 1;
const A_MAIN = 2;
const A_OUT = 3;

/**
 * 2Q (Johnson and Shasha, VLDB 1994). Newcomers pass through a FIFO, Ain, and leave a ghost in Aout. Only a block
 * that is asked for again while a ghost earns a place in the LRU, Am.
 */
class TwoQueue implements Cache {
  private readonly lists = new Lists();
  private capacity = 0;
  private inTarget = 0;
  private ghostLimit = 0;

  constructor(
    capacity: number,
    private readonly inShare: number,
    private readonly ghostShare: number,
  ) {
    this.resize(capacity);
  }

  get size(): number {
    return this.lists.length(A_IN) + this.lists.length(A_MAIN);
  }

  access(id: number): boolean {
    const { lists } = this;
    const list = lists.listOf(id);
    if (list === A_IN) return true;
    if (list >= A_MAIN) lists.unlink(id);
    if (list !== A_MAIN && this.size >= this.capacity) {
      if (this.capacity === 0) return false;
      this.reclaim();
    }
    lists.push(list >= A_MAIN ? A_MAIN : A_IN, id);
    return list === A_MAIN;
  }

  resize(capacity: number): void {
    this.capacity = capacity;
    this.inTarget = shareOf(this.inShare, capacity);
    this.ghostLimit = shareOf(this.ghostShare, capacity);
    while (this.size > capacity) this.reclaim();
    this.lists.trim(A_OUT, this.ghostLimit);
  }

  remove(id: number): void {
    const list = this.lists.listOf(id);
    if (list === A_IN || list === A_MAIN) this.lists.unlink(id);
  }

  private reclaim(): void {
    const { lists } = this;
    const fromIn = lists.length(A_IN) > this.inTarget || lists.length(A_MAIN) === 0;
    const victim = lists.oldest(fromIn ? A_IN : A_MAIN);
    lists.unlink(victim);
    if (!fromIn) return;
    lists.push(A_OUT, victim);
    lists.trim(A_OUT, this.ghostLimit);
  }
}

export const twoQueue: PolicyDefinition = {
  name: '2q',
  description: 'a FIFO for newcomers, ghosts, and an LRU for blocks that return',
  parameters: {
    in: { default: 0.25, min: 0, max: 1, description: "the newcomers' share of the cache" },
    ghost: { default: 0.5, min: 0, max: 100, description: 'ghosts, as a share of the cache' },
  },
  evictsOnlyWhenFull: true,
  create: (capacity, parameters) => new TwoQueue(capacity, parameters.in, parameters.ghost),
};
