import { messageOf } from '../base/errors.js';
import { isRefusal } from '../base/redis.js';
import { clamp, sum } from '../base/statistics.js';
import { scale } from '../curve/sampling/log-histogram.js';

import { evictsOnlyVolatile, fieldsOf } from './info.js';
import type { RedisCommand, RedisInstance } from './instance.js';
import type { Banded } from './outlook.js';
import { survival } from './survival.js';

/** A key as it was first seen. */
interface Member {
  readonly database: number;
  readonly key: Buffer;
  readonly idle: number;
}

interface Draw {
  /** By the name that its events have. One that is evicted or missed leaves, since its return would pass for a use. */
  readonly members: Map<string, Member>;
  /** The keys that each stands for. */
  readonly weight: number;
  readonly clock: number;
  /** Until its second look. */
  steps: number;
}

const PANEL_KEYS = 200;
/** The keys whose TTLs are kept, to tell how long an evicted one would have lived. */
const KEPT_TTLS = 400;
/** Idle times have a bin for each second up to this, and then eight for each doubling. */
const EXACT = 16;
const BINS = EXACT + 8 * 21;
const PIECES = 8;

function binOf(idle: number): number {
  return Math.min(BINS - 1, Math.floor(idle < EXACT ? idle : EXACT + 8 * Math.log2(idle / EXACT)));
}

/** Uses at some depth: the share of the evictable bytes that were used more lately. */
export interface Reuse {
  readonly depth: number;
  readonly perSecond: number;
  /** Of `perSecond`. */
  readonly variance: number;
}

/**
 * Draws keys at random, and looks at them again a little later: an idle time that was reset is a use at that age.
 * Bytes by age then say how deep in the order of eviction each use lay.
 */
export class Panel {
  /** Which of its commands are refused; and whether this policy keeps no idle times. */
  readonly refused = new Set<string>();
  hasIdleTimes = true;
  /** The draws that have had their second look. */
  rounds = 0;
  private readonly bytes = new Float64Array(BINS);
  private readonly uses = new Float64Array(BINS);
  private readonly variances = new Float64Array(BINS);
  private pinnedBytes = 0;
  private seen = 0;
  private wait = 1;
  private longestTtl = 0;
  private oldest: { idle: number; ttl: number }[] = [];
  private draws: Draw[] = [];

  /** `longestWait` bounds the seconds between the two looks. */
  constructor(
    private readonly instance: RedisInstance,
    private readonly longestWait: number,
  ) {}

  /** Call this once in each of Redis's seconds, near the middle. */
  async step(): Promise<void> {
    const { report } = this.instance;
    this.hasIdleTimes = !report.eviction.endsWith('lfu');
    if (report.isSaving) this.draws = [];
    const due = this.draws.filter((draw) => --draw.steps <= 0);
    for (const draw of due) await this.lookAgain(draw);
    this.draws = this.draws.filter((draw) => !due.includes(draw));
    if (report.keys > 0 && !report.isSaving) await this.draw();
  }

  leave(name: string): void {
    for (const { members } of this.draws) members.delete(name);
  }

  fade(factor: number): void {
    scale(this.bytes, factor);
    scale(this.uses, factor);
    scale(this.variances, factor * factor);
    this.pinnedBytes *= factor;
    this.seen *= factor;
    this.rounds *= factor;
    if (factor === 0) this.draws = [];
  }

  /** Undefined until it has seen enough keys. */
  evictableShare(): number | undefined {
    return this.seen >= PANEL_KEYS / 2 ? 1 - this.pinnedBytes / (this.pinnedBytes + sum(this.bytes)) : undefined;
  }

  /** The chance that an evicted key would still be there this much later, and turn a miss into a hit. */
  survival(seconds: number, meanStay: number): Banded {
    return survival(this.oldest, { seconds, meanStay, longestTtl: this.longestTtl });
  }

  /** The depth that lies within Redis's present second, and in which uses cannot be told apart. */
  unresolved(): number {
    return (this.bytes[0] + this.bytes[1] / 2) / (sum(this.bytes) || 1);
  }

  /** `hitsPerSecond` is the total. What the panel does not account for came within a second of the use before. */
  reuses(hitsPerSecond: number, readShare: number): Reuse[] {
    const total = sum(this.bytes) || 1;
    const seen = (readShare * sum(this.uses.subarray(1))) / this.rounds;
    const factor = (readShare / this.rounds) * Math.min(1, hitsPerSecond / (seen || 1));
    const reuses: Reuse[] = [];
    // A key that was idle for k seconds, and is used within the next, is used between the ages k and k + 1.
    let depth = this.unresolved();
    for (let bin = 1; bin < BINS; bin++) {
      const width = (this.bytes[bin] + (this.bytes[bin + 1] ?? 0)) / 2 / total;
      for (let piece = 0; this.uses[bin] > 0 && piece < PIECES; piece++) {
        reuses.push({
          depth: depth + (width * (piece + 0.5)) / PIECES,
          perSecond: (factor * this.uses[bin]) / PIECES,
          variance: (factor ** 2 * this.variances[bin]) / PIECES,
        });
      }
      depth += width;
    }
    // Those are taken to thin out with depth, down to the density that follows them.
    const quick = Math.max(0, hitsPerSecond - seen);
    const next = (factor * this.uses[1] * 2 * total) / (this.bytes[1] + this.bytes[2] || 1);
    const power = clamp((next * this.unresolved()) / (quick || 1), 0.02, 1);
    for (let piece = 0; piece < 4 * PIECES; piece++) {
      const [from, to] = [piece, piece + 1].map((edge) => edge / (4 * PIECES));
      reuses.push({
        depth: (this.unresolved() * (from + to)) / 2,
        perSecond: quick * (to ** power - from ** power),
        variance: 0,
      });
    }
    return reuses;
  }

