import { entriesIn } from '../allocate/tenant.js';
import { InputError } from '../base/errors.js';
import { Lists, NONE } from '../cache/lists.js';
import type { Order } from '../cache/order.js';
import type { Cache } from '../cache/policy.js';
import { createCache } from '../cache/registry.js';
import type { Share } from '../loop/pool/share.js';
import { sampleHash } from '../trace/keys/key.js';
import type { TracedTenant } from './workload.js';

/** A tenant's way into a cache, which may be its own or shared. */
export interface Port {
  access(id: number, bytes?: number): boolean;
  remove?(id: number): void;
  /** Of a built-in policy, which reports what it evicts. */
  readonly order?: Pick<Order, 'onEvict'>;
}

/** A real cache for each tenant. Shrinking one evicts at once, as the paper's allocator does. */
export class Partitions {
  readonly ports: (Port & Cache)[];

  constructor(private readonly tenants: readonly TracedTenant[]) {
    this.ports = tenants.map((tenant) => createCache(tenant.policy, 0));
  }

  resize(sizes: readonly number[]): void {
    for (const [i, cache] of this.ports.entries()) cache.resize(entriesIn(this.tenants[i], sizes[i]));
  }
}

const RECENCY = 1;

/** LRU over entries of several sizes, as an operating system keeps its caches when nothing divides them. */
function weightedLru(capacity: number, weightOf: (id: number) => number): (id: number) => boolean {
  const lists = new Lists();
  let used = 0;
  return (id) => {
    const hit = lists.listOf(id) !== NONE;
    if (hit) lists.unlink(id);
    else used += weightOf(id);
    lists.push(RECENCY, id);
    while (used > capacity + 1e-6) {
      used -= weightOf(lists.oldest(RECENCY));
      lists.unlink(lists.oldest(RECENCY));
    }
    return hit;
  };
}

/** One cache for all. Each tenant's ids get a range of their own in it. */
export function sharedPorts(tenants: readonly TracedTenant[], capacity: number, reportsEvictions: boolean): Port[] {
  const starts = [0];
  for (const { stream } of tenants) starts.push(starts[starts.length - 1] + stream.footprint);
  if (tenants.some((tenant) => tenant.isBeneath)) {
    const access = weightedLru(capacity, (id) => tenants[starts.findLastIndex((start) => start <= id)].entrySize);
    return tenants.map((_, i) => ({ access: (id) => access(starts[i] + id) }));
  }
  if (tenants.some((tenant) => tenant.policy.label !== tenants[0].policy.label)) {
    throw new InputError('the scheme shared needs all tenants to have the same policy');
  }
  const cache: Port = createCache(tenants[0].policy, capacity);
  const orders: NonNullable<Port['order']>[] = tenants.map(() => ({ onEvict: undefined }));
  if (cache.order && reportsEvictions) {
    cache.order.onEvict = (id) => {
      const i = starts.findLastIndex((start) => start <= id);
      orders[i].onEvict?.(id - starts[i]);
    };
  }
  return tenants.map((_, i) => ({
    access: (id, bytes) => cache.access(starts[i] + id, bytes),
    remove: (id) => cache.remove?.(starts[i] + id),
    order: orders[i],
  }));
}

/** A tenant's share of a pool. */
export function pooledPort(share: Share, { keys }: TracedTenant['stream'], salt: number): Port {
  const hashOf = (id: number): number => sampleHash(keys[2 * id], keys[2 * id + 1], salt);
  const order: NonNullable<Port['order']> = { onEvict: undefined };
  share.keeper = order;
  return {
    order,
    access(id, bytes = 1) {
      const isHeld = share.stays.holds(id);
      if (isHeld) share.hit(id);
      else share.miss(hashOf(id));
      if (!isHeld || bytes !== share.weightOf(id)) share.store(id, hashOf(id), bytes);
      return isHeld;
    },
    remove(id) {
      if (share.stays.holds(id)) share.remove(id);
      else share.monitor.superseded(hashOf(id));
    },
  };
}
