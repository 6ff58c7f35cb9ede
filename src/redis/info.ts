import { sum } from '../base/statistics.js';
import type { Calls } from './commands.js';
import { NO_CALLS, tallyCalls } from './commands.js';

export interface Database {
  readonly keys: number;
  readonly keysWithTtl: number;
}

/** What an instance says of itself in INFO. Sizes are bytes. */
export interface Info extends Database {
  readonly runId: string;
  /** `standalone`, `cluster` or `sentinel`. */
  readonly mode: string;
  readonly eviction: string;
  readonly isReplica: boolean;
  /** The ids of its replication history, which a primary shares with its replicas. */
  readonly histories: readonly string[];
  /** Whether it is a replica that its primary is feeding; and how many replicas it feeds itself. */
  readonly isFed: boolean;
  readonly replicas: number;
  readonly isLoading: boolean;
  /** `maxmemory`; infinite where that is 0. */
  readonly limit: number;
  /** What counts towards the limit, and the part of that which is not for keys. */
  readonly used: number;
  readonly overhead: number;
  /** What the process holds of the machine's memory. */
  readonly resident: number;
  readonly databases: ReadonlyMap<number, Database>;
  /** Its own clock, in seconds. */
  readonly time: number;
  /** While it saves, it does not note when keys are used. */
  readonly isSaving: boolean;
  readonly largestBuffer: number;
  /** The patterns that its clients have subscribed to. */
  readonly patterns: number;
  /** The commands that it has run since it started, such as `get` and `client|no-touch`. */
  readonly commands: ReadonlySet<string>;
  readonly counters: Counters;
}

/** What has happened since the instance started, or between two reports. */
export interface Counters extends Calls {
  readonly hits: number;
  readonly misses: number;
  readonly evicted: number;
  readonly expired: number;
}

export const NO_COUNTS: Counters = { ...NO_CALLS, hits: 0, misses: 0, evicted: 0, expired: 0 };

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

const OVERHEADS = [
  'used_memory_startup',
  'used_memory_scripts',
  'mem_clients_normal',
  'mem_replication_backlog',
  'mem_cluster_links',
];

export function parseInfo(name: string, info: string): Info {
  const fields = fieldsOf(info);
  const number = (field: string): number => Number(fields.get(field) ?? 0);
  const part = (value: string, label: string): number =>
    Number(new RegExp(`(?:^|,)${label}=(\\d+)`).exec(value)?.[1] ?? 0);
  const databases = new Map<number, Database>();
  const commands: [string, number, number][] = [];
  for (const [field, value] of fields) {
    if (/^db\d+$/.test(field))
      databases.set(Number(field.slice(2)), { keys: part(value, 'keys'), keysWithTtl: part(value, 'expires') });
    if (field.startsWith('cmdstat_'))
      commands.push([field.slice(8), part(value, 'calls'), part(value, 'rejected_calls')]);
  }
  return {
    runId: fields.get('run_id') ?? name,
    mode: fields.get('redis_mode') ?? fields.get('server_mode') ?? 'standalone',
    eviction: fields.get('maxmemory_policy') ?? 'unknown',
    isReplica: (fields.get('role') ?? 'master') !== 'master',
    histories: ['master_replid', 'master_replid2']
      .flatMap((id) => fields.get(id) ?? [])
      .filter((id) => /[^0]/.test(id)),
    isFed: fields.get('master_link_status') === 'up',
    replicas: number('connected_slaves'),
    isLoading: number('loading') > 0,
    limit: number('maxmemory') || Number.POSITIVE_INFINITY,
    used: number('used_memory') - number('mem_not_counted_for_evict'),
    overhead: sum(OVERHEADS.map(number)),
    resident: number('used_memory_rss'),
    databases,
    keys: sum([...databases.values()].map(({ keys }) => keys)),
    keysWithTtl: sum([...databases.values()].map(({ keysWithTtl }) => keysWithTtl)),
    time: (number('server_time_usec') || 1000 * Date.now()) / 1e6,
    isSaving: number('rdb_bgsave_in_progress') + number('aof_rewrite_in_progress') > 0,
    largestBuffer: number('client_recent_max_output_buffer'),
    patterns: number('pubsub_patterns'),
    commands: new Set(commands.filter(([, calls]) => calls > 0).map(([command]) => command)),
    counters: {
      ...tallyCalls(commands),
      hits: number('keyspace_hits'),
      misses: number('keyspace_misses'),
      evicted: number('evicted_keys'),
      expired: number('expired_keys'),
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
