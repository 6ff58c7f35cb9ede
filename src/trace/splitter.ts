import { AccessBatch, BATCH_ACCESSES, STARTS_REQUEST, WRITE } from './batch.js';
import type { Requests } from './requests.js';
import { Op } from './requests.js';
import type { Span } from './units.js';

/** Turns requests into accesses, and cuts them into windows. */
export abstract class Splitter {
  readonly batch = new AccessBatch();
  /** The next request. */
  request = 0;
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
    const first = this.request;
    if (Number.isNaN(this.windowEndTime)) this.windowEndTime = requests.times[0] + this.seconds;
    // Times are decimal fractions, so one that is on the boundary may be a hair short of it.
    const endTime = this.windowEndTime - 1e-9;
    const stop = Math.min(requests.length, first + this.maxRequests - this.windowRequests);
    this.batch.clear();
    this.split(requests, stop, endTime, Math.min(BATCH_ACCESSES, this.maxAccesses - this.windowAccesses));
    this.batch.observeFrom(requests, first);
    this.windowAccesses += this.batch.accesses;
    this.windowRequests += this.request - first;

    const lateBy = this.request < requests.length ? requests.times[this.request] - endTime : -1;
    if (lateBy >= 0) this.windowEndTime += this.seconds * (Math.floor(lateBy / this.seconds) + 1);
    if (lateBy >= 0 || this.windowAccesses >= this.maxAccesses || this.windowRequests >= this.maxRequests) this.close();
  }

  /** Ends the window. One without accesses is passed over. */
  close(): void {
    this.batch.endsWindow = this.windowAccesses > 0;
    this.windowAccesses = 0;
    this.windowRequests = 0;
  }

  /** Hears that the trace is over. */
  finish(): void {}

  /** Moves `request` on, up to `stop` or to one at `endTime`, with at most `room` entries in the batch. */
  protected abstract split(requests: Requests, stop: number, endTime: number, room: number): void;
}

/** An access for each block that a request touches. */
export class BlockSplitter extends Splitter {
  /** Of the next request. */
  private blocksDone = 0;

  protected split(requests: Requests, stop: number, endTime: number, room: number): void {
    const { batch } = this;
    let done = this.blocksDone;
    let i = this.request;
    const { counts, times } = requests;
    const most = Math.min(stop, i + room);
    if (endTime === Number.POSITIVE_INFINITY) while (i < most && counts[i] === 1) i++;
    else while (i < most && counts[i] === 1 && times[i] < endTime) i++;
    batch.pushSingles(requests, this.request, i);
    for (; i < stop && batch.length < room && requests.times[i] < endTime; i++) {
      const count = Math.min(room - batch.length, requests.counts[i] - done);
      const first = requests.keys[2 * i];
      const low = (first + done) | 0;
      const high = requests.keys[2 * i + 1] + (low >>> 0 < first >>> 0 ? 1 : 0);
      batch.pushRun(low, high, count, requests.ops[i] === Op.write ? WRITE : 0, done === 0 ? STARTS_REQUEST : 0);
      done += count;
      if (done < requests.counts[i]) break;
      done = 0;
    }
    this.request = i;
    this.blocksDone = done;
  }
}