  /** The uses a second that one more in the panel would add. */
  grain(): number {
    return this.instance.report.keys / (PANEL_KEYS * this.rounds * this.wait);
  }

  /** Asks about keys of any databases. Returns each one's replies, and Redis's clock if that stood still meanwhile. */
  private async ask<T extends { database: number }>(
    items: readonly T[],
    commandsFor: (item: T) => RedisCommand[],
  ): Promise<[unknown[][], number | undefined]> {
    const home = this.instance.address.options.db ?? 0;
    const commands: RedisCommand[] = [['info', 'server']];
    let selected = home;
    const spans = items.map((item) => {
      if (item.database !== selected) commands.push(['select', item.database]);
      selected = item.database;
      return [commands.length, commands.push(...commandsFor(item))];
    });
    if (selected !== home) commands.push(['select', home]);
    const replies = await this.instance.ask([...commands, ['info', 'server']]);
    for (const [i, [name]] of commands.entries())
      if (isRefusal(replies[i]) && !/LFU/.test(messageOf(replies[i]))) this.refused.add(name);
    // Idle times go by this clock, which counts whole seconds.
    const [before, after] = [replies[0], replies.at(-1)].map((info) =>
      Number(fieldsOf(String(info)).get('lru_clock') ?? Math.floor(Date.now() / 1000)),
    );
    return [spans.map(([from, to]) => replies.slice(from, to)), before === after ? before : undefined];
  }

  private async draw(): Promise<void> {
    const { report, address } = this.instance;
    const usable = [...report.keysIn].filter(
      ([database]) => !this.refused.has('select') || database === (address.options.db ?? 0),
    );
    const keys = sum(usable.map(([, count]) => count));
    let drawn = Math.random();
    const slots = usable.flatMap(([database, count]) => {
      const before = Math.floor(drawn);
      drawn += (Math.min(PANEL_KEYS, 4 * keys) * count) / keys;
      return Array.from({ length: Math.floor(drawn) - before }, () => ({ database }));
    });
    const [names] = await this.ask(slots, () => [['randomkey']]);
    const found = slots.flatMap(({ database }, i) =>
      Buffer.isBuffer(names[i][0]) ? { database, key: names[i][0] } : [],
    );
    const [replies, clock] = await this.ask(found, ({ key }) => [
      ['memory', 'usage', key],
      ['pttl', key],
      ...(this.hasIdleTimes ? [['object', 'idletime', key] as RedisCommand] : []),
    ]);
    const seen = found.flatMap((each, i) => {
      const [bytes, ttlMs, idle = 0] = replies[i];
      // Without sizes, all keys count alike.
      const isKnown = typeof idle === 'number' && ttlMs !== -2 && bytes !== null;
      return isKnown
        ? {
            ...each,
            idle,
            bytes: typeof bytes === 'number' ? bytes : 1,
            ttl: typeof ttlMs === 'number' && ttlMs >= 0 ? ttlMs / 1000 : Number.POSITIVE_INFINITY,
          }
        : [];
    });
    if (clock === undefined || seen.length < found.length / 2 || seen.length === 0) return;

    const isPinned = (ttl: number): boolean =>
      evictsOnlyVolatile(report) && ttl === Number.POSITIVE_INFINITY && !this.refused.has('pttl');
    const evictable = seen.filter(({ ttl }) => !isPinned(ttl)).sort((a, b) => b.idle - a.idle);
    this.seen += seen.length;
    for (const { idle, ttl } of seen) if (Number.isFinite(ttl)) this.longestTtl = Math.max(this.longestTtl, idle + ttl);
    this.pinnedBytes += sum(seen.map(({ ttl, bytes }) => (isPinned(ttl) ? bytes : 0)));
    for (const { idle, bytes } of evictable) this.bytes[binOf(idle)] += bytes;
    const oldest = evictable.slice(0, Math.ceil(evictable.length / (this.hasIdleTimes ? 5 : 1)));
    this.oldest = [...this.oldest, ...oldest.map(({ idle, ttl }) => ({ idle, ttl }))].slice(-KEPT_TTLS);
    if (!this.hasIdleTimes) return;
    // Where keys stay for hours, few are used in any one second.
    const wait = Math.floor(clamp((evictable[evictable.length >> 1]?.idle ?? 0) / 8, 1, this.longestWait));
    this.wait = wait;
    const members = new Map<string, Member>();
    for (const [i, member] of evictable.entries()) {
      const name = `${member.database} ${member.key.toString('latin1')}`;
      // A key that expires meanwhile, and is stored again, would pass for used.
      if (member.ttl > wait + 0.3) members.set(members.has(name) ? `${name} ${i}` : name, member);
    }
    this.draws.push({ members, weight: report.keys / seen.length, clock, steps: wait });
  }

  private async lookAgain({ members, weight, clock: then }: Draw): Promise<void> {
    const listed = [...members].sort(([, a], [, b]) => a.database - b.database);
    const [replies, clock] = await this.ask(
      listed.map(([, member]) => member),
      ({ key }) => [['object', 'idletime', key]],
    );
    if (clock === undefined || clock <= then || replies.some(([reply]) => reply instanceof Error)) return;
    const waited = clock - then;
    this.rounds++;
    for (const [i, [name, { idle }]] of listed.entries()) {
      const [now] = replies[i];
      if (typeof now !== 'number' || now >= idle + waited || !members.has(name)) continue;
      const bin = binOf(idle + (waited - 1) / 2);
      this.uses[bin] += weight / waited;
      this.variances[bin] += (weight / waited) ** 2;
    }
  }
}
