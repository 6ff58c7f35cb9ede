import { Lists, NONE } from '../lists.js';
import type { Room } from '../order.js';
import { Order } from '../order.js';
import type { OrderDefinition } from '../policy.js';

const LIST = 1;

// A block's status, kept as its value in the stack.
const NOT_RESIDENT = 0;
const RESIDENT_HIR = 1;
const LIR = 2;

/**
 * LIRS (Jiang and Zhang, SIGMETRICS 2002). Most of the cache holds LIR blocks, whose last reuse was short. The stack
 * lists blocks by recency down to the oldest LIR block, so a block that is hit while in it has a shorter reuse than
 * that one, and takes its place. The other resident (HIR) blocks wait in a queue, and are the ones evicted.
 */
class Lirs extends Order {
  private readonly stack = this.lists;
  private readonly queue = new Lists();
  private lirLimit = 0;
  private lirWeight = 0;

  constructor(private readonly hirShare: number) {
    super();
  }

  override holds(id: number): boolean {
    this.stack.listOf(id);
    return this.stack.value(id) !== NOT_RESIDENT;
  }

  hit(id: number): void {
    if (this.stack.value(id) === LIR) {
      this.stack.move(LIST, id);
      this.prune();
    } else {
      this.queue.unlink(id);
      this.insert(id);
    }
  }

  override evict(): void {
    const oldest = this.queue.oldest(LIST);
    const victim = oldest === this.spared ? this.queue.newer(oldest) : oldest;
    // A large newcomer can need more than the whole queue.
    if (victim < 0) this.demote();
    else this.discard(victim);
  }

  override insert(id: number): void {
    const { stack } = this;
    const wasStacked = stack.listOf(id) !== NONE;
    if (wasStacked) stack.unlink(id);
    stack.push(LIST, id);
    if (wasStacked || this.lirWeight + stack.weight(id) <= this.lirLimit) {
      stack.setValue(id, LIR);
      this.lirWeight += stack.weight(id);
      while (this.lirWeight > this.lirLimit) this.demote();
    } else {
      this.enqueue(id);
    }
    this.prune();
  }

  override remove(id: number): void {
    if (this.stack.value(id) === LIR) this.lirWeight -= this.stack.weight(id);
    else this.queue.unlink(id);
    this.stack.setValue(id, NOT_RESIDENT);
    this.prune();
  }

  override reweigh(id: number, weight: number): void {
    if (this.stack.value(id) === LIR) this.lirWeight += weight - this.stack.weight(id);
    this.stack.setWeight(id, weight);
    while (this.lirWeight > this.lirLimit) this.demote();
  }

  override reshape(room: Room): void {
    this.lirLimit = Math.max(0, room.share(1) - Math.max(room.grain, room.share(this.hirShare)));
    while (this.lirWeight > this.lirLimit) this.demote();
  }

  /** The LIR block at the bottom of the stack becomes the newest resident HIR block. */
  private demote(): void {
    const id = this.stack.oldest(LIST);
    this.lirWeight -= this.stack.weight(id);
    this.enqueue(id);
    this.prune();
  }

  private enqueue(id: number): void {
    this.stack.setValue(id, RESIDENT_HIR);
    this.queue.listOf(id);
    this.queue.push(LIST, id);
  }

  private prune(): void {
    const { stack } = this;
    for (let id = stack.oldest(LIST); id >= 0 && stack.value(id) !== LIR; id = stack.oldest(LIST)) stack.unlink(id);
  }
}

export const lirs: OrderDefinition = {
  name: 'lirs',
  description: 'low inter-reference recency set',
  parameters: {
    hir: { default: 0.01, min: 0, max: 1, description: 'the share for resident HIR blocks; at least one' },
  },
  evictsOnlyWhenFull: true,
  order: (parameters) => new Lirs(parameters.hir),
};
