import { mix32 } from '../../base/random.js';
import { FrequencySketch } from '../frequency-sketch.js';
import { NONE } from '../lists.js';
import type { Objects, Room } from '../order.js';
import { Order } from '../order.js';
import type { OrderDefinition } from '../policy.js';

const WINDOW = 1;
const PROBATION = 2;
const PROTECTED = 3;

/**
 * W-TinyLFU (Einziger, Friedman and Manes, 2017). Newcomers pass through a small LRU window. One that leaves it gets
 * into the main cache, a segmented LRU, only if a sketch has seen it more often than the object that it would evict.
 */
class WTinyLfu extends Order {
  private readonly sketch = new FrequencySketch();
  private held = 0;
  private incoming = 0;
  private windowTarget = 0;
  private protectedTarget = 0;

  constructor(
    private readonly parameters: Readonly<Record<string, number>>,
    private readonly objects: Objects,
  ) {
    super();
  }

  override holds(id: number): boolean {
    return this.lists.listOf(id) !== NONE;
  }

  hit(id: number): void {
    const { lists } = this;
    this.sketch.add(this.hashOf(id), this.held);
    lists.move(lists.listOf(id) === WINDOW ? WINDOW : PROTECTED, id);
    while (lists.total(PROTECTED) > this.protectedTarget) lists.move(PROBATION, lists.oldest(PROTECTED));
  }

  override miss(id: number, weight: number): void {
    this.sketch.add(this.hashOf(id), this.held);
    this.incoming = weight;
  }

  override evict(): void {
    const { sketch } = this;
    const candidate = this.oldest(WINDOW);
    const victim = this.oldest(this.oldest(PROBATION) < 0 ? PROTECTED : PROBATION);
    const isLeaving = candidate >= 0 && this.lists.total(WINDOW) + this.incoming > this.windowTarget;
    const isRefused =
      victim < 0 || (isLeaving && sketch.count(this.hashOf(candidate)) <= sketch.count(this.hashOf(victim)));
    this.discard(isRefused ? candidate : victim);
  }

  override insert(id: number): void {
    const { lists } = this;
    const most = Math.max(0, this.windowTarget - lists.weight(id));
    while (lists.total(WINDOW) > most) lists.move(PROBATION, lists.oldest(WINDOW));
    lists.push(WINDOW, id);
    this.held++;
    this.incoming = 0;
  }

  override remove(id: number): void {
    this.lists.unlink(id);
    this.held--;
  }

  override reshape(room: Room): void {
    this.windowTarget = Math.max(room.grain, room.share(this.parameters.window));
    this.protectedTarget = room.share(this.parameters.protected * (1 - this.parameters.window));
  }

  private hashOf(id: number): number {
    return this.objects.hashOf?.(id) ?? mix32(id + 1);
  }
}

export const wTinyLfu: OrderDefinition = {
  name: 'wtinylfu',
  description: "an LRU window, and admission by frequency (Caffeine's, not adaptive)",
  parameters: {
    window: { default: 0.01, min: 0, max: 1, description: "the window's share of the cache; at least one object" },
    protected: { default: 0.8, min: 0, max: 1, description: "the protected segment's share of the rest" },
  },
  evictsOnlyWhenFull: true,
  order: (parameters, objects) => new WTinyLfu(parameters, objects),
};
