import { IndexedHeap } from '../../base/heap.js';
import { MAX_VALUE } from '../lists.js';
import type { Objects, Room } from '../order.js';
import { Order } from '../order.js';
import type { OrderDefinition } from '../policy.js';

/**
 * Greedy-Dual-Size-Frequency (Cherkasova, 1998). An object's priority is L + hits ÷ size. The lowest goes, and L
 * becomes its priority, so that what was popular long ago is overtaken. Among equals, the least recently used goes.
 */
class Gdsf extends Order {
  private readonly heap = new IndexedHeap();
  private inflation = 0;
  /** Sizes count in the first object's, so that priorities round alike whatever the unit of size. */
  private unit = 0;

  constructor(private readonly objects: Objects) {
    super();
  }

  override holds(id: number): boolean {
    this.lists.listOf(id);
    return this.heap.has(id);
  }

  hit(id: number): void {
    this.rank(id, Math.min(MAX_VALUE, this.lists.value(id) + 1));
  }

  override evict(): void {
    const { heap, spared } = this;
    const isSparedLowest = heap.top === spared;
    const lowest = heap.topKey;
    if (isSparedLowest) heap.delete(spared);
    this.inflation = heap.topKey;
    this.discard(heap.top);
    if (isSparedLowest) heap.set(spared, lowest);
  }

  override insert(id: number): void {
    this.rank(id, 1);
  }

  override remove(id: number): void {
    this.heap.delete(id);
  }

  override reweigh(id: number, weight: number): void {
    this.lists.setWeight(id, weight);
    this.rank(id, this.lists.value(id));
  }

  override reshape(room: Room): void {
    this.unit ||= room.grain;
  }

  private rank(id: number, hits: number): void {
    const worth = (this.unit / this.lists.weight(id)) * (this.objects.scaleOf?.(id) ?? 1);
    this.lists.setValue(id, hits);
    this.heap.set(id, this.inflation + hits * worth);
  }
}

export const gdsf: OrderDefinition = {
  name: 'gdsf',
  description: 'greedy dual: hits for each byte, with ageing',
  evictsOnlyWhenFull: true,
  order: (_, objects) => new Gdsf(objects),
};
