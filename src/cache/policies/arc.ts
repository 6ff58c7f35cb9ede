import { NONE } from '../lists.js';
import type { Room } from '../order.js';
import { Order } from '../order.js';
import type { OrderDefinition } from '../policy.js';

const T1 = 1;
const T2 = 2;
const B1 = 3;
const B2 = 4;

/**
 * ARC (Megiddo and Modha, FAST 2003). T1 holds blocks seen once and T2 those seen again; B1 and B2 are their ghosts.
 * A ghost hit moves `target`, the paper's p, in favour of the list that would have kept the block.
 */
class Arc extends Order {
  private capacity = 0;
  /** The capacity in whole grains. */
  private rounded = 0;
  /** The target counts in the first object's weight, so that it rounds alike whatever the unit of size. */
  private unit = 0;
  private target = 0;
  /** The ghost list of the object being inserted, if it had one. */
  private ghosts = NONE;

  override holds(id: number): boolean {
    const list = this.lists.listOf(id);
    return list === T1 || list === T2;
  }

  hit(id: number): void {
    this.lists.move(T2, id);
  }

  override miss(id: number, weight: number): void {
    this.ghosts = this.lists.listOf(id);
    if (this.ghosts === NONE) this.makeRoomInDirectory(weight);
    else this.adapt(weight);
    this.forget(id);
  }

  /** The paper's REPLACE. */
  override evict(): void {
    const once = this.oldest(T1);
    const again = this.oldest(T2);
    const t1 = this.lists.total(T1) / this.unit;
    const fromT1 = again < 0 || (once >= 0 && (t1 > this.target || (this.ghosts === B2 && t1 === this.target)));
    this.discard(fromT1 ? once : again);
    this.lists.push(fromT1 ? B1 : B2, fromT1 ? once : again);
  }

  override insert(id: number): void {
    this.lists.push(this.ghosts === NONE ? T1 : T2, id);
    this.ghosts = NONE;
  }

  override reshape(room: Room): void {
    this.unit ||= room.grain;
    this.capacity = room.capacity;
    this.rounded = room.share(1);
    this.target = Math.min(this.target, this.rounded / this.unit);
  }

  override settle(): void {
    const { lists } = this;
    lists.trim(B1, this.capacity - lists.total(T1));
    lists.trim(B2, 2 * this.rounded - this.used - lists.total(B1));
  }

  /** Cases II and III. The lists still include the ghost that was hit. */
  private adapt(weight: number): void {
    const b1 = this.lists.total(B1);
    const b2 = this.lists.total(B2);
    const step = weight / this.unit;
    if (this.ghosts === B1) this.target = Math.min(this.rounded / this.unit, this.target + step * Math.max(1, b2 / b1));
    else this.target = Math.max(0, this.target - step * Math.max(1, b1 / b2));
  }

  /** Case IV. */
  private makeRoomInDirectory(weight: number): void {
    const { lists } = this;
    lists.trim(B1, this.capacity - weight - lists.total(T1));
    while (lists.total(T1) + weight > this.capacity) this.discard(lists.oldest(T1));
    lists.trim(B2, 2 * this.rounded - weight - this.used - lists.total(B1));
  }
}

export const arc: OrderDefinition = {
  name: 'arc',
  description: 'adaptive replacement cache',
  evictsOnlyWhenFull: true,
  order: () => new Arc(),
};
