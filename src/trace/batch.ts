import type { Key } from './keys/key.js';
import { valueKey } from './keys/key.js';
import type { Requests } from './requests.js';
import { Op } from './requests.js';

/** Bits of an access's flags. An ignored access moves the cache but is left out of every count. */
export const WRITE = 1;
export const STARTS_REQUEST = 2;
export const IGNORED = 4;
/** Not an access: an object is deleted, or has expired. It is ignored as well. */
export const DELETE = 8;
export const EXPIRY = 16;
/** From a running program; not an access, and ignored as well: an object gets a new TTL. */
export const RENEWAL = 32;
/** The size is from the key's earlier rows, and is right only if the key is in the sample. */
export const BORROWED_SIZE = 128;

/** Small enough that a batch and its by-products stay in the processor's cache. */
export const BATCH_ACCESSES = 4096;

/** Accesses held in memory. */
export interface AccessList {
  readonly ids: Int32Array;
  /** The original key of each id, as two words. */
  readonly keys: Int32Array;
  readonly flags?: Uint8Array;
  /** For objects. */
  readonly bytes?: Float64Array;
}

/** For each entry from a cache's own log: its `Outcome`, the number of its group, and its time in seconds. */
export interface Observed {
  readonly outcomes: Uint8Array;
  readonly groups: Uint16Array;
  readonly times: Float64Array;
}

/** Accesses, in the form in which every hot path takes them. Only its own methods fill it. */
export class AccessBatch {
  /** Two words for each access. */
  readonly keys: Int32Array;
  readonly flags: Uint8Array;
  /** For objects: the size of each. A running program may not know it, and gives 0. */
  bytes: Float64Array | undefined;
  /** From a trace of objects: ids in order of first use, and how many entries came before this batch. */
  ids: Int32Array | undefined;
  position = 0;
  /** From a running program, whose objects have yet to expire: each one's time, and its TTL or 0. */
  times: Float64Array | undefined;
  ttls: Float64Array | undefined;
  /** From a cache's own log. A delete has no outcome, and an expiry has the time of the next request and no group. */
  observed: Observed | undefined;
  /** Whether a window closes after the last access. Such a batch may be empty. */
  endsWindow = false;
  private filled = 0;

  /** With a `consumer`, `push` and `pushValue` hand the batch over whenever it is full. */
  constructor(
    private readonly consumer?: (batch: AccessBatch) => void,
    private readonly room = BATCH_ACCESSES,
  ) {
    this.keys = new Int32Array(2 * room);
    this.flags = new Uint8Array(room);
  }

  get length(): number {
    return this.filled;
  }

  /** Its length, less the deletes. */
  get accesses(): number {
    let deletes = 0;
    for (let i = 0; this.bytes && i < this.filled; i++) if (this.flags[i] & DELETE) deletes++;
    return this.filled - deletes;
  }

  push(low: number, high: number, flags: number): void {
    this.keys[2 * this.filled] = low;
    this.keys[2 * this.filled + 1] = high;
    this.finishAccess(flags);
  }

  /** Takes a key from a running program. */
  pushValue(key: Key, flags: number): void {
    valueKey(key, this.keys, 2 * this.filled);
    this.finishAccess(flags);
  }

  pushObject(low: number, high: number, flags: number, bytes: number): void {
    this.bytes ??= new Float64Array(this.room);
    this.bytes[this.filled] = bytes;
    this.push(low, high, flags);
  }

  pushNumbered(id: number, low: number, high: number, flags: number, bytes: number): void {
    this.ids ??= new Int32Array(this.room);
    this.ids[this.filled] = id;
    this.pushObject(low, high, flags, bytes);
  }

  pushLiveObject(low: number, high: number, flags: number, bytes: number, ttl: number, time: number): void {
    this.bytes ??= new Float64Array(this.room);
    this.times ??= new Float64Array(this.room);
    this.ttls ??= new Float64Array(this.room);
    this.bytes[this.filled] = bytes;
    this.times[this.filled] = time;
    this.ttls[this.filled] = ttl;
    this.push(low, high, flags);
  }

  /** Takes `count` consecutive keys, for which there must be room. The first also gets `firstFlags`. */
  pushRun(firstLow: number, firstHigh: number, count: number, flags: number, firstFlags: number): void {
    const { keys, flags: allFlags, filled: start } = this;
    let low = firstLow;
    let high = firstHigh;
    for (let i = start; i < start + count; i++) {
      keys[2 * i] = low;
      keys[2 * i + 1] = high;
      allFlags[i] = flags;
      low = (low + 1) | 0;
      if (low === 0) high++;
    }
    if (count > 0) allFlags[start] = flags | firstFlags;
    this.filled = start + count;
  }

