import { accessesOf } from './accesses.js';
import { BATCH_ACCESSES, STARTS_REQUEST } from './batch.js';
import { ORACLE_RECORD_BYTES } from './formats/oracle-general.js';
import { WORD } from './keys/key.js';
import { loadTrace } from './load.js';
import { nextAccesses } from './recorded.js';
import { Op } from './requests.js';
import type { Trace } from './trace.js';

function keyText(low: number, high: number): string {
  if (high >>> 21 === 0) return String(high * WORD + (low >>> 0));
  return String((BigInt(high >>> 0) << 32n) | BigInt(low >>> 0));
}

/** One decimal key for each block access. */
export async function* asKeys(trace: Trace): AsyncGenerator<string> {
  for await (const { keys, length } of accessesOf(trace)) {
    let text = '';
    for (let i = 0; i < length; i++) text += `${keyText(keys[2 * i], keys[2 * i + 1])}\n`;
    yield text;
  }
}

/** libCacheSim's oracleGeneral records: one for each block access, with the 1-based position of the next. */
export async function* asOracleGeneral(trace: Trace): AsyncGenerator<Uint8Array> {
  const { ids, keys, flags, footprint, requestTimes } = await loadTrace(trace, undefined, true);
  const next = nextAccesses(ids, footprint);
  const earliest = requestTimes.reduce((least, time) => Math.min(least, time));
  let request = -1;
  for (let start = 0; start < ids.length; start += BATCH_ACCESSES) {
    const count = Math.min(BATCH_ACCESSES, ids.length - start);
    const records = Buffer.alloc(count * ORACLE_RECORD_BYTES);
    for (let i = start, at = 0; i < start + count; i++, at += ORACLE_RECORD_BYTES) {
      if (flags[i] & STARTS_REQUEST) request++;
      records.writeUInt32LE(Math.min(WORD - 1, Math.floor(requestTimes[request] - earliest)), at);
      records.writeInt32LE(keys[2 * ids[i]], at + 4);
      records.writeInt32LE(keys[2 * ids[i] + 1], at + 8);
      records.writeUInt32LE(Math.min(WORD - 1, trace.blockBytes), at + 12);
      records.writeInt32LE(next[i] < 0 ? -1 : next[i] + 1, at + 16);
      records.writeInt32LE(next[i] < 0 ? -1 : 0, at + 20);
    }
    yield records;
  }
}

/** MSR rows, for a generated workload: its blocks lie on one volume, and its times start at 0. */
export async function* asMsr(trace: Trace): AsyncGenerator<string> {
  for await (const { length, keys, counts, ops, times } of trace.requests) {
    let text = '';
    for (let i = 0; i < length; i++) {
      const offset = (keys[2 * i + 1] * WORD + (keys[2 * i] >>> 0)) * trace.blockBytes;
      const op = ops[i] === Op.write ? 'Write' : 'Read';
      text += `${Math.round(times[i] * 1e7)},synthetic,0,${op},${offset},${counts[i] * trace.blockBytes},0\n`;
    }
    yield text;
  }
}
