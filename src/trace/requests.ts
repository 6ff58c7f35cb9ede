import { grown } from '../base/memory.js';
import { BadRow, type Row } from './bytes/row.js';
import { Groups } from './keys/groups.js';
import { textKey, VOLUME_SHIFT, WORD } from './keys/key.js';
import { Volumes } from './keys/volumes.js';
import { LIMITS } from './limits.js';
import { Remarks } from './remarks.js';

/** `modify` is a write that leaves its object's life running, and `expire` only sets a TTL. */
export const Op = { read: 0, write: 1, metadata: 2, unknown: 3, delete: 4, modify: 5, expire: 6 } as const;
export type Op = (typeof Op)[keyof typeof Op];

export function isAccess(op: number): boolean {
  return op !== Op.delete && op !== Op.expire;
}

/** A request with no op may be a read, and so can hit or miss. */
export function isRead(op: number): boolean {
  return op === Op.read || op === Op.unknown;
}

export function plainOp(op: number): number {
  return op === Op.modify ? Op.write : op;
}

/** Requests in columns. A request is a run of `counts[i]` consecutive keys from `keys[2i]`, `keys[2i + 1]`. */
export class Requests {
  length = 0;
  keys = new Int32Array(128);
  counts = new Int32Array(64);
  ops = new Uint8Array(64);
  volumes = new Int32Array(64);
  /** Seconds since the file's first request. They may step back. */
  times = new Float64Array(64);
  /** For objects, three numbers for each: its key's size, its value's size and its TTL. One that is unknown is 0. */
  details: Float64Array | undefined;
  /** From a cache's own log: what it did with each, as an `Outcome`, and the number of its group. */
  outcomes: Uint8Array | undefined;
  groups: Uint16Array | undefined;

  /** Appends a request, whose key the caller then writes. Returns its index. */
  append(count: number, op: number, volume: number, time: number): number {
    const index = this.length++;
    if (index === this.counts.length) this.reserve(2 * index);
    this.counts[index] = count;
    this.ops[index] = op;
    this.volumes[index] = volume;
    this.times[index] = time;
    return index;
  }

  /** Makes room for this many requests in all. */
  reserve(length: number): void {
    this.counts = grown(this.counts, length);
    const room = this.counts.length;
    this.keys = grown(this.keys, 2 * room);
    this.ops = grown(this.ops, room);
    this.volumes = grown(this.volumes, room);
    this.times = grown(this.times, room);
  }

  /** Appends requests for one object each, with no op, whose keys and times the caller writes, before or after. */
  appendKeys(count: number): void {
    const [start, end] = [this.length, this.length + count];
    this.reserve(end);
    this.counts.fill(1, start, end);
    this.ops.fill(Op.unknown, start, end);
    this.volumes.fill(0, start, end);
    this.length = end;
  }

  /** Appends the last request again, so many times. */
  repeatLast(times: number): void {
    for (let i = 0; i < times; i++) this.appendFrom(this, this.length - 1);
  }

  /** Says more of the last request. */
  describe(keyBytes: number, valueBytes: number, ttl: number): void {
    const at = 3 * (this.length - 1);
    if (!this.details || at >= this.details.length) this.details = grown(this.details ?? new Float64Array(0), at + 3);
    this.details[at] = keyBytes;
    this.details[at + 1] = valueBytes;
    this.details[at + 2] = ttl;
  }

  /** Its details, with those of the requests from `start` on cleared for the caller to write. */
  blankDetails(start: number): Float64Array {
    this.details = grown(this.details ?? new Float64Array(0), 3 * this.length);
    return this.details.fill(0, 3 * start, 3 * this.length);
  }

  /** Says what the cache did with the last request. */
  observe(outcome: number, group: number): void {
    const at = this.length - 1;
    if (!this.outcomes || !this.groups || at >= this.outcomes.length) {
      this.outcomes = grown(this.outcomes ?? new Uint8Array(0), at + 1);
      this.groups = grown(this.groups ?? new Uint16Array(0), this.outcomes.length);
    }
    this.outcomes[at] = outcome;
    this.groups[at] = group;
  }

  /** A copy of those from `start` up to `end`. */
  slice(start: number, end: number): Requests {
    return Object.assign(new Requests(), {
      length: end - start,
      keys: this.keys.slice(2 * start, 2 * end),
      counts: this.counts.slice(start, end),
      ops: this.ops.slice(start, end),
      volumes: this.volumes.slice(start, end),
      times: this.times.slice(start, end),
      details: this.details?.slice(3 * start, 3 * end),
      outcomes: this.outcomes?.slice(start, end),
      groups: this.groups?.slice(start, end),
    });
  }

  appendAll(source: Requests): void {
    for (let i = 0; i < source.length; i++) this.appendFrom(source, i);
  }

