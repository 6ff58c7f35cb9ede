import { grown } from '../../base/memory.js';
import type { Segments } from '../../trace/prompts/prompts.js';

export const NO_ENTRY = -1;

// The words of an entry.
const SEGMENT = 0;
const LIST = 1;
const OLDER = 2;
const NEWER = 3;
/** The next entry of the same segment, or the next spare one. */
const NEXT = 4;
const OFFERS = 5;
const WORDS = 6;

/**
 * LRU lists of segments, for every tier on every node. An entry is one segment in one list, so memory follows what is
 * held and not the number of nodes. Within a segment the last block is the oldest. A list that must drop only some of
 * its blocks cuts it in two, in every list: lists then behave exactly as if they held single blocks.
 */
export class Holdings {
  /** The tree, which cuts refine. A segment keeps its number, and its last block, through them. */
  parents: Int32Array;
  lengths: Int32Array;
  private segments: number;
  private firstEntries: Int32Array;
  /** The first entries are the lists' own heads, which close each list into a ring. */
  private words: Int32Array;
  private end: number;
  private spare = NO_ENTRY;
  private readonly totals: Float64Array;

  constructor({ parents, lengths }: Segments, lists: number) {
    this.segments = parents.length;
    this.parents = parents.slice();
    this.lengths = lengths.slice();
    this.firstEntries = new Int32Array(parents.length).fill(NO_ENTRY);
    this.totals = new Float64Array(lists);
    this.end = WORDS * lists;
    this.words = new Int32Array(2 * this.end);
    for (let head = 0; head < this.end; head += WORDS) this.words.fill(head, head + OLDER, head + NEWER + 1);
  }

  firstEntry(segment: number): number {
    return this.firstEntries[segment];
  }

  nextEntry(entry: number): number {
    return this.words[entry + NEXT];
  }

  listOf(entry: number): number {
    return this.words[entry + LIST];
  }

  offersOf(entry: number): number {
    return this.words[entry + OFFERS];
  }

  find(list: number, segment: number): number {
    const { words } = this;
    let entry = this.firstEntries[segment];
    while (entry !== NO_ENTRY && words[entry + LIST] !== list) entry = words[entry + NEXT];
    return entry;
  }

  /** Adds a segment, which the list does not hold, as its newest. */
  push(list: number, segment: number, offers = 0): void {
    this.link(this.newEntry(list, segment, offers), this.words[WORDS * list + OLDER]);
    this.totals[list] += this.lengths[segment];
  }

  makeNewest(entry: number): void {
    this.unlink(entry);
    this.link(entry, this.words[WORDS * this.words[entry + LIST] + OLDER]);
  }

  remove(entry: number): void {
    const { words, firstEntries } = this;
    const segment = words[entry + SEGMENT];
    this.unlink(entry);
    this.totals[words[entry + LIST]] -= this.lengths[segment];
    let before = firstEntries[segment];
    if (before === entry) {
      firstEntries[segment] = words[entry + NEXT];
    } else {
      while (words[before + NEXT] !== entry) before = words[before + NEXT];
      words[before + NEXT] = words[entry + NEXT];
    }
    words[entry + NEXT] = this.spare;
    this.spare = entry;
  }

  exceeds(list: number, size: number): boolean {
    return this.totals[list] > size;
  }

  oldest(list: number): number {
    return this.words[WORDS * list + NEWER];
  }

  /** Drops the segments that lie wholly past the newest `size` blocks of a list. */
  dropPast(list: number, size: number): void {
    while (this.totals[list] - this.lengths[this.words[this.oldest(list) + SEGMENT]] >= size)
      this.remove(this.oldest(list));
  }

  /** Drops the oldest segment of a list that exceeds `size`, or as much of it as must go. Returns what it dropped. */
  evict(list: number, size: number): number {
    const entry = this.oldest(list);
    const segment = this.words[entry + SEGMENT];
    const kept = this.lengths[segment] - (this.totals[list] - size);
    if (kept > 0) this.cut(segment, kept);
    this.remove(entry);
    return segment;
  }

  /** Makes a segment's leading blocks a new one, its parent. */
  private cut(segment: number, blocks: number): void {
    const leading = this.segments++;
    if (leading === this.parents.length) {
      for (const column of ['parents', 'lengths', 'firstEntries'] as const)
        this[column] = grown(this[column], leading + 1);
    }
    this.parents[leading] = this.parents[segment];
    this.parents[segment] = leading;
    this.lengths[leading] = blocks;
    this.lengths[segment] -= blocks;
    this.firstEntries[leading] = NO_ENTRY;
    for (let entry = this.firstEntries[segment]; entry !== NO_ENTRY; entry = this.nextEntry(entry))
      this.link(this.newEntry(this.listOf(entry), leading, this.offersOf(entry)), entry);
  }

  private newEntry(list: number, segment: number, offers: number): number {
    let entry = this.spare;
    if (entry === NO_ENTRY) {
      entry = this.end;
      this.end += WORDS;
      this.words = grown(this.words, this.end);
    } else {
      this.spare = this.words[entry + NEXT];
    }
    const { words } = this;
    words[entry + SEGMENT] = segment;
    words[entry + LIST] = list;
    words[entry + OFFERS] = offers;
    words[entry + NEXT] = this.firstEntries[segment];
    this.firstEntries[segment] = entry;
    return entry;
  }

  private link(entry: number, older: number): void {
    const { words } = this;
    const newer = words[older + NEWER];
    words[entry + OLDER] = older;
    words[entry + NEWER] = newer;
    words[older + NEWER] = entry;
    words[newer + OLDER] = entry;
  }

  private unlink(entry: number): void {
    const { words } = this;
    words[words[entry + OLDER] + NEWER] = words[entry + NEWER];
    words[words[entry + NEWER] + OLDER] = words[entry + OLDER];
  }
}
