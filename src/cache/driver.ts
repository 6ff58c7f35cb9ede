import type { Order } from './order.js';
import { NOBODY } from './order.js';
import type { Cache } from './policy.js';
import { shareOf } from './policy.js';

/**
 * A cache under any built-in policy. It owns the budget: what fits, when to evict, changes of size, and deletes.
 * A block weighs 1 and an object its bytes. This and the policies are the plain twins of kernels/replay.ts.
 */
export class Driver implements Cache {
  /** The least weight admitted so far. */
  private grain = Number.POSITIVE_INFINITY;

  constructor(
    readonly order: Order,
    protected capacity: number,
  ) {}

  /** The weight held. */
  get size(): number {
    return this.order.used;
  }

  access(id: number, weight = 1): boolean {
    const { order } = this;
    if (order.holds(id)) {
      order.hit(id);
      if (weight !== order.lists.weight(id)) this.reweigh(id, weight);
      return true;
    }
    if (!this.fits(weight, weight)) return false;
    if (weight < this.grain) {
      this.grain = weight;
      this.reshape();
    }
    if (weight > order.entryLimit && this.isShortOf(weight)) return false;
    order.miss(id, weight);
    this.makeRoom(weight);
    order.lists.setWeight(id, weight);
    order.used += weight;
    order.insert(id);
    return false;
  }

  resize(capacity: number): void {
    this.capacity = capacity;
    if (this.grain === Number.POSITIVE_INFINITY) return;
    this.reshape();
    while (this.order.used > capacity) this.order.evict();
    this.order.settle();
  }

  remove(id: number): void {
    const { order } = this;
    if (!order.holds(id)) return;
    order.remove(id);
    order.used -= order.lists.weight(id);
  }

  /** Whether an object of this weight can be held at all. It would add `more`. */
  protected fits(weight: number, _more: number): boolean {
    return weight <= this.capacity;
  }

  protected isShortOf(weight: number): boolean {
    return this.order.used + weight > this.capacity;
  }

  protected makeRoom(weight: number): void {
    while (this.isShortOf(weight)) this.order.evict();
  }

  private reweigh(id: number, weight: number): void {
    const { order } = this;
    if (!this.fits(weight, weight - order.lists.weight(id))) {
      this.remove(id);
      return;
    }
    order.used += weight - order.lists.weight(id);
    order.reweigh(id, weight);
    order.spared = id;
    this.makeRoom(0);
    order.spared = NOBODY;
  }

  private reshape(): void {
    const { capacity, grain } = this;
    const grains = Math.floor(capacity / grain);
    this.order.reshape({ capacity, grain, share: (share) => grain * shareOf(share, grains) });
  }
}
