import { grown } from '../../base/memory.js';
import { watched } from '../../trace/accesses.js';
import { type AccessBatch, DELETE, IGNORED, WRITE } from '../../trace/batch.js';
import { AccessLog } from '../../trace/load.js';
import { Op, type Requests } from '../../trace/requests.js';
import type { Trace } from '../../trace/trace.js';

/** What an entry of a log is. A `fill` is the store that follows a miss: a cache that had hit would not have seen it. */
export const Kind = { read: 0, write: 1, fill: 2, delete: 3 } as const;

/** A cache's own log, held in columns. Nothing in it has expired yet, since lives depend on the size of the cache. */
export interface CacheLog {
  readonly ids: Int32Array;
  /** Two words for each id. */
  readonly keys: Int32Array;
  readonly keyCount: number;
  readonly kinds: Uint8Array;
  /** 1 for a read in a warm-up. */
  readonly isIgnored: Uint8Array;
  /** 1 for a key's first entry after the cache lost it in a wipe. All 0 until the wipes have been found. */
  readonly isWiped: Uint8Array;
  /** All 1, if the log is taken as blocks. */
  readonly bytes: Float64Array;
  readonly outcomes: Uint8Array;
  readonly groups: Uint16Array;
  readonly groupCount: number;
  /** In seconds from the first entry. They never step back. */
  readonly times: Float64Array;
  /** Where the log shows stores: the seconds of life that each entry gives its key, or NaN if it gives none. */
  readonly ttls?: Float32Array;
}

/** A log with no clock is taken to come at this pace, so that lives can still be told. */
const PER_SECOND = 1000;
/** A command that only sets a TTL belongs to the last use of its key, among so many entries. */
const RENEWAL_REACH = 256;

/** The TTLs of a log's requests. Those that only set one give no entry, so they are kept apart until all is read. */
class Ttls {
  private ttls = new Float32Array(0);
  private length = 0;
  private readonly renewals: [before: number, low: number, high: number, ttl: number][] = [];

  add({ length, ops, keys, details }: Requests): void {
    this.ttls = grown(this.ttls, this.length + length);
    for (let i = 0; i < length; i++) {
      const ttl = details?.[3 * i + 2] || Number.POSITIVE_INFINITY;
      const isSet = ops[i] === Op.write || Number.isFinite(ttl);
      if (ops[i] === Op.expire) this.renewals.push([this.length, keys[2 * i], keys[2 * i + 1], ttl]);
      else this.ttls[this.length++] = isSet ? ttl : Number.NaN;
    }
  }

  column(ids: Int32Array, keys: Int32Array): Float32Array {
    for (const [before, low, high, ttl] of this.renewals) {
      for (let i = before - 1; i >= Math.max(0, before - RENEWAL_REACH); i--) {
        if (keys[2 * ids[i]] !== low || keys[2 * ids[i] + 1] !== high) continue;
        this.ttls[i] = ttl;
        break;
      }
    }
    return this.ttls.subarray(0, this.length);
  }
}

/** Makes times rise from 0. Where they are whole seconds, each second's entries are spread evenly over it. */
function settleTimes(times: Float64Array, hasTimes: boolean): void {
  const [first] = times;
  for (let i = 0; i < times.length; i++)
    times[i] = hasTimes ? Math.max(times[i] - first, i > 0 ? times[i - 1] : 0) : i / PER_SECOND;
  if (!times.every(Number.isInteger)) return;
  for (let start = 0, end = 0; start < times.length; start = end) {
    while (end < times.length && times[end] === times[start]) end++;
    for (let i = start; i < end; i++) times[i] += (i - start) / (end - start);
  }
}

/** `accessesOf` splits a trace, and may mark a warm-up. */
export async function readCacheLog(
  trace: Trace,
  accessesOf: (trace: Trace) => AsyncIterable<AccessBatch>,
): Promise<CacheLog> {
  const ttls = trace.objects && trace.hasTtls ? new Ttls() : undefined;
  const unexpired = { ...trace, objects: trace.objects && { ...trace.objects, ttl: 0 } };
  const log = new AccessLog();
  let [outcomes, groups, times] = [new Uint8Array(0), new Uint16Array(0), new Float64Array(0)];
  for await (const batch of accessesOf(watched(unexpired, (requests) => ttls?.add(requests)))) {
    const at = log.length;
    log.add(batch);
    [outcomes, groups, times] = [grown(outcomes, log.length), grown(groups, log.length), grown(times, log.length)];
    if (!batch.observed) continue;
    outcomes.set(batch.observed.outcomes.subarray(0, batch.length), at);
    groups.set(batch.observed.groups.subarray(0, batch.length), at);
    times.set(batch.observed.times.subarray(0, batch.length), at);
  }
  const { length } = log;
  const { ids, keys, flags, bytes } = log.list();
  const [kinds, isIgnored] = [new Uint8Array(length), new Uint8Array(length)];
  for (let i = 0; i < length; i++) {
    kinds[i] = flags[i] & DELETE ? Kind.delete : flags[i] & WRITE ? Kind.write : Kind.read;
    isIgnored[i] = flags[i] & IGNORED ? 1 : 0;
  }
  settleTimes(times.subarray(0, length), trace.hasTimes);
  const showsStores = trace.hasTtls || kinds.includes(Kind.write);
  const endless = (): Float32Array =>
    Float32Array.from(kinds, (kind) => (kind === Kind.write ? Number.POSITIVE_INFINITY : Number.NaN));
  return {
    ...{ ids, keys, keyCount: log.footprint, kinds, isIgnored, groupCount: trace.groups?.length || 1 },
    isWiped: new Uint8Array(length),
    bytes: bytes ?? new Float64Array(length).fill(1),
    outcomes: outcomes.subarray(0, length),
    groups: groups.subarray(0, length),
    times: times.subarray(0, length),
    ttls: ttls?.column(ids, keys) ?? (showsStores ? endless() : undefined),
  };
}
