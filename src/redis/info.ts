import { exists, hasFlag } from '@ioredis/commands';
import { sum } from '../base/statistics.js';

/** What an instance says of itself in INFO. Sizes are bytes. */
export interface Info {
  readonly runId: string;
  readonly eviction: string;
  readonly isReplica: boolean;
  /** `maxmemory`; infinite where that is 0. */
  readonly limit: number;
  /** What counts towards the limit, and the part of that which is not for keys. */
  readonly used: number;
  readonly overhead: number;
  /** What the process holds of the machine's memory. */
  readonly resident: number;
  /** By database. */
  readonly keysIn: ReadonlyMap<number, number>;
  readonly keys: number;
  readonly keysWithTtl: number;
  /** Its own clock, in seconds. */
  readonly time: number;
  /** While it saves, it does not note when keys are used. */
  readonly isSaving: boolean;
  readonly largestBuffer: number;
  readonly counters: Counters;
}

/** What has happened since the instance started, or between two reports. */
export interface Counters {
  readonly hits: number;
  readonly misses: number;
  readonly evicted: number;
  readonly expired: number;
  readonly writes: number;
}

export const NO_COUNTS: Counters = { hits: 0, misses: 0, evicted: 0, expired: 0, writes: 0 };

export function combined(a: Counters, b: Counters, combine: (a: number, b: number) => number): Counters {
  return Object.fromEntries(
    Object.entries(a).map(([name, value]) => [name, combine(value, b[name as keyof Counters])]),
  ) as unknown as Counters;
}

export function fieldsOf(info: string): Map<string, string> {
  return new Map(
    info.split('\r\n').map((line) => [line.slice(0, line.indexOf(':')), line.slice(line.indexOf(':') + 1)]),
  );
}

export function parseInfo(name: string, info: string): Info {
  const fields = fieldsOf(info);
  const number = (field: string): number => Number(fields.get(field) ?? 0);
  const part = (value: string, label: string): number =>
    Number(new RegExp(`(?:^|,)${label}=(\\d+)`).exec(value)?.[1] ?? 0);
  const keysIn = new Map<number, number>();
  let [keysWithTtl, writes] = [0, 0];
  for (const [field, value] of fields) {
    if (/^db\d+$/.test(field)) {
      keysIn.set(Number(field.slice(2)), part(value, 'keys'));
      keysWithTtl += part(value, 'expires');
    }
    const command = /^cmdstat_([^|]+)$/.exec(field)?.[1];
    if (command && exists(command) && hasFlag(command, 'denyoom')) writes += part(value, 'calls');
  }
  return {
    runId: fields.get('run_id') ?? name,
    eviction: fields.get('maxmemory_policy') ?? 'unknown',
    isReplica: (fields.get('role') ?? 'master') !== 'master',
    limit: number('maxmemory') || Number.POSITIVE_INFINITY,
    used: number('used_memory') - number('mem_not_counted_for_evict'),
    overhead: sum(
      ['used_memory_startup', 'mem_clients_normal', 'mem_replication_backlog', 'mem_cluster_links'].map(number),
    ),
    resident: number('used_memory_rss'),
    keysIn,
    keys: sum(keysIn.values()),
    keysWithTtl,
    time: (number('server_time_usec') || 1000 * Date.now()) / 1e6,
    isSaving: number('rdb_bgsave_in_progress') + number('aof_rewrite_in_progress') > 0,
    largestBuffer: number('client_recent_max_output_buffer'),
    counters: {
      hits: number('keyspace_hits'),
      misses: number('keyspace_misses'),
      evicted: number('evicted_keys'),
      expired: number('expired_keys'),
      writes,
    },
  };
}

/** Fewer keys than this say little about what one takes. */
const FEWEST_KEYS = 20;

export function bytesPerKey({ keys, used, overhead }: Info): number | undefined {
  return keys >= FEWEST_KEYS ? Math.max(1, (used - overhead) / keys) : undefined;
}

export function evictsOnlyVolatile({ eviction }: Info): boolean {
  return eviction.startsWith('volatile-');
}
