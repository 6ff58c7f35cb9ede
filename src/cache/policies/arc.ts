import { Lists, NONE } from '../lists.js';
import type { Cache, PolicyDefinition } from '../policy.js';

const T1 = 1;
const T2 = 2;
const B1 = 3;
const B2 = 4;

/**
 * ARC (Megiddo and Modha, FAST 2003). T1 holds blocks seen once and T2 those seen again; B1 and B2 are their ghosts.
 * A ghost hit moves `target`, the paper's p, in favour of the list that would have kept the block.
 */
class Arc implements Cache {
  private readonly lists = new Lists();
  private target = 0;

  constructor(private capacity: number) {}

  get size(): number {
    return this.lists.length(T1) + this.lists.length(T2);
  }

  access(id: number): boolean {
    const { lists } = this;
    const list = lists.listOf(id);
    const hit = list === T1 || list === T2;
    if (!hit) {
      if (this.capacity === 0) return false;
      if (list === NONE) this.makeRoomInDirectory();
      else this.adapt(list);
      if (this.size >= this.capacity) this.replace(list === B2);
    }
    if (list !== NONE) lists.unlink(id);
    lists.push(list === NONE ? T1 : T2, id);
    return hit;
  }

  resize(capacity: number): void {
    const { lists } = this;
    this.capacity = capacity;
    this.target = Math.min(this.target, capacity);
    while (this.size > capacity) this.replace(false);
    lists.trim(B1, capacity - lists.length(T1));
    lists.trim(B2, 2 * capacity - this.size - lists.length(B1));
  }

  remove(id: number): void {
    const list = this.lists.listOf(id);
    if (list === T1 || list === T2) this.lists.unlink(id);
  }

  /** Cases II and III. The lengths still include the ghost that was hit. */
  private adapt(ghosts: number): void {
    const b1 = this.lists.length(B1);
    const b2 = this.lists.length(B2);
    if (ghosts === B1) this.target = Math.min(this.capacity, this.target + Math.max(1, b2 / b1));
    else this.target = Math.max(0, this.target - Math.max(1, b1 / b2));
  }

  /** Case IV. */
  private makeRoomInDirectory(): void {
    const { lists, capacity } = this;
    const once = lists.length(T1) + lists.length(B1);
    if (once < capacity && once + lists.length(T2) + lists.length(B2) < 2 * capacity) return;
    lists.unlink(lists.oldest(once < capacity ? B2 : lists.length(B1) > 0 ? B1 : T1));
  }

  private replace(hitInB2: boolean): void {
    const { lists } = this;
    const t1 = lists.length(T1);
    const fromT1 = (t1 > 0 && (t1 > this.target || (hitInB2 && t1 === this.target))) || lists.length(T2) === 0;
    lists.move(fromT1 ? B1 : B2, lists.oldest(fromT1 ? T1 : T2));
  }
}

export const arc: PolicyDefinition = {
  name: 'arc',
  description: 'adaptive replacement cache',
  evictsOnlyWhenFull: true,
  create: (capacity) => new Arc(capacity),
};
