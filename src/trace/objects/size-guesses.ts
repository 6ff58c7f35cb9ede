// Some rows do not give their object's size: a 304, a 206, a Redis GET. Each gets the best size that the log allows.

import { performance } from 'node:perf_hooks';
import { grown, prefetch, renumberRows } from '../../base/memory.js';
import { pauses } from '../bytes/chunks.js';
import { tableForTrace } from '../keys/key-numbers.js';
import { isAccess, type Requests } from '../requests.js';
import { formatBytes } from '../units.js';

/** A row waits for its object's size for up to this many stretches. Their fixed places make the result repeatable. */
const STRETCH_ROWS = 1 << 13;
const STRETCHES_AHEAD = 32;
/** Past this many objects, those that were not used in the last half as many rows are forgotten. */
const MOST_OBJECTS = 1 << 20;
/** How long in all a live source may keep rows waiting, while nothing else is done. */
const PATIENCE_MS = 2000;

/**
 * What a format gives as the size of a value of which it has seen only a part. It is negative. A guess travels on in
 * the same form, so that it never replaces a size that is known.
 */
export function atLeast(bytes: number): number {
  return -1 - bytes;
}

/** The inverse of `atLeast`. */
export const partOf = atLeast;

interface Held {
  readonly requests: Requests;
  readonly ids: Int32Array;
  /** The number of rows after which it waits no longer. */
  readonly deadline: number;
}

const Guess = { none: 0, part: 1, median: 2, empty: 3 } as const;

/** The lower median of the values above 0, or else 0. Hoare's selection finds it without a sort. */
function medianOfPositive(all: Float64Array): number {
  const values = new Float64Array(all.length);
  let count = 0;
  for (let i = 0; i < all.length; i++) if (all[i] > 0) values[count++] = all[i];
  const rank = (count - 1) >> 1;
  for (let low = 0, high = count - 1; low < high; ) {
    const pivot = values[rank];
    let left = low;
    let right = high;
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left > right) break;
      const value = values[left];
      values[left++] = values[right];
      values[right--] = value;
    }
    if (right < rank) low = left;
    if (left > rank) high = right;
  }
  return count > 0 ? values[rank] : 0;
}

export class SizeGuesses {
  private readonly table = tableForTrace();
  private readonly held: Held[] = [];
  private rows = 0;
  /** For each object: its last size, or else its next, or else 0. */
  private sizes = new Float64Array(0);
  /** For each object: its largest part, as `atLeast` gives it; then the size that was guessed, and how. */
  private parts = new Float64Array(0);
  private guesses = new Uint8Array(0);
  private lastStretches = new Int32Array(0);
  private sized = 0;
  private median = { bytes: 0, of: 0 };
  private readonly counts = { accesses: 0, guessedAccesses: 0, forgotten: 0 };
  /** Of the objects that were forgotten, by how their size was guessed. */
  private readonly forgottenGuesses = [0, 0, 0, 0];

  /** The same requests, with sizes. Those before a fault still come, as a selection may end before it. */
  async *filled(source: AsyncGenerator<Requests>, isLive: boolean): AsyncGenerator<Requests> {
    let patience = PATIENCE_MS;
    let isWaiting = false;
    try {
      for (;;) {
        const next = source.next();
        if (isLive && this.held.length > 0) {
          const idle = performance.eventLoopUtilization().idle;
          isWaiting = await pauses(next, patience);
          patience -= performance.eventLoopUtilization().idle - idle;
          if (patience <= 0 || isWaiting) yield* this.released(true);
        }
        if (this.held.length === 0) patience = PATIENCE_MS;
        const { value: batch, done } = await next;
        isWaiting = false;
        if (done) break;
        yield* this.taken(batch);
      }
    } catch (error) {
      yield* this.released(true);
      throw error;
    } finally {
      // Closing waits for a read in flight, which on a silent pipe may never end.
      if (!isWaiting) await source.return(undefined);
    }
    yield* this.released(true);
  }

  notices(): string[] {
    const { accesses, guessedAccesses, forgotten } = this.counts;
    const objects = this.table.size + forgotten;
    const guesses = this.guesses.subarray(0, this.table.size);
    const [parts, medians] = [Guess.part, Guess.median].map(
      (kind) => this.forgottenGuesses[kind] + guesses.filter((each) => each === kind).length,
    );
    if (parts + medians === 0) return [];
    const share = (part: number, whole: number): string => `${Number(((100 * part) / whole).toPrecision(2))}%`;
    const typical =
      this.median.bytes > 0 ? `the median size, ${formatBytes(this.median.bytes)}` : 'no bytes, for want of any size';
    const ways = [
      parts > 0 && `${parts} take the most that was seen of them`,
      medians > 0 && `${medians} take ${typical}`,
    ];
    return [
      `guessed the size of ${parts + medians} of ${objects} objects (${share(parts + medians, objects)}; ` +
        `${share(guessedAccesses, accesses)} of accesses), as the log does not give it: ${ways.filter(Boolean).join(', and ')}`,
    ];
  }

