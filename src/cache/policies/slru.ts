import { MAX_LISTS, NONE } from '../lists.js';
import type { Room } from '../order.js';
import { Order } from '../order.js';
import type { OrderDefinition } from '../policy.js';

const BOTTOM = 1;

/**
 * Segmented LRU (Karedla, Love and Wherry, 1994), with equal segments. A hit moves a block one segment up, and an
 * over-full segment passes its oldest down.
 */
class SegmentedLru extends Order {
  private capacity = 0;
  private segmentSize = 0;

  constructor(private readonly top: number) {
    super();
  }

  override holds(id: number): boolean {
    return this.lists.listOf(id) !== NONE;
  }

  hit(id: number): void {
    const from = this.lists.listOf(id);
    this.lists.move(Math.min(this.top, from + 1), id);
    if (from === this.top) return;
    for (let segment = from + 1; this.isOverFull(segment); segment--) {
      if (segment > BOTTOM) this.passDown(segment);
      else while (this.isOverFull(BOTTOM)) this.evict();
    }
  }

  override evict(): void {
    let lowest = BOTTOM;
    while (this.oldest(lowest) < 0) lowest++;
    this.discard(this.oldest(lowest));
  }

  override insert(id: number): void {
    const { lists, top } = this;
    const most = Math.max(0, this.segmentSize - lists.weight(id));
    let roomy = BOTTOM;
    while (roomy <= top && lists.total(roomy) > most) roomy++;
    lists.push(roomy <= top ? roomy : BOTTOM, id);
  }

  override reshape(room: Room): void {
    const isSmaller = room.capacity < this.capacity;
    this.capacity = room.capacity;
    this.segmentSize = room.grain * Math.floor(room.capacity / room.grain / this.top);
    this.entryLimit = Math.max(room.grain, this.segmentSize);
    for (let segment = this.top; isSmaller && segment > BOTTOM; segment--) this.passDown(segment);
  }

  /** A segment can always hold one object. Otherwise a tiny cache would evict an object for being hit. */
  private isOverFull(segment: number): boolean {
    const { lists } = this;
    return segment >= BOTTOM && lists.total(segment) > this.segmentSize && lists.newer(lists.oldest(segment)) >= 0;
  }

  private passDown(segment: number): void {
    while (this.isOverFull(segment)) this.lists.move(segment - 1, this.lists.oldest(segment));
  }
}

export const slru: OrderDefinition = {
  name: 'slru',
  description: 'segmented LRU',
  parameters: { segments: { default: 4, min: 1, max: MAX_LISTS, integer: true, description: 'equal segments' } },
  order: (parameters) => new SegmentedLru(parameters.segments),
};
