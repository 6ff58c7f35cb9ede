import { clamp, mean, sum } from '../base/statistics.js';
import { scale } from '../curve/sampling/log-histogram.js';
import { evictsOnlyVolatile } from './info.js';
import type { KeyDraw } from './key-draw.js';
import type { KeyFacts, KeyReader } from './key-reader.js';
import type { Banded } from './outlook.js';
import { VolatileSizes } from './pinned.js';
import { survival } from './survival.js';

/** A key as it was first seen. */
type Member = KeyFacts & { readonly idle: number };

interface Draw {
  readonly members: readonly Member[];
  /** The keys that each stands for. */
  readonly weight: number;
  readonly clock: number;
  /** The seconds until its second look; and when it was made, by `performance.now()`. */
  readonly wait: number;
  readonly made: number;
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
 * A panel is a random sample of keys that is looked at twice. If a key idle for 40 s has had its idle time reset at the
 * second look, it was reused at age 40 s. The bytes of all keys younger than that are the least cache in which it hits.
 */
export class Panel {
  /** The draws that have had their second look. */
  rounds = 0;
  readonly volatileSizes = new VolatileSizes();
  /** The share of the keys whose idle times are not their own. */
  sharedShare = 0;
  private readonly bytes = new Float64Array(BINS);
  private readonly uses = new Float64Array(BINS);
  private readonly variances = new Float64Array(BINS);
  private tinyUses = 0;
  private size = PANEL_KEYS;
  private wait = 1;
  private longestTtl = 0;
  private oldest: { idle: number; ttl: number }[] = [];
  private draws: Draw[] = [];
  /** For each key in a draw, by the name that its events have: in how many, and when it was last evicted or missed. */
  private readonly watched = new Map<string, { draws: number; left: number }>();

  /** `longestWait` bounds the seconds between the two looks. */
  constructor(
    private readonly reader: KeyReader,
    private readonly keyDraw: KeyDraw,
    private readonly longestWait: number,
  ) {}

  /** Draws keys for their sizes alone. */
  async survey(): Promise<void> {
    this.volatileSizes.add((await this.reader.facts(await this.keyDraw.draw(PANEL_KEYS)))[0]);
  }

  /** Call this once in each of Redis's seconds, near the middle. With `ranksAll`, keys with no TTL are not set aside. */
  async step(ranksAll: boolean): Promise<void> {
    const { report } = this.reader.instance;
    const age = ({ made }: Draw): number => (performance.now() - made) / 1000;
    // After a stall, one look would have to stand for many uses.
    this.drop((draw) => report.isSaving || age(draw) > 1.2 * draw.wait + 1.3);
    const due = this.draws.filter((draw) => age(draw) > draw.wait - 0.5);
    for (const draw of due) await this.lookAgain(draw);
    this.drop((draw) => due.includes(draw));
    if (report.keys > 0 && !report.isSaving) await this.draw(ranksAll);
  }

  /** A key that is evicted or missed leaves the panel, since its return would pass for a use. */
  leave(name: string): void {
    const watched = this.watched.get(name);
    if (watched) watched.left = performance.now();
  }

  fade(factor: number): void {
    scale(this.bytes, factor);
    scale(this.uses, factor);
    scale(this.variances, factor * factor);
    this.tinyUses *= factor;
    this.rounds *= factor;
    if (factor === 0) this.drop(() => true);
  }

  /** The chance that an evicted key would still be there this much later, and turn a miss into a hit. */
  survival(meanStay: number): (seconds: number) => Banded {
    return survival(this.oldest, { meanStay, longestTtl: this.longestTtl });
  }

  /** Of keys that had been idle for a second or more: all of them, and those that may be counters. */
  usesPerSecond(): number {
    return sum(this.uses.subarray(1)) / (this.rounds || 1);
  }

  tinyUsesPerSecond(): number {
    return this.tinyUses / (this.rounds || 1);
  }

  /** The depth that lies within Redis's present second, and in which uses cannot be told apart. */
  unresolved(): number {
    return (this.bytes[0] + this.bytes[1] / 2) / (sum(this.bytes) || 1);
  }