  /** Takes requests of one block each, from `start` up to `end`, for which there must be room. */
  pushSingles({ keys, ops }: Pick<Requests, 'keys' | 'ops'>, start: number, end: number): void {
    const { flags, filled } = this;
    this.keys.set(keys.subarray(2 * start, 2 * end), 2 * filled);
    flags.fill(STARTS_REQUEST, filled, filled + end - start);
    const own = ops.subarray(start, end);
    for (let i = own.indexOf(Op.write); i >= 0 && i < own.length; i++)
      flags[filled + i] |= own[i] === Op.write ? WRITE : 0;
    this.filled += end - start;
  }

  /** The same for objects. `ids` has an entry for each request, and `bytes` one for each from `start` on. */
  pushNumberedSingles(requests: Requests, ids: Int32Array, bytes: Float64Array, start: number, end: number): void {
    this.ids ??= new Int32Array(this.room);
    this.bytes ??= new Float64Array(this.room);
    this.ids.set(ids.subarray(start, end), this.filled);
    this.bytes.set(bytes.subarray(0, end - start), this.filled);
    this.pushSingles(requests, start, end);
  }

  /** Gives its entries what the log says of the requests that they came from, which start at `first`. */
  observeFrom({ outcomes, groups, times, ops }: Requests, first: number): void {
    if (!outcomes || !groups) return;
    const { flags, room } = this;
    this.observed ??= { outcomes: new Uint8Array(room), groups: new Uint16Array(room), times: new Float64Array(room) };
    for (let i = 0, request = first; i < this.filled; i++) {
      const isExpiry = (flags[i] & EXPIRY) !== 0;
      while (!isExpiry && ops[request] === Op.expire) request++;
      this.observed.outcomes[i] = isExpiry ? 0 : outcomes[request];
      this.observed.groups[i] = isExpiry ? 0 : groups[request];
      this.observed.times[i] = times[request];
      if (!isExpiry) request++;
    }
  }

  /** Becomes the blocks of `source` at the first `count` of the rising `positions`. It may be its own source. */
  pickFrom({ keys, flags }: AccessBatch, positions: Int32Array, count: number): void {
    for (let i = 0; i < count; i++) {
      const at = positions[i];
      this.keys[2 * i] = keys[2 * at];
      this.keys[2 * i + 1] = keys[2 * at + 1];
      this.flags[i] = flags[at];
    }
    this.filled = count;
  }

  /** Becomes as many held accesses, from `start` on, as there is room for. */
  loadFrom({ ids, keys, flags, bytes }: AccessList, start: number): void {
    const count = Math.min(BATCH_ACCESSES, ids.length - start);
    for (let i = 0; i < count; i++) {
      const id = ids[start + i];
      this.keys[2 * i] = keys[2 * id];
      this.keys[2 * i + 1] = keys[2 * id + 1];
    }
    if (flags) this.flags.set(flags.subarray(start, start + count));
    else this.flags.fill(0);
    this.bytes = bytes?.slice(start, start + count);
    this.filled = count;
  }

  ignoreAll(): void {
    for (let i = 0; i < this.filled; i++) this.flags[i] |= IGNORED;
  }

  ignoreWrites(): void {
    const { flags, filled } = this;
    for (let i = 0; i < filled; i++) if (flags[i] & WRITE) flags[i] |= IGNORED;
  }

  /** Hands what it has to its consumer, and starts again. */
  flush(): void {
    try {
      this.consumer?.(this);
    } finally {
      this.clear();
    }
  }

  clear(): void {
    this.position += this.filled;
    this.filled = 0;
    this.endsWindow = false;
  }

  private finishAccess(flags: number): void {
    this.flags[this.filled++] = flags;
    if (this.filled === this.room && this.consumer) this.flush();
  }
}

/** How many of the first `length` accesses are not ignored. */
export function countedIn({ flags, length }: { flags: Uint8Array; length: number }): number {
  // Four flags at a time: the multiplication adds up their bits in its top byte.
  const words = new Int32Array(flags.buffer, 0, length >> 2);
  let ignored = 0;
  for (let i = 0; i < words.length; i++) ignored += Math.imul((words[i] >> 2) & 0x01010101, 0x01010101) >>> 24;
  for (let i = length & ~3; i < length; i++) if (flags[i] & IGNORED) ignored++;
  return length - ignored;
}
