import { Lists, NONE } from './lists.js';

/** The list of a policy that has only one. */
export const QUEUE = 1;

/** No id, and not what `Lists` returns for none. */
export const NOBODY = -100;

/** A capacity as a policy sees it: in grains, the size of the smallest object so far. For blocks a grain is 1. */
export interface Room {
  readonly capacity: number;
  readonly grain: number;
  /** A share of the capacity, rounded down to whole grains. Objects of one size so fare exactly as blocks do. */
  share(share: number): number;
}

/** An object that is larger than a policy's queue for newcomers would push out the proven ones that it protects. */
export function entryLimit(room: Room, share: number): number {
  return share > 0 ? Math.max(room.grain, room.share(share)) : room.capacity;
}

/** What a policy may need to know of the objects behind its ids. */
export interface Objects {
  /** In a miniature, an object stands for this many like it, and weighs as much as they do together. */
  scaleOf?(id: number): number;
  /** Where ids are reused: 32 bits that stay with the key. */
  hashOf?(id: number): number;
}

/**
 * A replacement policy: the order in which a cache's objects go. The driver decides when one must. The defaults suit
 * a policy whose objects wait in QUEUE.
 */
export abstract class Order {
  readonly lists = new Lists();
  /** The weight of all that is held. */
  used = 0;
  /** An object that is growing. Room is made for it, so it is never the victim. */
  spared = NOBODY;
  /** The heaviest newcomer that anything is evicted for. */
  entryLimit = Number.POSITIVE_INFINITY;
  onEvict: ((id: number) => void) | undefined;

  holds(id: number): boolean {
    return this.lists.listOf(id) === QUEUE;
  }

  abstract hit(id: number): void;

  /** Hears of an object that will be inserted, before room is made for it. */
  miss(_id: number, _weight: number): void {}

  /** Evicts an object, or takes a step towards that. */
  evict(): void {
    this.discard(this.oldest(QUEUE));
  }

  insert(id: number): void {
    this.lists.push(QUEUE, id);
  }

  /** Takes out an object that is held. */
  remove(id: number): void {
    this.lists.unlink(id);
  }

  /** Drops any ghost of an object that is not held. */
  forget(id: number): void {
    if (this.lists.listOf(id) !== NONE) this.lists.unlink(id);
  }

  reweigh(id: number, weight: number): void {
    this.lists.setWeight(id, weight);
  }

  /** Hears of a new capacity or grain; and, with `settle`, that what is held now fits it. */
  reshape(_room: Room): void {}

  settle(): void {}

  /** The oldest of a list that may be evicted; negative if there is none. */
  protected oldest(list: number): number {
    const id = this.lists.oldest(list);
    return id === this.spared ? this.lists.newer(id) : id;
  }

  protected discard(id: number): void {
    this.remove(id);
    this.used -= this.lists.weight(id);
    this.onEvict?.(id);
  }

  /** Adds an evicted object to a FIFO of ghosts, which weigh what their objects did. */
  protected haunt(list: number, id: number, limit: number): void {
    if (this.lists.weight(id) > limit) return;
    this.lists.push(list, id);
    this.lists.trim(list, limit);
  }
}
