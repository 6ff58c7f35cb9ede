import { Op, type Requests } from './requests.js';
import { requireTimes, type Trace } from './trace.js';
import type { Span } from './units.js';

/** Bits of an access's flags. An ignored access moves the cache but is left out of every count. */
export const WRITE = 1;
export const STARTS_REQUEST = 2;
export const IGNORED = 4;

/** Small enough that a batch and its by-products stay in the processor's cache. */
export const BATCH_ACCESSES = 4096;

/** Block accesses, in the form in which every hot path takes them. */
export class AccessBatch {
  length = 0;
  /** Two words for each access. */
  readonly keys = new Int32Array(2 * BATCH_ACCESSES);
  readonly flags = new Uint8Array(BATCH_ACCESSES);
  /** Whether a window closes after the last access. Such a batch may be empty. */
  endsWindow = false;
}

/** The one block splitter: turns requests into accesses, and cuts them into windows. */
class Splitter {
  readonly batch = new AccessBatch();
  /** The next request, and how many of its blocks are done. */
  request = 0;
  private blocksDone = 0;
  private windowAccesses = 0;
  private windowRequests = 0;
  private windowEndTime = Number.NaN;
  private readonly maxAccesses: number;
  private readonly maxRequests: number;
  private readonly seconds: number;

  constructor(window: Span | undefined) {
    const lengthIn = (unit: Span['unit']): number => (window?.unit === unit ? window.amount : Number.POSITIVE_INFINITY);
    this.maxAccesses = lengthIn('accesses');
    this.maxRequests = lengthIn('requests');
    this.seconds = lengthIn('seconds');
  }

  /** Fills the batch, until it is full, a window closes, or the requests run out. */
  fill(requests: Requests): void {
    const { keys, flags } = this.batch;
    const room = Math.min(BATCH_ACCESSES, this.maxAccesses - this.windowAccesses);
    const stop = Math.min(requests.length, this.request + this.maxRequests - this.windowRequests);
    if (Number.isNaN(this.windowEndTime)) this.windowEndTime = requests.times[0] + this.seconds;
    const { windowEndTime } = this;
    let done = this.blocksDone;
    let length = 0;
    let i = this.request;
    // Times are decimal fractions, so one that is on the boundary may be a hair short of it.
    for (; i < stop && length < room && requests.times[i] + 1e-9 < windowEndTime; i++) {
      const end = Math.min(room, length + requests.counts[i] - done);
      const flag = requests.ops[i] === Op.write ? WRITE : 0;
      const first = requests.keys[2 * i];
      let low = (first + done) | 0;
      let high = requests.keys[2 * i + 1] + (low >>> 0 < first >>> 0 ? 1 : 0);
      const start = length;
      for (; length < end; length++) {
        keys[2 * length] = low;
        keys[2 * length + 1] = high;
        flags[length] = flag;
        low = (low + 1) | 0;
        if (low === 0) high++;
      }
      if (done === 0 && end > start) flags[start] = flag | STARTS_REQUEST;
      done += end - start;
      if (done < requests.counts[i]) break;
      done = 0;
    }
    this.windowAccesses += length;
    this.windowRequests += i - this.request;
    this.request = i;
    this.blocksDone = done;
    this.batch.length = length;
    this.batch.endsWindow = false;
    const lateBy = i < requests.length ? requests.times[i] + 1e-9 - windowEndTime : -1;
    if (lateBy >= 0) this.windowEndTime += this.seconds * (Math.floor(lateBy / this.seconds) + 1);
    if (lateBy >= 0 || this.windowAccesses >= this.maxAccesses || this.windowRequests >= this.maxRequests) this.close();
  }

  /** Ends the window. One without accesses is passed over. */
  close(): void {
    this.batch.endsWindow = this.windowAccesses > 0;
    this.windowAccesses = 0;
    this.windowRequests = 0;
  }
}

/** The accesses of a trace. Without `window` it is one window. Each batch is overwritten by the next. */
export async function* accessesOf(trace: Trace, window?: Span): AsyncGenerator<AccessBatch> {
  if (window?.unit === 'seconds') requireTimes(trace, 'a length in time');
  const splitter = new Splitter(window);
  const { batch } = splitter;
  for await (const requests of trace.requests) {
    for (splitter.request = 0; splitter.request < requests.length; ) {
      splitter.fill(requests);
      if (batch.length > 0 || batch.endsWindow) yield batch;
    }
  }
  batch.length = 0;
  splitter.close();
  if (batch.endsWindow) yield batch;
}

/** The same trace, with `look` shown each batch of requests on its way. */
export function watched(trace: Trace, look: (requests: Requests) => void): Trace {
  async function* requests(): AsyncGenerator<Requests> {
    for await (const batch of trace.requests) {
      look(batch);
      yield batch;
    }
  }
  return { ...trace, requests: requests() };
}

/** Marks every write as ignored. */
export function ignoreWrites(batch: AccessBatch): void {
  const { flags, length } = batch;
  for (let i = 0; i < length; i++) if (flags[i] & WRITE) flags[i] |= IGNORED;
}

/** How many of the first `length` accesses are not ignored. */
export function countedIn({ flags, length }: Pick<AccessBatch, 'flags' | 'length'>): number {
  // Four flags at a time: the multiplication adds up their bits in its top byte.
  const words = new Int32Array(flags.buffer, 0, length >> 2);
  let ignored = 0;
  for (let i = 0; i < words.length; i++) ignored += Math.imul((words[i] >> 2) & 0x01010101, 0x01010101) >>> 24;
  for (let i = length & ~3; i < length; i++) if (flags[i] & IGNORED) ignored++;
  return length - ignored;
}
