import type { Redis } from 'ioredis';
import { InputError } from '../base/errors.js';
import type { RedisAddress } from '../base/redis.js';
import { connectRedis, isDenial, isRefusal, passingTrouble, redisFault } from '../base/redis.js';
import { clamp } from '../base/statistics.js';
import type { Counters, Info } from './info.js';
import { combined, NO_COUNTS, parseInfo } from './info.js';

export const TIMEOUT_MS = 2000;

export type RedisCommand = [name: string, ...words: (string | number | Buffer)[]];

/** What lpca's own look-ups have added to an instance's counters. */
interface Own {
  objects: number;
  pttls: number;
  misses: number;
  /** XREADs of a stream that does not exist, which lpca sends to a replica in place of WAIT. */
  streamReads: number;
}

const noOwn = (): Own => ({ objects: 0, pttls: 0, misses: 0, streamReads: 0 });

/** Takes out what probes have added: this one's, and that of any other lpca, which sends no PTTL without an OBJECT. */
export function withoutProbes(since: Counters, own: Own = noOwn()): Counters {
  const others = Math.max(0, since.objects - own.objects);
  const pttls = own.pttls + clamp(since.pttls - own.pttls, 0, others);
  const probes = {
    hits: own.objects + others + pttls - own.misses,
    misses: own.misses + own.streamReads,
    peeks: pttls,
    touches: own.streamReads,
  };
  return combined(since, { ...NO_COUNTS, ...probes }, (all, part) => Math.max(0, all - part));
}

/** One Redis instance, and the connection on which it is asked things. */
export class RedisInstance {
  /** The most that its limit can be now. After a change that got no answer, that is the larger of the two. */
  limit: number;
  /** What others have done since lpca connected. It runs on through restarts, and leaves out lpca's own look-ups. */
  counts = NO_COUNTS;
  /** Whether it answered when it was last asked how it is. */
  isUp = true;
  /** How often a flush has taken a good part of its keys. */
  emptied = 0;
  /** The limits that it may have by lpca's doing, or had when it started or was first seen. */
  private expected: number[];
  private own = noOwn();
  private turn: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly address: RedisAddress,
    private readonly client: Redis,
    public report: Info,
  ) {
    this.limit = report.limit;
    this.expected = [report.limit];
  }

  get name(): string {
    return this.address.name;
  }

  /** Whether someone else has set its limit. */
  get isOverruled(): boolean {
    return !this.expected.includes(this.limit);
  }

  static async connect(address: RedisAddress): Promise<RedisInstance> {
    const { name } = address;
    // A command must fail now or never run: one sent again later could raise a limit when there is no room for it.
    const strict = { enableOfflineQueue: false, autoResendUnfulfilledCommands: false, maxRetriesPerRequest: 0 };
    const client = await connectRedis(address, { ...strict, enableReadyCheck: false, commandTimeout: TIMEOUT_MS });
    try {
      const report = await reportOf(name, client).catch((error: unknown) => {
        const fault = redisFault(error);
        const remedy = isDenial(error) ? 'the user needs it' : fault === 'NOAUTH' ? 'give the password' : 'try again';
        throw new InputError(`${name}: INFO failed (${fault}); ${passingTrouble(fault) ?? remedy}`);
      });
      if (report.mode === 'sentinel')
        throw new InputError(
          `${name} is a Sentinel, which holds no keys; give the primary and its replicas, which SENTINEL MASTERS and SENTINEL REPLICAS list`,
        );
      if (report.isLoading) throw new InputError(`${name}: ${passingTrouble('LOADING')}`);
      return new RedisInstance(address, client, report);
    } catch (error) {
      client.disconnect();
      throw error;
    }
  }

  /** Asks it how it is. Returns whether it answered. */
  refresh(): Promise<boolean> {
    return this.inTurn(async () => {
      const report = await reportOf(this.name, this.client).catch(() => undefined);
      this.isUp = report !== undefined && !report.isLoading;
      if (!report || !this.isUp) return false;
      const isRestarted = report.runId !== this.report.runId;
      // Counters that fall were reset.
      const isSame =
        !isRestarted &&
        report.counters.hits >= this.report.counters.hits &&
        report.counters.misses >= this.report.counters.misses;
      const since = combined(report.counters, isSame ? this.report.counters : NO_COUNTS, (now, then) => now - then);
      this.counts = combined(this.counts, withoutProbes(since, this.own), (a, b) => a + b);
      if (since.flushes > 0 && report.keys < 0.8 * this.report.keys) this.emptied++;
      this.own = noOwn();
      this.report = report;
      this.limit = report.limit;
      if (isRestarted) this.expected = [report.limit];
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
      // These count as reads of their keys, though they do not touch them. One that timed out still runs, later.
      for (const [i, [name]] of commands.entries()) {
        const reply = replies[i];
        if ((name !== 'object' && name !== 'pttl') || (reply instanceof Error && !/timed out/.test(reply.message)))
          continue;
        this.own[name === 'object' ? 'objects' : 'pttls']++;
        if (reply === null || reply === -2) this.own.misses++;
      }
      return replies;
    });
  }

  noteStreamRead(): void {
    this.own.streamReads++;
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
    this.expected.push(bytes);
    try {
      await this.set('maxmemory', bytes);
      this.limit = bytes;
      this.expected = [bytes];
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
  const [usual, commands] = await Promise.all([client.info(), client.info('commandstats').catch(withoutSection)]);
  return parseInfo(name, `${usual}\r\n${commands}`);
}

/** If a failed INFO left the command counts empty, the next difference would cover the server's whole uptime. */
function withoutSection(error: unknown): string {
  if (isRefusal(error) && !passingTrouble(redisFault(error))) return '';
  throw error;
}
