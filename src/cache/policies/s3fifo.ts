import type { Room } from '../order.js';
import { entryLimit, Order } from '../order.js';
import type { OrderDefinition } from '../policy.js';

const SMALL = 1;
const MAIN = 2;
const GHOST = 3;
const MAX_COUNT = 3;

/**
 * S3-FIFO (Yang et al., SOSP 2023). A small queue weeds out blocks that are not asked for again soon; the main one
 * requeues a block once for each recent hit.
 */
class S3Fifo extends Order {
  private mainTarget = 0;
  private ghostLimit = 0;
  private wasGhost = false;

  constructor(private readonly parameters: Readonly<Record<string, number>>) {
    super();
  }

  override holds(id: number): boolean {
    const list = this.lists.listOf(id);
    return list === SMALL || list === MAIN;
  }

  hit(id: number): void {
    this.lists.setValue(id, Math.min(MAX_COUNT, this.lists.value(id) + 1));
  }

  override miss(id: number): void {
    this.wasGhost = this.lists.listOf(id) === GHOST;
    this.forget(id);
  }

  /** Evicts nothing if every block of the small queue turns out to deserve the main one. */
  override evict(): void {
    const isMainOver = this.lists.total(MAIN) > this.mainTarget && this.oldest(MAIN) >= 0;
    if (isMainOver || this.oldest(SMALL) < 0) this.evictFromMain();
    else this.evictFromSmall();
  }

  override insert(id: number): void {
    this.lists.push(this.wasGhost ? MAIN : SMALL, id);
    this.lists.setValue(id, 0);
  }

  override reshape(room: Room): void {
    this.mainTarget = room.share(1) - room.share(this.parameters.small);
    this.entryLimit = entryLimit(room, this.parameters.small);
    this.ghostLimit = room.share(this.parameters.ghost);
    this.lists.trim(GHOST, this.ghostLimit);
  }

  private evictFromSmall(): void {
    const { lists } = this;
    let id = this.oldest(SMALL);
    for (; id >= 0 && lists.value(id) >= this.parameters.promote; id = this.oldest(SMALL)) {
      lists.move(MAIN, id);
      lists.setValue(id, 0);
    }
    if (id < 0) return;
    this.discard(id);
    this.haunt(GHOST, id, this.ghostLimit);
  }

  private evictFromMain(): void {
    const { lists } = this;
    let id = this.oldest(MAIN);
    for (; lists.value(id) > 0; id = this.oldest(MAIN)) {
      lists.setValue(id, lists.value(id) - 1);
      lists.move(MAIN, id);
    }
    this.discard(id);
  }
}

export const s3fifo: OrderDefinition = {
  name: 's3fifo',
  description: 'a small FIFO, a main FIFO and ghosts',
  parameters: {
    small: { default: 0.1, min: 0, max: 1, description: "the small queue's share of the cache" },
    ghost: { default: 0.9, min: 0, max: 100, description: 'ghosts, as a share of the cache' },
    promote: { default: 2, min: 1, max: MAX_COUNT, integer: true, description: 'hits that earn the main queue' },
  },
  evictsOnlyWhenFull: true,
  order: (parameters) => new S3Fifo(parameters),
};
