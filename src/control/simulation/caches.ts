import { InputError } from '../../base/errors.js';
import { Lists, NONE } from '../../policy/lists.js';
import type { Cache } from '../../policy/policy.js';
import { createCache } from '../../policy/registry.js';
import { entriesIn } from '../tenant-watch.js';
import type { Member } from './workload.js';

/** A tenant's way into a cache, which may be its own or shared. */
export type Port = Pick<Cache, 'access' | 'remove'>;

/** A real cache for each tenant. Shrinking one evicts at once, as the paper's allocator does. */
export class Partitions {
  readonly ports: Cache[];

  constructor(private readonly members: readonly Member[]) {
    this.ports = members.map((member) => createCache(member.policy, 0));
  }

  resize(sizes: readonly number[]): void {
    for (const [i, cache] of this.ports.entries()) cache.resize(entriesIn(this.members[i], sizes[i]));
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
export function sharedPorts(members: readonly Member[], capacity: number): Port[] {
  const starts = [0];
  for (const { stream } of members) starts.push(starts[starts.length - 1] + stream.footprint);
  if (members.some((member) => member.isBeneath)) {
    const access = weightedLru(capacity, (id) => members[starts.findLastIndex((start) => start <= id)].entrySize);
    return members.map((_, i) => ({ access: (id) => access(starts[i] + id) }));
  }
  if (members.some((member) => member.policy.label !== members[0].policy.label)) {
    throw new InputError('the scheme shared needs all tenants to have the same policy');
  }
  const cache = createCache(members[0].policy, capacity);
  return members.map((_, i) => ({ access: (id) => cache.access(starts[i] + id) }));
}
