import { grown } from '../../base/memory.js';
import { sum } from '../../base/statistics.js';
import { accessesOf, watched } from '../accesses.js';
import { BATCH_ACCESSES, DELETE, EXPIRY, WRITE } from '../batch.js';
import { KeyTable } from '../keys/key-table.js';
import { LiveBytes } from '../objects/live-bytes.js';
import { Op } from '../requests.js';
import type { Trace } from '../trace.js';
import type { AccessStats, Spread } from './figures.js';

/** Of values with their counts. A quantile is the least value that this share of them does not exceed. */
export function spreadOf(counts: ReadonlyMap<number, number>): Spread {
  const values = Float64Array.from(counts.keys()).sort();
  const total = sum(counts.values());
  function at(share: number): number {
    let left = share * total;
    for (const value of values) {
      left -= counts.get(value) as number;
      if (left <= 0) return value;
    }
    return values[values.length - 1];
  }
  const mean = sum(values.map((value) => value * (counts.get(value) as number))) / total;
  return { min: values[0], median: at(0.5), mean, p90: at(0.9), p99: at(0.99), max: at(1) };
}

function tally(counts: Map<number, number>, value: number): void {
  counts.set(value, (counts.get(value) ?? 0) + 1);
}

// An object's marks.
const SEEN_AGAIN = 1;
const LAST_WRITTEN = 2;

export async function objectStats(trace: Trace): Promise<AccessStats> {
  const table = new KeyTable();
  const live = new LiveBytes();
  const ids = new Int32Array(BATCH_ACCESSES);
  const ttls = new Map<number, number>();
  /** By whether the access writes, twice, and whether the one before it did. */
  const reuses = [0, 0, 0, 0];
  const totals = { accesses: 0, requestedBytes: 0, deletes: 0, expiries: 0 };
  let [cold, coldBytes] = [0, 0];
  let largest = new Float64Array(0);
  let marks = new Uint8Array(0);

  const withTtls = watched(trace, ({ length, ops, details }) => {
    for (let i = 0; i < length; i++) {
      const ttl = trace.objects?.ttl ?? details?.[3 * i + 2];
      if (ttl && ops[i] !== Op.delete) tally(ttls, ttl);
    }
  });
  for await (const { keys, flags, length, bytes = largest } of accessesOf(withTtls)) {
    table.intern(keys, length, ids);
    largest = grown(largest, table.size);
    marks = grown(marks, table.size);
    for (let i = 0; i < length; i++) {
      const id = ids[i];
      const wasAlive = live.set(id, bytes[i]);
      if (flags[i] & DELETE) {
        totals[flags[i] & EXPIRY ? 'expiries' : 'deletes']++;
        continue;
      }
      totals.accesses++;
      totals.requestedBytes += bytes[i];
      if (wasAlive) {
        reuses[2 * (flags[i] & WRITE) + (marks[id] >> 1)]++;
      } else {
        cold++;
        coldBytes += bytes[i];
      }
      marks[id] = (largest[id] > 0 ? SEEN_AGAIN : 0) | (flags[i] & WRITE ? LAST_WRITTEN : 0);
      largest[id] = Math.max(largest[id], bytes[i]);
    }
  }

  const sizes = new Map<number, number>();
  let seenOnce = 0;
  // A key that is only ever deleted is no object.
  for (let id = 0; id < table.size; id++) {
    if (largest[id] === 0) continue;
    tally(sizes, largest[id]);
    if (!(marks[id] & SEEN_AGAIN)) seenOnce++;
  }
  const distinct = sum(sizes.values());
  const [rar, raw, war, waw] = reuses;
  return {
    objects: true,
    ...totals,
    distinct,
    footprintBytes: sum(largest),
    peakLiveBytes: live.peak,
    coldMissRatio: cold / totals.accesses,
    coldByteMissRatio: coldBytes / totals.requestedBytes,
    oneHitShare: seenOnce / distinct,
    reuses: { rar, raw, war, waw },
    sizes: spreadOf(sizes),
    ttls: ttls.size > 0 ? { ...spreadOf(ttls), rows: sum(ttls.values()) } : null,
  };
}
