import { watched } from '../../trace/accesses.js';
import { BATCH_ACCESSES, DELETE, IGNORED, STARTS_REQUEST, WRITE } from '../../trace/batch.js';
import { KeyTable } from '../../trace/keys/key-table.js';
import { LiveBytes } from '../../trace/objects/live-bytes.js';
import type { Trace } from '../../trace/trace.js';
import { type CurveOptions, countedAccesses, nothingCounted } from '../mrc.js';
import type { Stretch } from './chain.js';
import { CONTINUES, OVERWRITES, REMOVAL, Stream, UNCOUNTED } from './stream.js';

/** A whole trace, before it is dealt out to nodes: its places are its objects. */
export interface Recorded {
  readonly stream: Stream;
  /** Two words for each object. */
  readonly keys: Int32Array;
  readonly stretches: readonly Stretch[];
  /** The first stretch after the warm-up. */
  readonly first: number;
  readonly ampleSize: number;
  readonly perSecond: number | undefined;
}

export async function recordTrace(trace: Trace, options: Pick<CurveOptions, 'warmup' | 'readHits'>): Promise<Recorded> {
  const stream = new Stream(trace.objects !== undefined);
  const table = new KeyTable();
  const live = new LiveBytes();
  const ids = new Int32Array(BATCH_ACCESSES);
  const stretches: Stretch[] = [];
  let [earliest, latest] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  let [accesses, requests, allRequests] = [0, 0, 0];
  const timed = watched(trace, ({ times, length }) => {
    for (let i = 0; i < length; i++) {
      if (times[i] < earliest) earliest = times[i];
      if (times[i] > latest) latest = times[i];
    }
  });
  function endStretch(): void {
    stream.endStretch();
    stretches.push({ accesses, requests });
    allRequests += requests;
    [accesses, requests] = [0, 0];
  }
  for await (const batch of countedAccesses(timed, options)) {
    const { flags, bytes, length } = batch;
    if (bytes) table.internScattered(batch.keys, length, ids);
    else table.intern(batch.keys, length, ids);
    for (let i = 0; i < length; i++) {
      if (bytes) live.set(ids[i], bytes[i]);
      if (flags[i] & DELETE) {
        stream.push(ids[i], REMOVAL, 0);
        continue;
      }
      const continues = !bytes && !(flags[i] & STARTS_REQUEST);
      const kind = (flags[i] & IGNORED ? UNCOUNTED : 0) | (flags[i] & WRITE ? OVERWRITES : 0);
      stream.push(ids[i], continues ? kind | CONTINUES : kind, bytes ? bytes[i] : 1);
      if (!continues) requests++;
      if (!(flags[i] & IGNORED)) accesses++;
    }
    if (batch.endsWindow && stretches.length === 0) endStretch();
  }
  endStretch();
  const first = stretches.findIndex((stretch) => stretch.accesses > 0);
  if (first < 0) throw nothingCounted(trace, options);
  return {
    stream,
    keys: table.keys.subarray(0, 2 * table.size),
    stretches,
    first,
    ampleSize: trace.objects ? live.peak : table.size,
    perSecond: trace.hasTimes && latest > earliest ? allRequests / (latest - earliest) : undefined,
  };
}
