import { AccessBatch, BATCH_ACCESSES, STARTS_REQUEST, WRITE } from './batch.js';
import { Op, type Requests } from './requests.js';
import { requireTimes, type Trace } from './trace.js';
import type { Span } from './units.js';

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
    const { batch } = this;
    batch.clear();
    const room = Math.min(BATCH_ACCESSES, this.maxAccesses - this.windowAccesses);
    const stop = Math.min(requests.length, this.request + this.maxRequests - this.windowRequests);
    if (Number.isNaN(this.windowEndTime)) this.windowEndTime = requests.times[0] + this.seconds;
    const { windowEndTime } = this;
    let done = this.blocksDone;

    let i = this.request;
    // Times are decimal fractions, so one that is on the boundary may be a hair short of it.
    for (; i < stop && batch.length < room && requests.times[i] + 1e-9 < windowEndTime; i++) {
      const count = Math.min(room - batch.length, requests.counts[i] - done);
      const first = requests.keys[2 * i];
      const low = (first + done) | 0;
      const high = requests.keys[2 * i + 1] + (low >>> 0 < first >>> 0 ? 1 : 0);
      batch.pushRun(low, high, count, requests.ops[i] === Op.write ? WRITE : 0, done === 0 ? STARTS_REQUEST : 0);
      done += count;
      if (done < requests.counts[i]) break;
      done = 0;
    }
    this.windowAccesses += batch.length;
    this.windowRequests += i - this.request;
    this.request = i;
    this.blocksDone = done;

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
  batch.clear();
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
