import { clamp, mean, sum } from '../base/statistics.js';
import type { Database } from './info.js';
import { parseInfo } from './info.js';
import type { Key, KeyReader } from './key-reader.js';

/** One command asks for at most this many keys, and this many bytes of names, which fit a client's fixed buffer. */
const PIECE_KEYS = 50;
const PIECE_BYTES = 12_000;
/** A draw ends after this many pieces, as where most keys have expired, or with this many bytes of names. */
const MOST_PIECES = 40;
const MOST_BYTES = 200_000;
/** RANDOMKEY tries keys until one has not expired. A batch may cost this many tries, should every TTL have passed. */
const PIECE_TRIES = 500;
const FEWEST_LASTING = 10;

/** How many RANDOMKEYs are safe together. If every key has a TTL, even one can loop for ever while writes are paused. */
export function safeRandomKeys({ keys, keysWithTtl }: Database): number {
  const lasting = keys - keysWithTtl;
  return lasting > 0 && lasting >= Math.min(keys, FEWEST_LASTING) ? Math.floor((PIECE_TRIES * lasting) / keys) : 0;
}

/** Draws keys without regard to their use. SCAN goes in the order of a hash, so any stretch of it is a fair sample. */
export class KeyDraw {
  /** Whether the last draw left out a database, as RANDOMKEY was not safe there. */
  hasSkipped = false;
  /** The mean length of the names in the last draw that had any. */
  usualName = 0;
  private readonly cursors = new Map<number, string>();
  /** Keys that a SCAN gave beyond what was asked for, as it gives whole buckets. */
  private readonly surplus = new Map<number, number>();
  /** Long names are assumed until some are seen. */
  private nameBytes = PIECE_BYTES / 2;

  constructor(private readonly reader: KeyReader) {}

  /** About `count` keys from all databases, each in proportion to its keys. */
  async draw(count: number): Promise<Key[]> {
    const { instance, denied, home } = this.reader;
    const others = [...instance.report.databases.keys()].filter((database) => database !== home);
    // A command that follows a refused SELECT would run in the wrong database.
    if (others.length > 0 && !denied.has('select')) await this.reader.ask([{ database: others[0] }], () => []);
    const usable = [...instance.report.databases].filter(([database]) => database === home || !denied.has('select'));
    const total = sum(usable.map(([, { keys }]) => keys));
    const most = Math.min(count, total);
    const drawn: Key[] = [];
    this.hasSkipped = false;
    let due = Math.random();
    for (const [database, { keys }] of usable) {
      const before = Math.floor(due);
      due += (most * keys) / total;
      const share = Math.floor(due) - before;
      if (share > 0) drawn.push(...(await this.drawFrom(database, share, share / most)));
    }
    if (drawn.length > 0) this.usualName = mean(drawn.map(({ name }) => name.length));
    return drawn;
  }

  private async drawFrom(database: number, count: number, shareOfAll: number): Promise<Key[]> {
    const wanted = count - (this.surplus.get(database) ?? 0);
    const names: Buffer[] = [];
    let bytes = 0;
    for (let piece = 0; piece < MOST_PIECES * shareOfAll && names.length < wanted; piece++) {
      const size = clamp(Math.floor(PIECE_BYTES / this.nameBytes), 1, Math.min(PIECE_KEYS, wanted - names.length));
      const found = await this.piece(database, size);
      if (!found) break;
      names.push(...found);
      const more = sum(found.map(({ length }) => length));
      if (found.length > 0) this.nameBytes = Math.max(more / found.length, this.nameBytes / 8, 1);
      bytes += more;
      if (bytes > MOST_BYTES * shareOfAll) break;
    }
    this.surplus.set(database, Math.max(0, names.length - wanted));
    // Each look at a key copies its name into Redis's memory.
    return names.filter(({ length }) => length <= 4 * PIECE_BYTES).map((name) => ({ database, name }));
  }

  /** Undefined if there are no more to be had now. */
  private async piece(database: number, size: number): Promise<Buffer[] | undefined> {
    const { reader } = this;
    if (!reader.denied.has('scan')) {
      const cursor = this.cursors.get(database) ?? '0';
      const [[[reply]]] = await reader.ask([{ database }], () => [['scan', cursor, 'count', size]]);
      if (Array.isArray(reply)) this.cursors.set(database, String(reply[0]));
      if (!reader.denied.has('scan')) return Array.isArray(reply) ? reply[1] : undefined;
    }
    if (reader.denied.has('randomkey')) return undefined;
    const [keyspace] = await reader.instance.ask([['info', 'keyspace']]);
    const now = parseInfo('', String(keyspace)).databases.get(database);
    const safe = Math.min(size, now ? safeRandomKeys(now) : 0);
    this.hasSkipped ||= now !== undefined && safe === 0;
    if (safe === 0) return undefined;
    const [[replies]] = await reader.ask([{ database }], () => Array(safe).fill(['randomkey']));
    return replies.every((reply) => Buffer.isBuffer(reply)) ? replies : undefined;
  }
}
