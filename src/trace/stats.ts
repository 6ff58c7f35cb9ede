import { grown } from '../base/memory.js';
import { type AccessBatch, accessesOf, BATCH_ACCESSES, WRITE, watched } from './accesses.js';
import { KeyTable } from './key-table.js';
import { Op, type Requests } from './requests.js';
import type { Trace } from './trace.js';

/** What `lpca stats --json` prints. A figure that the format cannot give is null. */
export interface TraceStats {
  trace: string;
  format: string;
  requests: number;
  /** Block accesses, after splitting requests. */
  accesses: number;
  /** Distinct blocks: the footprint. */
  distinct: number;
  blockSize: number;
  footprintBytes: number;
  /** The miss ratio of an infinite cache. */
  coldMissRatio: number;
  /** The share of distinct blocks that are accessed only once. */
  oneHitShare: number;
  seconds: number | null;
  /** Requests. */
  reads: number | null;
  writes: number | null;
  /** Block accesses, by their operation and that of the block's previous access: `raw` is read after write. */
  reuses: { rar: number; raw: number; war: number; waw: number } | null;
  /** In a file-level trace, the files. */
  volumes: { name: string; requests: number; accesses: number }[];
  skippedRows: number;
}

class RequestTally {
  readonly byOp = new Float64Array(4);
  /** Requests, then accesses, of each volume. */
  byVolume = new Float64Array(2);
  earliest = Number.POSITIVE_INFINITY;
  latest = Number.NEGATIVE_INFINITY;

  add({ length, ops, volumes, counts, times }: Requests, volumeCount: number): void {
    this.byVolume = grown(this.byVolume, 2 * volumeCount);
    const { byOp, byVolume } = this;
    for (let i = 0; i < length; i++) {
      byOp[ops[i]]++;
      byVolume[2 * volumes[i]]++;
      byVolume[2 * volumes[i] + 1] += counts[i];
      if (times[i] < this.earliest) this.earliest = times[i];
      if (times[i] > this.latest) this.latest = times[i];
    }
  }
}

// A block's state: WRITE if that was its last operation, and these.
const SEEN = 2;
const REUSED = 4;

class BlockTally {
  readonly table = new KeyTable();
  accesses = 0;
  /** Reuses, then those that are writes, that follow a write, and that are both. */
  reuses = 0;
  writes = 0;
  afterWrites = 0;
  writesAfterWrites = 0;
  private states = new Uint8Array(BATCH_ACCESSES);
  private readonly ids = new Int32Array(BATCH_ACCESSES);

  add({ keys, flags, length }: AccessBatch): void {
    const known = this.table.size;
    this.table.intern(keys, 0, length, this.ids);
    this.states = grown(this.states, this.table.size);
    const { ids, states } = this;
    let writes = 0;
    let afterWrites = 0;
    let both = 0;
    for (let i = 0; i < length; i++) {
      const state = states[ids[i]];
      const write = flags[i] & WRITE;
      writes += write & (state >> 1);
      afterWrites += state & WRITE;
      both += state & write;
      states[ids[i]] = write | SEEN | ((state & SEEN) << 1);
    }
    this.accesses += length;
    this.reuses += length - (this.table.size - known);
    this.writes += writes;
    this.afterWrites += afterWrites;
    this.writesAfterWrites += both;
  }

  oneHitBlocks(): number {
    let count = 0;
    for (let id = 0; id < this.table.size; id++) if (!(this.states[id] & REUSED)) count++;
    return count;
  }
}

export async function statsOf(trace: Trace): Promise<TraceStats> {
  const requests = new RequestTally();
  const blocks = new BlockTally();
  const tallied = watched(trace, (batch) => requests.add(batch, trace.volumes.length));
  for await (const batch of accessesOf(tallied)) blocks.add(batch);
  const distinct = blocks.table.size;
  const waw = blocks.writesAfterWrites;
  const [raw, war] = [blocks.afterWrites - waw, blocks.writes - waw];
  return {
    trace: trace.name,
    format: trace.format,
    requests: requests.byOp.reduce((total, count) => total + count),
    accesses: blocks.accesses,
    distinct,
    blockSize: trace.blockBytes,
    footprintBytes: distinct * trace.blockBytes,
    coldMissRatio: distinct / blocks.accesses,
    oneHitShare: blocks.oneHitBlocks() / distinct,
    seconds: trace.hasTimes ? requests.latest - requests.earliest : null,
    reads: trace.hasOps ? requests.byOp[Op.read] : null,
    writes: trace.hasOps ? requests.byOp[Op.write] : null,
    reuses: trace.hasOps ? { rar: blocks.reuses - raw - war - waw, raw, war, waw } : null,
    volumes: trace.volumes
      .map((name, v) => ({ name, requests: requests.byVolume[2 * v] ?? 0, accesses: requests.byVolume[2 * v + 1] }))
      .filter((volume) => volume.requests > 0),
    skippedRows: trace.skippedRows(),
  };
}