  /** `hitsPerSecond` is the total. What the panel does not account for came within a second of the use before. */
  reuses(hitsPerSecond: number, readShare: number): Reuse[] {
    const total = sum(this.bytes) || 1;
    const seen = readShare * this.usesPerSecond();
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
    return this.reader.instance.report.keys / (this.size * this.rounds * this.wait);
  }

  private drop(isOver: (draw: Draw) => boolean): void {
    const over = new Set(this.draws.filter(isOver));
    this.draws = this.draws.filter((draw) => !over.has(draw));
    for (const name of [...over].flatMap(({ members }) => members.map(eventName))) {
      const watched = this.watched.get(name);
      if (watched && --watched.draws === 0) this.watched.delete(name);
    }
  }

  private async draw(ranksAll: boolean): Promise<void> {
    const { reader } = this;
    const keys = await this.keyDraw.draw(PANEL_KEYS);
    if (keys.length === 0) return;
    const made = performance.now();
    const [facts, clock] = await reader.facts(keys);
    this.volatileSizes.add(facts);
    const seen = facts.filter((each): each is Member => each.idle !== undefined);
    if (clock === undefined || seen.length < keys.length / 2) return;

    const { report } = reader.instance;
    const setsAside = !ranksAll && evictsOnlyVolatile(report) && !reader.denied.has('pttl');
    const evictable = seen
      .filter(({ ttl, isShared }) => !isShared && (!setsAside || Number.isFinite(ttl)))
      .sort((a, b) => b.idle - a.idle);
    this.size = seen.length;
    this.sharedShare += (mean(seen.map(({ isShared }) => Number(isShared))) - this.sharedShare) / (this.rounds + 1);
    for (const { idle, ttl } of seen) if (Number.isFinite(ttl)) this.longestTtl = Math.max(this.longestTtl, idle + ttl);
    // Without sizes, all keys count alike.
    const usualBytes = mean(seen.flatMap(({ bytes }) => bytes ?? [])) || 1;
    for (const { idle, bytes } of evictable) this.bytes[binOf(idle)] += bytes ?? usualBytes;
    const oldest = evictable.slice(0, Math.ceil(evictable.length / (reader.hasIdleTimes ? 5 : 1)));
    this.oldest = [...this.oldest, ...oldest.map(({ idle, ttl }) => ({ idle, ttl }))].slice(-KEPT_TTLS);
    if (!reader.hasIdleTimes) return;
    // Where keys stay for hours, few are used in any one second.
    const wait = Math.floor(clamp((evictable[evictable.length >> 1]?.idle ?? 0) / 8, 1, this.longestWait));
    this.wait = wait;
    // A key that expires meanwhile, and is stored again, would pass for used.
    const members = evictable.filter(({ ttl }) => ttl > wait + 0.3).sort((a, b) => a.database - b.database);
    for (const name of members.map(eventName)) {
      const { draws = 0, left = 0 } = this.watched.get(name) ?? {};
      this.watched.set(name, { draws: draws + 1, left });
    }
    this.draws.push({ members, weight: report.keys / seen.length, clock, wait, made });
  }

  private async lookAgain(draw: Draw): Promise<void> {
    const { members, weight, clock: then, made } = draw;
    const [replies, clock] = await this.reader.askTimed(members, ({ name }) => [['object', 'idletime', name]]);
    if (clock === undefined || clock <= then || replies.some(([reply]) => reply instanceof Error)) return;
    if (!this.draws.includes(draw)) return;
    const waited = clock - then;
    this.rounds++;
    for (const [i, member] of members.entries()) {
      const [now] = replies[i];
      const hasLeft = (this.watched.get(eventName(member))?.left ?? 0) > made;
      if (typeof now !== 'number' || now >= member.idle + waited || hasLeft) continue;
      const bin = binOf(member.idle + (waited - 1) / 2);
      this.uses[bin] += weight / waited;
      this.variances[bin] += (weight / waited) ** 2;
      if (member.isTiny && bin > 0) this.tinyUses += weight / waited;
    }
  }
}

function eventName({ database, name }: Member): string {
  return `${database} ${name.toString('latin1')}`;
}
