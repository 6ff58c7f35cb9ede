import { mix32 } from '../../base/random.js';
import { NONE } from '../../cache/lists.js';
import { Order } from '../../cache/order.js';

/** An entry's rank is how often it has come back: never, once, or more often. */
const RANKS = 3;
/** A size class is a power of eight, modulo this many classes. */
const SIZE_CLASSES = 5;
/** The ranks that a pool remembers, for each entry that it holds. */
const REMEMBERED = 1.5;

/** The ranks of keys that have left a pool, by their hashes. A slot holds one, which the next to need it replaces. */
export class RankMemory {
  private slots = new Int32Array(0);

  remember(hash: number, rank: number, entries: number): void {
    const wanted = Math.ceil(REMEMBERED * entries) + 16;
    if (wanted > 1.25 * this.slots.length || 4 * wanted < this.slots.length) this.resize(wanted);
    this.slots[hash % this.slots.length] = (hash << 2) | (rank + 1);
  }

  /** The rank that the key left with, which is then forgotten; or -1. */
  recall(hash: number): number {
    const { slots } = this;
    const at = hash % slots.length;
    if (slots.length === 0 || slots[at] >>> 2 !== hash) return -1;
    const rank = (slots[at] & 3) - 1;
    slots[at] = 0;
    return rank;
  }

  private resize(length: number): void {
    const slots = new Int32Array(length);
    for (const slot of this.slots) if (slot !== 0) slots[(slot >>> 2) % length] = slot;
    this.slots = slots;
  }
}

/** What the order needs of its pool. */
export interface Ranking {
  readonly ranks: RankMemory;
  readonly entries: number;
}

/** And of its share. */
export interface Ranked {
  readonly salt: number;
  readonly stays: { hashOf(id: number): number };
  densityOf(id: number): number;
}

/**
 * The policy `density`. Entries of one rank and size class are a kind, with an LRU list and hit densities of its own.
 * Of the lists' oldest entries, the one with the least density goes. So it learns how long each kind is worth keeping.
 */
export class DensityOrder extends Order {
  /** The kind of the last entry to leave. */
  leftFrom = NONE;
  /** The rank of the next entry to be inserted. */
  private rank = 0;
  private readonly kinds: number[] = [];

  constructor(
    private readonly pool: Ranking,
    private readonly share: Ranked,
  ) {
    super();
  }

  override holds(id: number): boolean {
    return this.lists.listOf(id) !== NONE;
  }

  hit(id: number): void {
    this.lists.renew(this.lists.listOf(id), id);
  }

  /** A hit that shows the key to have come back. Returns whether the entry is now of another kind. */
  promote(id: number): boolean {
    const rank = this.rankOf(id);
    if (rank === RANKS - 1) this.hit(id);
    else this.lists.move(this.kindFor(rank + 1, this.lists.weight(id)), id);
    return rank < RANKS - 1;
  }

  override miss(id: number): void {
    this.rank = Math.min(RANKS - 1, this.pool.ranks.recall(this.saltedHash(id)) + 1);
  }

  override insert(id: number): void {
    this.lists.push(this.kindFor(this.rank, this.lists.weight(id)), id);
  }

  override evict(): void {
    this.discard(this.victim());
  }

  override remove(id: number): void {
    this.pool.ranks.remember(this.saltedHash(id), this.rankOf(id), this.pool.entries);
    this.leftFrom = this.lists.listOf(id);
    this.lists.unlink(id);
  }

  override reweigh(id: number, weight: number): void {
    this.lists.setWeight(id, weight);
    this.setRank(id, this.rankOf(id));
  }

  rankOf(id: number): number {
    return (this.lists.listOf(id) - 1) % RANKS;
  }

  /** It also makes the entry the newest of its kind. */
  setRank(id: number, rank: number): void {
    this.lists.move(this.kindFor(rank, this.lists.weight(id)), id);
  }

  /** The next to go; negative if there is none. */
  victim(): number {
    let victim = -1;
    let least = Number.POSITIVE_INFINITY;
    for (const kind of this.kinds) {
      const id = this.oldest(kind);
      const density = id < 0 ? least : this.share.densityOf(id);
      if (density >= least) continue;
      victim = id;
      least = density;
    }
    return victim;
  }

  kindFor(rank: number, weight: number): number {
    const sizeClass = Math.floor((31 - Math.clz32(Math.min(weight, 2 ** 30))) / 3) % SIZE_CLASSES;
    const kind = 1 + rank + RANKS * sizeClass;
    if (!this.kinds.includes(kind)) this.kinds.push(kind);
    return kind;
  }

  /** Tenants may have the same keys. */
  private saltedHash(id: number): number {
    return mix32(this.share.stays.hashOf(id) ^ this.share.salt) >>> 2;
  }
}
