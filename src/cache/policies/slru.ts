import { Lists, MAX_LISTS, NONE } from '../lists.js';
import type { Cache, PolicyDefinition } from '../policy.js';

const BOTTOM = 1;

/**
 * Segmented LRU (Karedla, Love and Wherry, 1994), with equal segments. A hit moves a block one segment up, and an
 * over-full segment passes its oldest down.
 */
class SegmentedLru implements Cache {
  size = 0;
  private readonly lists = new Lists();
  private capacity = 0;
  private segmentSize = 0;

  constructor(
    capacity: number,
    private readonly top: number,
  ) {
    this.resize(capacity);
  }

  access(id: number): boolean {
    const { lists, top } = this;
    const segment = lists.listOf(id);
    if (segment !== NONE) {
      const above = Math.min(top, segment + 1);
      lists.move(above, id);
      if (segment < top) this.cascade(above);
      return true;
    }
    if (this.capacity === 0) return false;
    if (this.size >= this.capacity) this.evict();
    let roomy = BOTTOM;
    while (roomy <= top && lists.length(roomy) >= this.segmentSize) roomy++;
    lists.push(roomy <= top ? roomy : BOTTOM, id);
    this.size++;
    return false;
  }

  resize(capacity: number): void {
    const { lists } = this;
    this.capacity = capacity;
    // Segments of 0 would evict a block for being hit.
    this.segmentSize = Math.max(1, Math.floor(capacity / this.top));
    for (let segment = this.top; segment > BOTTOM; segment--) {
      while (lists.length(segment) > this.segmentSize) lists.move(segment - 1, lists.oldest(segment));
    }
    while (this.size > capacity) this.evict();
  }

  remove(id: number): void {
    if (this.lists.listOf(id) === NONE) return;
    this.lists.unlink(id);
    this.size--;
  }

  private cascade(from: number): void {
    const { lists } = this;
    for (let segment = from; lists.length(segment) > this.segmentSize; ) {
      if (segment === BOTTOM) {
        this.evict();
      } else {
        lists.move(segment - 1, lists.oldest(segment));
        segment--;
      }
    }
  }

  private evict(): void {
    let lowest = BOTTOM;
    while (this.lists.length(lowest) === 0) lowest++;
    this.lists.unlink(this.lists.oldest(lowest));
    this.size--;
  }
}

export const slru: PolicyDefinition = {
  name: 'slru',
  description: 'segmented LRU',
  parameters: { segments: { default: 4, min: 1, max: MAX_LISTS, integer: true, description: 'equal segments' } },
  create: (capacity, parameters) => new SegmentedLru(capacity, parameters.segments),
};
