import { messageOf } from '../base/errors.js';
import { isDenial } from '../base/redis.js';
import { fieldsOf } from './info.js';
import type { RedisCommand, RedisInstance } from './instance.js';

export interface Key {
  readonly database: number;
  readonly name: Buffer;
}

/** What a key is like. A size that cannot be had is undefined. */
export interface KeyFacts extends Key {
  readonly bytes: number | undefined;
  /** In seconds; infinite if it has none, or PTTL is refused. */
  readonly ttl: number;
  /** In whole seconds; 0 under LFU, and undefined where it cannot be had. */
  readonly idle: number | undefined;
  /** Whether its value is a small integer. Where keys share such a value, they share its idle time too. */
  readonly isTiny: boolean;
  readonly isShared: boolean;
}

/** The most that a key with an integer takes beside its name, which the allocator rounds up by a quarter at most. */
const TINY_BYTES = 64;

/** Asks about keys of any database, without touching them. */
export class KeyReader {
  /** The commands that the user may not run. */
  readonly denied = new Set<string>();

  constructor(readonly instance: RedisInstance) {}

  get home(): number {
    return this.instance.address.options.db ?? 0;
  }

  get hasIdleTimes(): boolean {
    return !this.instance.report.eviction.endsWith('lfu');
  }

  /** Sends each item's commands to its database. Returns each one's replies, and those of `around`, sent first and last. */
  async ask<T extends { database: number }>(
    items: readonly T[],
    commandsFor: (item: T) => RedisCommand[],
    around?: RedisCommand,
  ): Promise<[replies: unknown[][], first: unknown, last: unknown]> {
    const { mode, isReplica } = this.instance.report;
    const commands: RedisCommand[] = around ? [around] : [];
    // A replica in a cluster sends all readers on to its primary unless it is told this, on each new connection.
    if (mode === 'cluster' && isReplica && !this.denied.has('readonly')) commands.push(['readonly']);
    let selected = this.home;
    const spans = items.map((item) => {
      if (item.database !== selected) commands.push(['select', item.database]);
      selected = item.database;
      return [commands.length, commands.push(...commandsFor(item))];
    });
    if (selected !== this.home) commands.push(['select', this.home]);
    if (around) commands.push(around);
    const replies = commands.length > 0 ? await this.instance.ask(commands) : [];
    for (const [i, [name]] of commands.entries())
      if (isDenial(replies[i]) && !/LFU/.test(messageOf(replies[i]))) this.denied.add(name);
    return [spans.map(([from, to]) => replies.slice(from, to)), replies[0], replies.at(-1)];
  }

  /** As `ask`, with Redis's clock if that stood still meanwhile. Idle times go by it, and it counts whole seconds. */
  async askTimed<T extends { database: number }>(
    items: readonly T[],
    commandsFor: (item: T) => RedisCommand[],
  ): Promise<[replies: unknown[][], clock: number | undefined]> {
    const [replies, ...infos] = await this.ask(items, commandsFor, ['info', 'server']);
    const [before, after] = infos.map((info) =>
      Number(fieldsOf(String(info)).get('lru_clock') ?? Math.floor(Date.now() / 1000)),
    );
    return [replies, before === after ? before : undefined];
  }

  /** The facts of those keys that are still there, and the clock as from `askTimed`. */
  async facts(keys: readonly Key[]): Promise<[KeyFacts[], clock: number | undefined]> {
    const streams = await this.streamsAmong(keys);
    const [replies, clock] = await this.askTimed(keys, (key) => [
      ['pttl', key.name],
      ...(this.hasIdleTimes ? [['object', 'idletime', key.name] as RedisCommand] : []),
      ...(streams.has(key) ? [] : [['memory', 'usage', key.name] as RedisCommand]),
    ]);
    const facts = keys.flatMap((key, i) => {
      const [ttlMs, idle, bytes] = this.hasIdleTimes ? replies[i] : [replies[i][0], 0, replies[i][1]];
      const isGone = ttlMs === -2 || idle === null || bytes === null;
      if (isGone || replies[i].some((reply) => reply instanceof Error && !isDenial(reply))) return [];
      return {
        ...key,
        bytes: typeof bytes === 'number' ? bytes : undefined,
        ttl: typeof ttlMs === 'number' && ttlMs >= 0 ? ttlMs / 1000 : Number.POSITIVE_INFINITY,
        idle: typeof idle === 'number' ? idle : undefined,
        isTiny: typeof bytes !== 'number' || bytes <= TINY_BYTES + 1.25 * key.name.length,
        isShared: false,
      };
    });
    const tiny = this.hasIdleTimes && !this.denied.has('object') ? facts.filter(({ isTiny }) => isTiny) : [];
    const [counts] = await this.ask(tiny, ({ name }) => [['object', 'refcount', name]]);
    for (const [i, each] of tiny.entries()) each.isShared = Number(counts[i][0]) > 1 << 30;
    return [facts, clock];
  }

  /** MEMORY USAGE walks every consumer of a stream, and some applications leave millions behind. */
  private async streamsAmong(keys: readonly Key[]): Promise<Set<Key>> {
    if (![...this.instance.report.commands].some((name) => /^x(readgroup|group|claim|autoclaim)/.test(name)))
      return new Set();
    const [encodings] = await this.ask(keys, ({ name }) => [['object', 'encoding', name]]);
    return new Set(keys.filter((_, i) => encodings[i][0] instanceof Error || String(encodings[i][0]) === 'stream'));
  }
}
