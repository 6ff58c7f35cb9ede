import type { Room } from '../order.js';
import { entryLimit, Order } from '../order.js';
import type { OrderDefinition } from '../policy.js';

const A_IN = 1;
const A_MAIN = 2;
const A_OUT = 3;

/**
 * 2Q (Johnson and Shasha, VLDB 1994). Newcomers pass through a FIFO, Ain, and leave a ghost in Aout. Only a block
 * that is asked for again while a ghost earns a place in the LRU, Am.
 */
class TwoQueue extends Order {
  private inTarget = 0;
  private ghostLimit = 0;
  private wasGhost = false;

  constructor(
    private readonly inShare: number,
    private readonly ghostShare: number,
  ) {
    super();
  }

  override holds(id: number): boolean {
    const list = this.lists.listOf(id);
    return list === A_IN || list === A_MAIN;
  }

  hit(id: number): void {
    if (this.lists.listOf(id) === A_MAIN) this.lists.move(A_MAIN, id);
  }

  override miss(id: number): void {
    this.wasGhost = this.lists.listOf(id) === A_OUT;
    this.forget(id);
  }

  override evict(): void {
    const newcomer = this.oldest(A_IN);
    const regular = this.oldest(A_MAIN);
    const fromIn = regular < 0 || (newcomer >= 0 && this.lists.total(A_IN) > this.inTarget);
    this.discard(fromIn ? newcomer : regular);
    if (fromIn) this.haunt(A_OUT, newcomer, this.ghostLimit);
  }

  override insert(id: number): void {
    this.lists.push(this.wasGhost ? A_MAIN : A_IN, id);
  }

  override reshape(room: Room): void {
    this.inTarget = room.share(this.inShare);
    this.entryLimit = entryLimit(room, this.inShare);
    this.ghostLimit = room.share(this.ghostShare);
    this.lists.trim(A_OUT, this.ghostLimit);
  }
}

export const twoQueue: OrderDefinition = {
  name: '2q',
  description: 'a FIFO for newcomers, ghosts, and an LRU for blocks that return',
  parameters: {
    in: { default: 0.25, min: 0, max: 1, description: "the newcomers' share of the cache" },
    ghost: { default: 0.5, min: 0, max: 100, description: 'ghosts, as a share of the cache' },
  },
  evictsOnlyWhenFull: true,
  order: (parameters) => new TwoQueue(parameters.in, parameters.ghost),
};