  appendFrom(source: Requests, i: number): void {
    const index = this.append(source.counts[i], source.ops[i], source.volumes[i], source.times[i]);
    this.keys[2 * index] = source.keys[2 * i];
    this.keys[2 * index + 1] = source.keys[2 * i + 1];
    if (source.details) this.describe(source.details[3 * i], source.details[3 * i + 1], source.details[3 * i + 2]);
    if (source.outcomes && source.groups) this.observe(source.outcomes[i], source.groups[i]);
  }
}

const ONE_KEY = new Int32Array(2);

/** What a volume adds to the high word of a named object's key. A numeric key leaves too few bits for the volume itself. */
export const volumeMark = (volume: number): number => Math.imul(volume, 0x9e3779b1);

/** Where a format puts what it reads. All block arithmetic, and the limits on it, are here. */
export class RequestSink {
  readonly requests = new Requests();
  readonly volumes = new Volumes();
  readonly groups = new Groups();
  /** Where the file's clock stood at its first row, in seconds, if the format knows. */
  clockStart = Number.POSITIVE_INFINITY;
  /** The time from which its requests' times count, in seconds, if other files may share its clock. */
  origin = Number.NaN;
  /** Whether each row must show its requests at once. */
  isRowByRow = false;
  private keyBytes = 0;
  private valueBytes = 0;
  private ttl = 0;

  /** `takesObjects` is whether sizes, TTLs and deletes are wanted. A format need not read them otherwise. */
  constructor(
    readonly blockBytes: number,
    readonly takesObjects = false,
    readonly remarks = new Remarks(),
  ) {}

  /** Gives the size and the TTL of the object that comes next. It is first, so that a bad row leaves no request. */
  describe(keyBytes: number, valueBytes: number, ttl: number): void {
    const bytes = keyBytes + Math.abs(valueBytes);
    if (bytes > LIMITS.objectBytes) {
      throw new BadRow(`an object of ${bytes} bytes is past the limit of 1 TiB; check the columns`);
    }
    this.keyBytes = keyBytes;
    this.valueBytes = valueBytes;
    this.ttl = ttl;
  }

  /** A byte range touches every block that it overlaps, and none if it is empty. */
  bytes(volume: number, op: Op, time: number, offset: number, size: number): void {
    if (size > LIMITS.requestBytes) {
      throw new BadRow(`a request of ${size} bytes is past the limit of 16 GiB; check the format and its units`);
    }
    if (offset + size > Number.MAX_SAFE_INTEGER) {
      throw new BadRow(`offset ${offset} is past the limit of 2^53 bytes; check the format and its units`);
    }
    const first = Math.floor(offset / this.blockBytes);
    const count = size === 0 ? 0 : Math.floor((offset + size - 1) / this.blockBytes) - first + 1;
    this.blocks(volume, op, time, first, count);
  }

  blocks(volume: number, op: Op, time: number, first: number, count: number): void {
    if (count > LIMITS.requestBlocks) {
      throw new BadRow(`a request of ${count} blocks is past the limit of 2^25; check the format and --block-size`);
    }
    if (first + count > LIMITS.blockNumber) {
      throw new BadRow(`block ${first} is past the limit of 2^44; check the format and --block-size`);
    }
    if (count === 0) this.remarks.emptyRequests++;
    const index = this.requests.append(count, op, volume, time);
    const { keys } = this.requests;
    keys[2 * index] = first;
    keys[2 * index + 1] = (volume << VOLUME_SHIFT) | (first / WORD);
  }

  /** One object with a 64-bit id, which is the same on any volume. */
  object(op: Op, time: number, low: number, high: number, volume = 0): void {
    const index = this.appendObject(op, volume, time);
    this.requests.keys[2 * index] = low;
    this.requests.keys[2 * index + 1] = high;
  }

  /** One object, named by the fields from `first` to `last`. */
  namedObject(volume: number, op: Op, time: number, row: Row, first: number, last: number): void {
    this.textObject(volume, op, time, row.bytes, row.start(first), row.end(last));
  }

  /** One object, named by some bytes. */
  textObject(volume: number, op: Op, time: number, bytes: Uint8Array, start = 0, end = bytes.length): void {
    if (op === Op.expire && !this.takesObjects) {
      this.remarks.passOver('changes of TTL', true);
      return;
    }
    textKey(bytes, start, end, ONE_KEY, 0);
    this.hashedObject(volume, op, time, ONE_KEY[0], ONE_KEY[1]);
  }

  /** One object, by the key that `textKey` gives for its name. */
  hashedObject(volume: number, op: Op, time: number, low: number, high: number): void {
    this.object(op, time, low, high ^ volumeMark(volume), volume);
  }

  private appendObject(op: Op, volume: number, time: number): number {
    if (!this.takesObjects) return this.requests.append(1, op >= Op.delete ? Op.write : op, volume, time);
    const index = this.requests.append(1, op, volume, time);
    this.requests.describe(this.keyBytes, this.valueBytes, this.ttl);
    return index;
  }
}
