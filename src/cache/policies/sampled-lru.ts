import { grown } from '../../base/grown.js';
import { mix32 } from '../../base/random.js';
import { Order } from '../order.js';
import type { OrderDefinition } from '../policy.js';

const POOL_SIZE = 16;

/**
 * Redis's approximation of LRU. Each eviction draws a few objects into a pool of the idlest seen, and takes the
 * idlest. An object that was used after it was drawn has left the pool: Redis would still evict it, which matters
 * only in a cache of a few hundred objects, and would make a miniature unlike the cache that it stands for.
 */
class SampledLru extends Order {
  /** The objects held, in no order. An object's value is its place here plus one. */
  private residents = new Int32Array(16);
  private held = 0;
  private lastUse = new Float64Array(16);
  private clock = 0;
  /** The idlest comes last. */
  private readonly pool: { id: number; lastUse: number }[] = [];
  private draws: number;

  constructor(
    private readonly samples: number,
    seed: number,
  ) {
    super();
    this.draws = mix32(seed);
  }

  override holds(id: number): boolean {
    this.lists.listOf(id);
    return this.lists.value(id) > 0;
  }

  hit(id: number): void {
    this.lastUse[id] = ++this.clock;
  }

  override evict(): void {
    const { pool } = this;
    for (let i = 0; i < this.samples; i++) this.draw();
    for (let entry = pool.pop(); entry; entry = pool.pop()) {
      if (entry.lastUse !== this.lastUse[entry.id]) continue;
      this.discard(entry.id);
      return;
    }
  }

  override insert(id: number): void {
    this.residents = grown(this.residents, this.held + 1);
    this.lastUse = grown(this.lastUse, id + 1);
    this.residents[this.held++] = id;
    this.lists.setValue(id, this.held);
    this.hit(id);
  }

  override remove(id: number): void {
    const place = this.lists.value(id);
    const moved = this.residents[--this.held];
    this.residents[place - 1] = moved;
    this.lists.setValue(moved, place);
    this.lists.setValue(id, 0);
    this.lastUse[id] = 0;
  }

  private draw(): void {
    const { pool } = this;
    this.draws = (this.draws + 0x9e3779b9) | 0;
    const id = this.residents[(mix32(this.draws) >>> 0) % this.held];
    const lastUse = this.lastUse[id];
    let at = 0;
    while (at < pool.length && pool[at].lastUse > lastUse) at++;
    if (id === this.spared || pool[at]?.lastUse === lastUse) return;
    pool.splice(at, 0, { id, lastUse });
    if (pool.length > POOL_SIZE) pool.shift();
  }
}

export const sampledLru: OrderDefinition = {
  name: 'sampled-lru',
  description: "the idlest of a few drawn at random, as Redis's allkeys-lru",
  parameters: {
    samples: { default: 5, min: 1, max: 1000, integer: true, description: 'objects drawn for each eviction' },
    seed: { default: 0, min: 0, max: 2 ** 31 - 1, integer: true, description: 'chooses the draws' },
  },
  evictsOnlyWhenFull: true,
  order: ({ samples, seed }) => new SampledLru(samples, seed),
};