  private *taken(batch: Requests): Generator<Requests> {
    const ids = new Int32Array(batch.length);
    for (let start = 0; start < batch.length; ) {
      const stretch = Math.floor(this.rows / STRETCH_ROWS);
      const end = Math.min(batch.length, start + (stretch + 1) * STRETCH_ROWS - this.rows);
      const own = ids.subarray(start, end);
      const requests = batch.slice(start, end);
      if (this.rows % STRETCH_ROWS === 0 && this.table.size > MOST_OBJECTS) this.forget(stretch);
      this.learn(requests, own, stretch);
      this.held.push({ requests, ids: own, deadline: (stretch + 1 + STRETCHES_AHEAD) * STRETCH_ROWS });
      yield* this.released(false);
      start = end;
    }
  }

  private learn({ keys, length, details }: Requests, ids: Int32Array, stretch: number): void {
    this.table.intern(keys, length, ids);
    this.sizes = grown(this.sizes, this.table.size);
    this.parts = grown(this.parts, this.table.size);
    this.guesses = grown(this.guesses, this.table.size);
    this.lastStretches = grown(this.lastStretches, this.table.size);
    const { sizes, parts, lastStretches } = this;
    prefetch(sizes, ids, length);
    for (let i = 0; i < length; i++) lastStretches[ids[i]] = stretch;
    for (let i = 0; details && i < length; i++) {
      const bytes = details[3 * i + 1];
      if (bytes <= 0 && bytes < parts[ids[i]]) parts[ids[i]] = bytes;
      if (bytes <= 0 || sizes[ids[i]] > 0) continue;
      sizes[ids[i]] = bytes;
      this.sized++;
    }
    this.rows += length;
  }

  private forget(stretch: number): void {
    const oldest = stretch - MOST_OBJECTS / 2 / STRETCH_ROWS;
    const newIds = new Int32Array(this.table.size);
    for (let id = 0, kept = 0; id < newIds.length; id++) {
      newIds[id] = this.lastStretches[id] >= oldest ? kept++ : -1;
      if (newIds[id] >= 0) continue;
      this.counts.forgotten++;
      this.forgottenGuesses[this.guesses[id]]++;
    }
    this.table.renumber(newIds);
    for (const column of [this.sizes, this.parts, this.guesses, this.lastStretches]) renumberRows(column, 1, newIds);
    for (const { ids } of this.held) ids.set(ids.map((id) => newIds[id]));
  }

  private *released(isForced: boolean): Generator<Requests> {
    for (const { held, sizes } = this; held.length > 0; ) {
      const { requests, ids, deadline } = held[0];
      const isReady = (id: number, i: number): boolean => sizes[id] > 0 || !isAccess(requests.ops[i]);
      if (!isForced && this.rows < deadline && !ids.every(isReady)) return;
      held.shift();
      this.fill(requests, ids);
      yield requests;
    }
  }

  private fill({ length, details, ops }: Requests, ids: Int32Array): void {
    const { sizes, counts } = this;
    prefetch(sizes, ids, length);
    for (let i = 0; details && i < length; i++) {
      if (!isAccess(ops[i])) continue;
      const id = ids[i];
      counts.accesses++;
      if (details[3 * i + 1] > 0) sizes[id] = details[3 * i + 1];
      else details[3 * i + 1] = sizes[id] || atLeast(this.guess(id));
    }
  }

  private guess(id: number): number {
    const { parts, guesses } = this;
    // A guess is kept beside the parts as a positive number, which any part then replaces.
    if (parts[id] < 0) guesses[id] = partOf(parts[id]) > 0 ? Guess.part : Guess.empty;
    else guesses[id] = Guess.median;
    if (parts[id] === 0) parts[id] = this.medianSize();
    if (guesses[id] !== Guess.empty) this.counts.guessedAccesses++;
    return parts[id] < 0 ? partOf(parts[id]) : parts[id];
  }

  /** Over the objects so far; or, if none has a size, over their parts. It is found again as they grow by an eighth. */
  private medianSize(): number {
    const count = this.sized || this.table.size;
    if (count > 1.125 * this.median.of || count < this.median.of || (this.median.bytes === 0 && this.sized > 0)) {
      const all = this.sized > 0 ? this.sizes : this.parts.map((part) => (part < 0 ? partOf(part) : 0));
      this.median = { bytes: medianOfPositive(all), of: count };
    }
    return this.median.bytes;
  }
}
