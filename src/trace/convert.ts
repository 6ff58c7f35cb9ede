import { InputError } from '../base/errors.js';
import { accessesOf } from './accesses.js';
import { BATCH_ACCESSES, DELETE, STARTS_REQUEST } from './batch.js';
import { ORACLE_RECORD_BYTES } from './formats/oracle-general.js';
import { WORD } from './keys/key.js';
import { loadTrace } from './load.js';
import { partOf } from './objects/size-guesses.js';
import { nextAccesses } from './recorded.js';
import { Op } from './requests.js';
import type { Trace } from './trace.js';

export function keyText(low: number, high: number): string {
  if (high >>> 21 === 0) return String(high * WORD + (low >>> 0));
  return String((BigInt(high >>> 0) << 32n) | BigInt(low >>> 0));
}

function noteLost(trace: Trace, deletes: number): void {
  if (deletes > 0) trace.objects?.onNotice?.(`left out ${deletes} deletes and expiries; --as csv keeps them`);
}

/** One decimal key for each access. */
export async function* asKeys(trace: Trace): AsyncGenerator<string> {
  let deletes = 0;
  for await (const { keys, flags, length } of accessesOf(trace)) {
    let text = '';
    for (let i = 0; i < length; i++) {
      if (flags[i] & DELETE) deletes++;
      else text += `${keyText(keys[2 * i], keys[2 * i + 1])}\n`;
    }
    yield text;
  }
  noteLost(trace, deletes);
}

/** libCacheSim's oracleGeneral records: one for each access, with the 1-based position of the next. */
export async function* asOracleGeneral(trace: Trace): AsyncGenerator<Uint8Array> {
  const { ids, keys, flags, bytes, footprint, requestTimes } = await loadTrace(trace, undefined, true);
  const next = nextAccesses(bytes ? ids.filter((_, i) => bytes[i] > 0) : ids, footprint);
  const earliest = requestTimes.reduce((least, time) => Math.min(least, time));
  if (bytes?.some((size) => size >= WORD))
    throw new InputError(`${trace.name}: oracle-general holds sizes below 4 GiB; use --as csv`);
  for (let start = 0, request = -1, written = 0; start < ids.length; start += BATCH_ACCESSES) {
    const records = Buffer.alloc(BATCH_ACCESSES * ORACLE_RECORD_BYTES);
    let at = 0;
    for (let i = start; i < Math.min(ids.length, start + BATCH_ACCESSES); i++) {
      if (flags[i] & STARTS_REQUEST) request++;
      if (flags[i] & DELETE) continue;
      const position = next[written++];
      records.writeUInt32LE(Math.min(WORD - 1, Math.floor(requestTimes[request] - earliest)), at);
      records.writeInt32LE(keys[2 * ids[i]], at + 4);
      records.writeInt32LE(keys[2 * ids[i] + 1], at + 8);
      records.writeUInt32LE(Math.min(WORD - 1, bytes?.[i] ?? trace.blockBytes), at + 12);
      records.writeInt32LE(position < 0 ? -1 : position + 1, at + 16);
      records.writeInt32LE(position < 0 ? -1 : 0, at + 20);
      at += ORACLE_RECORD_BYTES;
    }
    yield records.subarray(0, at);
  }
  noteLost(trace, ids.length - next.length);
}

const OP_NAMES = Object.keys(Op).map((name) => (name === 'unknown' ? 'read' : name));

/** A row for each request of a trace of objects, with nothing lost but the keys' text. */
export async function* asObjectCsv(trace: Trace): AsyncGenerator<string> {
  const { objects, hasTimes } = trace;
  if (!objects) throw new InputError(`${trace.name}: --as csv writes objects; pass --objects`);
  yield `${hasTimes ? 'time_s,' : ''}key,key_size,size,op,ttl\n`;
  for await (const { length, keys, ops, times, details } of trace.requests) {
    let text = '';
    for (let i = 0; i < length; i++) {
      const [keyBytes = 0, given = 0, ttl = 0] = details?.subarray(3 * i, 3 * i + 3) ?? [];
      const valueBytes = given < 0 ? partOf(given) : given;
      const op = OP_NAMES[ops[i]];
      const time = hasTimes ? `${Number(times[i].toFixed(9))},` : '';
      text += `${time}${keyText(keys[2 * i], keys[2 * i + 1])},${keyBytes + objects.overhead},${valueBytes},${op},${objects.ttl ?? ttl}\n`;
    }
    yield text;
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
