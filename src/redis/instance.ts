import type { Redis } from 'ioredis';
import { InputError } from '../base/errors.js';
import type { RedisAddress } from '../base/redis.js';
import { connectRedis, isRefusal, redisFault } from '../base/redis.js';
import type { Info } from './info.js';
import { combined, NO_COUNTS, parseInfo } from './info.js';

export const TIMEOUT_MS = 2000;

export type RedisCommand = [name: string, ...words: (string | number | Buffer)[]];

/** One Redis instance, and the connection on which it is asked things. */
export class RedisInstance {
  /** The most that its limit can be now. After a change that got no answer, that is the larger of the two. */
  limit: number;
  /** What others have done since lpca connected. It runs on through restarts, and leaves out lpca's own look-ups. */
  counts = NO_COUNTS;
  private own = { hits: 0, misses: 0 };
  private turn: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly address: RedisAddress,
    private readonly client: Redis,
    public report: Info,
  ) {
    this.limit = report.limit;
  }

  get name(): string {
    return this.address.name;
  }

  static async connect(address: RedisAddress): Promise<RedisInstance> {
    // A command must fail now or never run: one sent again later could raise a limit when there is no room for it.
    const strict = { enableOfflineQueue: false, autoResendUnfulfilledCommands: false, maxRetriesPerRequest: 0 };
    const client = await connectRedis(address, { ...strict, commandTimeout: TIMEOUT_MS });
    try {
      return new RedisInstance(address, client, await reportOf(address.name, client));
    } catch (error) {
      client.disconnect();
      throw new InputError(`${address.name}: INFO failed (${redisFault(error)}); the user needs it`);
    }
  }

  /** Asks it how it is. Returns whether it answered. */
  refresh(): Promise<boolean> {
    return this.inTurn(async () => {
      const report = await reportOf(this.name, this.client).catch(() => undefined);
      if (!report) return false;
      // Counters that fall were reset.
      const isSame =
        report.runId === this.report.runId &&
        report.counters.hits >= this.report.counters.hits &&
        report.counters.misses >= this.report.counters.misses;
      const before = isSame ? this.report.counters : NO_COUNTS;
      const since = combined(
        report.counters,
        { ...before, hits: before.hits + this.own.hits, misses: before.misses + this.own.misses },
        (now, then) => Math.max(0, now - then),
      );
      this.counts = combined(this.counts, since, (a, b) => a + b);
      this.own = { hits: 0, misses: 0 };
      this.report = report;
      this.limit = report.limit;
      return true;
    });
  }

  /** Sends commands together. Each reply is a value or an Error. */
  ask(commands: readonly RedisCommand[]): Promise<unknown[]> {
    return this.inTurn(async () => {
      const pipeline = this.client.pipeline();
      for (const [name, ...words] of commands) pipeline.callBuffer(name, ...words);
      const replies = (
        (await pipeline.exec().catch(() => undefined)) ?? commands.map(() => [new Error('no answer')])
      ).map(([error, value]) => error ?? value);
      // These count as reads of their keys, though they do not touch them.
      for (const [i, [name]] of commands.entries()) {
        if ((name === 'object' || name === 'pttl') && !(replies[i] instanceof Error))
          this.noteOwn(replies[i] === null || replies[i] === -2 ? 'misses' : 'hits');
      }
      return replies;
    });
  }

  noteOwn(counter: 'hits' | 'misses'): void {
    this.own[counter]++;
  }

  /** Undefined if CONFIG GET is refused. */
  async setting(name: string): Promise<string | undefined> {
    const [reply] = await this.ask([['config', 'get', name]]);
    const value =
      reply instanceof Error || !reply ? undefined : Array.isArray(reply) ? reply[1] : Object.values(reply)[0];
    return value?.toString();
  }

  async set(name: string, value: string | number): Promise<void> {
    const [reply] = await this.ask([['config', 'set', name, value]]);
    if (reply instanceof Error) throw reply;
  }

  async setLimit(bytes: number): Promise<void> {
    if (!(Number.isSafeInteger(bytes) && bytes > 0)) throw new RangeError('a limit of 0 would mean no limit at all');
    try {
      await this.set('maxmemory', bytes);
      this.limit = bytes;
    } catch (error) {
      if (!isRefusal(error)) this.limit = Math.max(this.limit, bytes);
      throw error;
    }
  }

  close(): void {
    this.client.disconnect();
  }

  /** One exchange at a time, so that every report falls cleanly before or after each of lpca's own look-ups. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(work);
    this.turn = result.catch(() => undefined);
    return result;
  }
}

async function reportOf(name: string, client: Redis): Promise<Info> {
  const [usual, commands] = await Promise.all([client.info(), client.info('commandstats').catch(() => '')]);
  return parseInfo(name, `${usual}\r\n${commands}`);
}
