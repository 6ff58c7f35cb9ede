import { InputError } from '../base/errors.js';
import { grown } from '../base/memory.js';
import { accessesOf, watched } from './accesses.js';
import type { AccessList } from './batch.js';
import { AccessBatch, BATCH_ACCESSES } from './batch.js';
import { KeyTable } from './keys/key-table.js';
import { LIMITS } from './limits.js';
import { LiveBytes } from './objects/live-bytes.js';
import { Op } from './requests.js';
import type { Trace } from './trace.js';
import type { Span } from './units.js';

export interface LoadedTrace
  extends AccessList,
    Pick<Trace, 'name' | 'format' | 'level' | 'hasOps' | 'hasTimes' | 'blockBytes'> {
  readonly flags: Uint8Array;
  readonly footprint: number;
  /** Where each window ends. */
  readonly windowEnds: readonly number[];
  /** The time of each request that touches a block, if asked for. Flags tell where requests start. */
  readonly requestTimes: Float64Array;
}

export function checkHeld(accesses: number): void {
  if (accesses <= LIMITS.heldAccesses) return;
  throw new InputError(
    'more than the limit of 2^31 accesses to hold in memory; use a sampled method, or select a range',
  );
}

/** Collects batches into an AccessList. */
export class AccessLog {
  length = 0;
  private readonly table = new KeyTable();
  private ids = new Int32Array(0);
  private flags = new Uint8Array(0);
  private bytes: Float64Array | undefined;

  get footprint(): number {
    return this.table.size;
  }

  add(batch: AccessBatch): void {
    const length = this.length + batch.length;
    checkHeld(length);
    this.ids = grown(this.ids, length);
    this.flags = grown(this.flags, length);
    this.table.intern(batch.keys, batch.length, this.ids.subarray(this.length));
    this.flags.set(batch.flags.subarray(0, batch.length), this.length);
    if (batch.bytes) {
      this.bytes = grown(this.bytes ?? new Float64Array(0), length);
      this.bytes.set(batch.bytes.subarray(0, batch.length), this.length);
    }
    this.length = length;
  }

  list(): AccessList & { flags: Uint8Array } {
    return {
      ids: this.ids.subarray(0, this.length),
      keys: this.table.keys,
      flags: this.flags.subarray(0, this.length),
      bytes: this.bytes?.subarray(0, this.length),
    };
  }
}

export async function loadTrace(trace: Trace, window?: Span, withTimes = false): Promise<LoadedTrace> {
  const log = new AccessLog();
  const windowEnds: number[] = [];
  let times = new Float64Array(0);
  let requests = 0;
  const timed = watched(trace, (batch) => {
    if (!withTimes) return;
    times = grown(times, requests + batch.length);
    for (let i = 0; i < batch.length; i++)
      if (batch.counts[i] > 0 && batch.ops[i] !== Op.expire) times[requests++] = batch.times[i];
  });
  for await (const batch of accessesOf(timed, window)) {
    log.add(batch);
    if (batch.endsWindow) windowEnds.push(log.length);
  }
  // Deletes after the last window that has an access belong to it.
  windowEnds[windowEnds.length - 1] = log.length;
  const { name, format, level, hasOps, hasTimes, blockBytes } = trace;
  const requestTimes = times.subarray(0, requests);
  return {
    ...log.list(),
    footprint: log.footprint,
    windowEnds,
    requestTimes,
    name,
    format,
    level,
    hasOps,
    hasTimes,
    blockBytes,
  };
}

export function sliceOf(list: AccessList, start: number, end: number): AccessList {
  return {
    ids: list.ids.subarray(start, end),
    keys: list.keys,
    flags: list.flags?.subarray(start, end),
    bytes: list.bytes?.subarray(start, end),
  };
}

/** Held accesses as batches again. Each batch is overwritten by the next. */
export function* batchesOf(list: AccessList): Generator<AccessBatch> {
  const batch = new AccessBatch();
  for (let start = 0; start < list.ids.length; start += BATCH_ACCESSES) {
    batch.loadFrom(list, start);
    yield batch;
  }
}

/** Distinct blocks; or for objects, the peak of live bytes. */
export function footprintOf({ ids, keys, bytes }: AccessList): number {
  if (bytes) {
    const live = new LiveBytes();
    for (let i = 0; i < ids.length; i++) live.set(ids[i], bytes[i]);
    return live.peak;
  }
  const seen = new Uint8Array(keys.length / 2);
  let footprint = 0;
  for (let i = 0; i < ids.length; i++) {
    footprint += 1 - seen[ids[i]];
    seen[ids[i]] = 1;
  }
  return footprint;
}
