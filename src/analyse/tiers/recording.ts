import { maximum } from '../../base/statistics.js';
import { watched } from '../../trace/accesses.js';
import {
  type AccessList,
  BATCH_ACCESSES,
  countedIn,
  DELETE,
  IGNORED,
  STARTS_REQUEST,
  WRITE,
} from '../../trace/batch.js';
import { KeyTable } from '../../trace/keys/key-table.js';
import { LiveBytes } from '../../trace/objects/live-bytes.js';
import { isHit, isMiss } from '../../trace/outcomes.js';
import { isAccess, Op, plainOp } from '../../trace/requests.js';
import type { Trace } from '../../trace/trace.js';
import { type CountingOptions, countedAccesses, nothingCounted } from '../counting.js';
import type { Stretch } from './chain.js';
import { Clock } from './clock.js';
import { CONTINUES, OVERWRITES, REMOVAL, Stream, UNCOUNTED } from './stream.js';

/** A whole trace, before it is dealt out to nodes: its places are its objects. */
export interface Recorded {
  readonly stream: Stream;
  /** Two words for each object. */
  readonly keys: Int32Array;
  /** The last is the one that counts. Any before it warms the tiers. */
  readonly stretches: readonly Stretch[];
  readonly ampleSize: number;
  /** The accesses that count, and are the first of their object. */
  readonly firstUses: number;
}

/** Counts a trace's requests as it is read: how fast they come, and what its cache did with them. */
export class Pace {
  readonly trace: Trace;
  readonly clock = new Clock();
  requests = 0;
  accesses = 0;
  reads = 0;
  private hits = 0;
  private misses = 0;

  constructor(trace: Trace) {
    this.trace = watched(trace, ({ times, ops, counts, outcomes, length }) => {
      for (let i = 0; i < length; i++) {
        if (trace.hasTimes) this.clock.add(times[i]);
        if (counts[i] === 0 || (trace.objects && !isAccess(ops[i]))) continue;
        this.requests++;
        this.accesses += counts[i];
        if (plainOp(ops[i]) === Op.write) continue;
        this.reads += counts[i];
        if (outcomes && isHit(outcomes[i])) this.hits++;
        else if (outcomes && isMiss(outcomes[i])) this.misses++;
      }
    });
  }

  get perSecond(): number | undefined {
    const { seconds } = this.clock;
    return seconds > 0 ? this.requests / seconds : undefined;
  }

  get observedMissRatio(): number | undefined {
    return this.hits + this.misses > 0 ? this.misses / (this.hits + this.misses) : undefined;
  }
}

class Recorder {
  private readonly stream: Stream;
  private readonly stretches: Stretch[] = [];
  private readonly live = new LiveBytes();
  private accesses = 0;
  private requests = 0;
  private firstUses = 0;
  private newest = -1;

  constructor(hasSizes: boolean, room = 0) {
    this.stream = new Stream(hasSizes, room);
  }

  add({ ids, flags, bytes }: Omit<AccessList, 'keys'>, start: number, end: number, marksRequests: boolean): void {
    const { stream, live } = this;
    for (let i = start; i < end; i++) {
      const own = flags ? flags[i] : 0;
      if (bytes) live.set(ids[i], bytes[i]);
      if (ids[i] > this.newest) {
        this.newest = ids[i];
        if (!(own & IGNORED)) this.firstUses++;
      }
      if (own & DELETE) {
        stream.push(ids[i], REMOVAL, 0);
        continue;
      }
      const continues = marksRequests && !bytes && !(own & STARTS_REQUEST);
      const kind = (own & IGNORED ? UNCOUNTED : 0) | (own & WRITE ? OVERWRITES : 0) | (continues ? CONTINUES : 0);
      stream.push(ids[i], kind, bytes ? bytes[i] : 1);
      if (!continues) this.requests++;
      if (!(own & IGNORED)) this.accesses++;
    }
  }

  endStretch(): void {
    this.stream.endStretch();
    this.stretches.push({ accesses: this.accesses, requests: this.requests });
    [this.accesses, this.requests] = [0, 0];
  }

  recorded(keys: Int32Array): Recorded {
    const { stream, stretches, live, firstUses } = this;
    return { stream, keys, stretches, firstUses, ampleSize: stream.sizes ? live.peak : keys.length / 2 };
  }
}

export async function recordTrace(trace: Trace, options: CountingOptions): Promise<Recorded> {
  const recorder = new Recorder(trace.objects !== undefined);
  const table = new KeyTable();
  const ids = new Int32Array(BATCH_ACCESSES);
  let isWarming = true;
  let isCounted = false;
  for await (const batch of countedAccesses(trace, options)) {
    const { keys, flags, bytes, length } = batch;
    if (bytes) table.internScattered(keys, length, ids);
    else table.intern(keys, length, ids);
    recorder.add({ ids, flags, bytes }, 0, length, true);
    isCounted ||= countedIn(batch) > 0;
    if (batch.endsWindow && isWarming && !isCounted) recorder.endStretch();
    if (batch.endsWindow) isWarming = false;
  }
  if (!isCounted) throw nothingCounted(trace, options);
  recorder.endStretch();
  return recorder.recorded(table.keys.subarray(0, 2 * table.size));
}

/** All before the first access that counts only warms the tiers. */
export function recordList(list: AccessList & { flags: Uint8Array }): Recorded {
  const { ids, flags, bytes, keys } = list;
  const firstCounted = flags.findIndex((own) => !(own & IGNORED));
  const middle = firstCounted < 0 ? ids.length : firstCounted;
  const recorder = new Recorder(bytes !== undefined, ids.length);
  const marksRequests = flags.some((own) => own & STARTS_REQUEST);
  recorder.add(list, 0, middle, marksRequests);
  recorder.endStretch();
  recorder.add(list, middle, ids.length, marksRequests);
  recorder.endStretch();
  return recorder.recorded(keys.subarray(0, 2 * (maximum(ids) + 1)));
}
