import { grown } from '../../base/grown.js';
import { HASH_RANGE } from '../../trace/keys/key.js';
import { type AgeCounts, BIN_STARTS, binOf, GHOSTS, MAX_AGE } from './age-counts.js';

// A ghost is a row. Its weight is 0 once its stay has ended.
const HASH = 0;
const KIND = 1;
/** Its tenant's clock at its last use. */
const USED_AT = 2;
const WEIGHT = 3;
/** When it would have expired. */
const DEADLINE = 4;
const ROW = 5;

/** The share of its limit to which a full sample is thinned. */
const KEPT = 0.7;

/** What a sample needs of its monitor. */
export interface Haunted {
  readonly clock: number;
  readonly kinds: readonly (AgeCounts | undefined)[];
  ghostLimit(): number;
}

/**
 * Follows evicted entries by their keys' hashes, to see what more cache would have gained. The young are all followed,
 * and of those twice as old half as many. So the relative error is about the same at every size of cache.
 */
export class GhostSample {
  /** The rows in use. */
  size = 0;
  private rows = new Float64Array(8 * ROW);
  /** An open-addressed index: a row's number plus one, or 0. */
  private slots = new Int32Array(16);
  /** Up to this age, all are followed. */
  private allUpTo = MAX_AGE;
  /** No ghost has a higher hash, so most misses need no look-up. */
  private highest = -1;

  constructor(
    private readonly monitor: Haunted,
    private readonly now: () => number,
  ) {}

  /** It is followed only if its hash is low enough for its age. */
  offer(hash: number, kind: number, usedAt: number, weight: number, deadline: number): void {
    const age = this.monitor.clock - usedAt;
    if (age >= this.lastAge(hash)) return;
    this.end(hash);
    const at = ROW * this.size++;
    if (at === this.rows.length) this.rows = grown(this.rows, at + ROW);
    const { rows } = this;
    rows[at + HASH] = hash;
    rows[at + KIND] = kind;
    rows[at + USED_AT] = usedAt;
    rows[at + WEIGHT] = weight;
    rows[at + DEADLINE] = deadline;
    this.countsOf(at).add(GHOSTS, age, -weight);
    if (this.size >= this.monitor.ghostLimit()) this.fold(1);
    else if (2 * this.size > this.slots.length) this.reindex();
    else this.index(this.size - 1);
  }

  /** Ends the stay of the key's ghost, and returns whether it had one. With `gainOf`, it ends in a reuse. */
  end(hash: number, gainOf?: (weight: number) => number): boolean {
    if (hash > this.highest) return false;
    const { rows } = this;
    const at = ROW * (this.slots[this.slotOf(hash)] - 1);
    if (at < 0 || rows[at + WEIGHT] === 0) return false;
    const weight = rows[at + WEIGHT];
    const deadline = rows[at + DEADLINE];
    const age = this.monitor.clock - rows[at + USED_AT];
    const lastAge = this.lastAge(hash);
    rows[at + WEIGHT] = 0;
    if (gainOf && age < lastAge && (deadline === Number.POSITIVE_INFINITY || deadline >= this.now()))
      this.countsOf(at).addReuse(GHOSTS, age, weight, gainOf(weight));
    else this.countsOf(at).add(GHOSTS, Math.min(age, lastAge), weight);
    return true;
  }

  /** Counts the stays so far, and lets ghosts go to keep within the limit. With room, `growth` times as many are taken. */
  fold(growth: number): void {
    const { rows, monitor } = this;
    const { clock } = monitor;
    const now = this.now();
    let alive = 0;
    for (let at = 0; at < ROW * this.size; at += ROW) {
      if (rows[at + WEIGHT] === 0) continue;
      const counts = this.countsOf(at);
      const age = clock - rows[at + USED_AT];
      const lastAge = this.lastAge(rows[at + HASH]);
      counts.add(GHOSTS, Math.min(age, lastAge), rows[at + WEIGHT]);
      if (age >= lastAge || age / 2 > counts.horizon || rows[at + DEADLINE] < now) rows[at + WEIGHT] = 0;
      else alive++;
    }
    for (const counts of monitor.kinds) counts?.foldGhosts(this.allUpTo);
    const most = Math.floor(KEPT * monitor.ghostLimit());
    if (alive > most) this.thin(most);
    else if (alive < KEPT * most) this.allUpTo = Math.min(MAX_AGE, this.allUpTo * growth);
    let end = 0;
    for (let at = 0; at < ROW * this.size && end < ROW * most; at += ROW) {
      const age = clock - rows[at + USED_AT];
      if (rows[at + WEIGHT] === 0 || (alive > most && age >= this.lastAge(rows[at + HASH]))) continue;
      this.countsOf(at).add(GHOSTS, age, -rows[at + WEIGHT]);
      for (let field = 0; field < ROW; field++) rows[end++] = rows[at + field];
    }
    this.size = end / ROW;
    if (rows.length > 2 * ROW * monitor.ghostLimit()) this.rows = rows.slice(0, end + ROW);
    this.reindex();
  }

  /** Ends every stay. */
  close(): void {
    for (let at = 0; at < ROW * this.size; at += ROW) this.end(this.rows[at + HASH]);
    this.fold(1);
  }

  /** Lowers the rate, so that fewer than `most` of the present ghosts are followed. */
  private thin(most: number): void {
    const { rows } = this;
    // For each ghost, the least `allUpTo` under which it is followed.
    const needs = new Float64Array(this.size).fill(Number.POSITIVE_INFINITY);
    for (let row = 0, at = 0; row < this.size; row++, at += ROW) {
      if (rows[at + WEIGHT] > 0)
        needs[row] = (BIN_STARTS[binOf(this.monitor.clock - rows[at + USED_AT])] * (rows[at + HASH] + 1)) / HASH_RANGE;
    }
    this.allUpTo = Math.max(1, needs.sort()[Math.floor(0.9 * most)]);
  }

  /** The age at which a key's ghost leaves the sample. It is the end of a bin, so that a bin has one rate. */
  private lastAge(hash: number): number {
    return BIN_STARTS[binOf(Math.min(MAX_AGE - 1, (this.allUpTo * HASH_RANGE) / (hash + 1)) | 0) + 1];
  }

  private countsOf(at: number): AgeCounts {
    return this.monitor.kinds[this.rows[at + KIND] | 0] as AgeCounts;
  }

  /** Where the hash is, or the empty slot at which it belongs. */
  private slotOf(hash: number): number {
    const { slots, rows } = this;
    const mask = slots.length - 1;
    let slot = hash & mask;
    while (slots[slot] !== 0 && rows[ROW * (slots[slot] - 1) + HASH] !== hash) slot = (slot + 1) & mask;
    return slot;
  }

  private index(row: number): void {
    const hash = this.rows[ROW * row + HASH] | 0;
    this.slots[this.slotOf(hash)] = row + 1;
    if (hash > this.highest) this.highest = hash;
  }

  private reindex(): void {
    const length = 2 ** Math.ceil(Math.log2(2 * this.size + 16));
    if (length > this.slots.length || 2 * length < this.slots.length) this.slots = new Int32Array(length);
    else this.slots.fill(0);
    this.highest = -1;
    for (let row = 0; row < this.size; row++) this.index(row);
  }
}
