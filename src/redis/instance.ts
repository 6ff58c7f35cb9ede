import { exists, getKeyIndexes, hasFlag } from '@ioredis/commands';
import type { Redis } from 'ioredis';
import { InputError } from '../base/errors.js';
import { connectRedis, type RedisAddress, redisFault } from '../base/redis.js';

/** The policies under which a full Redis evicts instead of failing writes, and the curve that is nearest to each. */
const CURVE_POLICIES = new Map([
  ['allkeys-lru', 'lru'],
  ['allkeys-lfu', 'lfu'],
  ['allkeys-random', 'fifo'],
]);

/** Fewer keys than this say little about what one takes. */
const FEWEST_KEYS = 20;
const TIMEOUT_MS = 2000;

/** What an instance says of itself. */
export interface Report {
  readonly runId: string;
  readonly policy: string;
  /** `maxmemory`; infinite where that is 0. */
  readonly limit: number;
  /** Bytes in use that are not for keys. */
  readonly overhead: number;
  readonly bytesPerKey: number | undefined;
}

export function parseReport(name: string, info: string): Report {
  const fields = new Map(
    info.split('\r\n').map((line) => [line.slice(0, line.indexOf(':')), line.slice(line.indexOf(':') + 1)]),
  );
  const number = (field: string): number => Number(fields.get(field) ?? 0);
  const eviction = fields.get('maxmemory_policy') ?? 'unknown';
  const policy = CURVE_POLICIES.get(eviction);
  if (!policy) {
    const allowed = [...CURVE_POLICIES.keys()].join(', ');
    throw new InputError(
      `${name}: under maxmemory-policy ${eviction}, writes can fail once it is full; set one of ${allowed}`,
    );
  }
  if (fields.get('role') !== 'master')
    throw new InputError(`${name}: a replica ignores maxmemory; give its primary instead`);
  let keys = 0;
  for (const [field, value] of fields) if (/^db\d+$/.test(field)) keys += Number(/keys=(\d+)/.exec(value)?.[1] ?? 0);
  const uncounted = number('mem_not_counted_for_evict');
  const overhead = number('used_memory_startup') + number('mem_clients_normal') + number('mem_replication_backlog');
  const bytesPerKey =
    keys >= FEWEST_KEYS ? Math.max(1, (number('used_memory') - uncounted - overhead) / keys) : undefined;
  return {
    runId: fields.get('run_id') ?? name,
    policy,
    limit: number('maxmemory') || Number.POSITIVE_INFINITY,
    overhead,
    bytesPerKey,
  };
}

/** Hears of an access to a key. The text is for hashing only, and must never be shown or kept. */
export type KeyListener = (key: string, isWrite: boolean) => void;

function tellKeys([name, ...parameters]: string[], database: string, listener: KeyListener): void {
  const command = name.toLowerCase();
  if (!exists(command)) return;
  const reads = hasFlag(command, 'readonly') || command === 'getex';
  // Writes that only free memory bring nothing into the cache, and a script's own commands are reported one by one.
  if (!reads && !hasFlag(command, 'denyoom')) return;
  for (const index of getKeyIndexes(command, parameters)) listener(`${database} ${parameters[index]}`, !reads);
}

/** One Redis instance under control. */
export class RedisInstance {
  /** The most that its limit can be now. After a change that got no answer, that is the larger of the two. */
  limit: number;
  private monitor: Redis | undefined;

  private constructor(
    readonly name: string,
    private readonly client: Redis,
    public report: Report,
  ) {
    this.limit = report.limit;
  }

  static async connect(address: RedisAddress): Promise<RedisInstance> {
    // A command must fail now or never run: one sent again later could raise a limit when there is no room for it.
    const strict = { enableOfflineQueue: false, autoResendUnfulfilledCommands: false, maxRetriesPerRequest: 0 };
    const client = await connectRedis(address, { ...strict, commandTimeout: TIMEOUT_MS });
    try {
      return new RedisInstance(address.name, client, parseReport(address.name, await client.info()));
    } catch (error) {
      client.disconnect();
      throw error instanceof InputError ? error : new InputError(`${address.name}: INFO failed (${redisFault(error)})`);
    }
  }

  /** Asks it how it is. Returns why it cannot be controlled now, if it cannot. */
  async refresh(): Promise<string | undefined> {
    try {
      this.report = parseReport(this.name, await this.client.info());
      this.limit = this.report.limit;
      return undefined;
    } catch (error) {
      return error instanceof InputError ? error.message : `${this.name} does not answer`;
    }
  }

  async setLimit(bytes: number): Promise<void> {
    if (!(Number.isSafeInteger(bytes) && bytes > 0)) throw new RangeError('a limit of 0 would mean no limit at all');
    this.limit = Math.max(this.limit, bytes);
    await this.client.config('SET', 'maxmemory', bytes);
    this.limit = bytes;
  }

  /** Starts MONITOR, unless it is running. Each time has a connection of its own, which is not retried. */
  async listen(listener: KeyListener): Promise<void> {
    if (this.monitor && this.monitor.status !== 'end') return;
    const monitor = this.client.duplicate({
      monitor: true,
      lazyConnect: false,
      retryStrategy: null,
      enableOfflineQueue: true,
    });
    this.monitor = monitor;
    monitor.on('monitor', (_time: string, words: string[], _source: string, database: string) =>
      tellKeys(words, database, listener),
    );
    try {
      await new Promise((resolve, reject) => {
        monitor.once('monitoring', resolve).on('error', reject).once('end', reject);
        setTimeout(reject, TIMEOUT_MS).unref();
      });
    } catch (error) {
      this.stopListening();
      throw error;
    }
  }

  stopListening(): void {
    this.monitor?.disconnect();
    this.monitor = undefined;
  }

  close(): void {
    this.stopListening();
    this.client.disconnect();
  }
}
