import { Lists, NONE } from '../lists.js';
import { type Cache, type PolicyDefinition, shareOf } from '../policy.js';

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
class Lirs implements Cache {
  private readonly stack = new Lists();
  private readonly queue = new Lists();
  private capacity = 0;
  private lirLimit = 0;
  private lirCount = 0;

  constructor(
    capacity: number,
    private readonly hirShare: number,
  ) {
    this.resize(capacity);
  }

  get size(): number {
    return this.lirCount + this.queue.length(LIST);
  }

  access(id: number): boolean {
    if (this.capacity === 0) return false;
    const { stack, queue } = this;
    const stacked = stack.listOf(id) !== NONE;
    const status = stack.value(id);
    if (stacked) stack.unlink(id);
    stack.push(LIST, id);
    if (status !== LIR) {
      if (queue.listOf(id) !== NONE) queue.unlink(id);
      else if (this.size >= this.capacity) this.evict();
      if (stacked || this.lirCount < this.lirLimit) {
        stack.setValue(id, LIR);
        if (++this.lirCount > this.lirLimit) this.demote();
      } else {
        stack.setValue(id, RESIDENT_HIR);
        queue.push(LIST, id);
      }
    }
    this.prune();
    return status !== NOT_RESIDENT;
  }

  resize(capacity: number): void {
    this.capacity = capacity;
    this.lirLimit = Math.max(0, capacity - Math.max(1, shareOf(this.hirShare, capacity)));
    while (this.lirCount > this.lirLimit) {
      this.demote();
      this.prune();
    }
    while (this.size > capacity) this.evict();
  }

  remove(id: number): void {
    const { stack, queue } = this;
    if (stack.listOf(id) !== NONE && stack.value(id) === LIR) this.lirCount--;
    if (queue.listOf(id) !== NONE) queue.unlink(id);
    stack.setValue(id, NOT_RESIDENT);
    this.prune();
  }

  private evict(): void {
    const id = this.queue.oldest(LIST);
    this.queue.unlink(id);
    this.stack.setValue(id, NOT_RESIDENT);
  }

  /** The LIR block at the bottom of the stack becomes the newest resident HIR block. */
  private demote(): void {
    const id = this.stack.oldest(LIST);
    this.stack.setValue(id, RESIDENT_HIR);
    this.queue.push(LIST, id);
    this.lirCount--;
  }

  private prune(): void {
    const { stack } = this;
    for (let id = stack.oldest(LIST); id >= 0 && stack.value(id) !== LIR; id = stack.oldest(LIST)) stack.unlink(id);
  }
}

export const lirs: PolicyDefinition = {
  name: 'lirs',
  description: 'low inter-reference recency set',
  parameters: {
    hir: { default: 0.01, min: 0, max: 1, description: 'the share for resident HIR blocks; at least one' },
  },
  evictsOnlyWhenFull: true,
  create: (capacity, parameters) => new Lirs(capacity, parameters.hir),
};
