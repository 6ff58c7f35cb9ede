import { grown } from '../../base/memory.js';
import { watched } from '../accesses.js';
import { isAccess, Op, type Requests } from '../requests.js';
import type { Trace } from '../trace.js';
import { blockStats } from './blocks.js';
import type { TraceStats } from './figures.js';
import { objectStats } from './objects.js';

class RequestTally {
  readonly byOp = new Float64Array(Object.keys(Op).length);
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
      if (isAccess(ops[i])) byVolume[2 * volumes[i] + 1] += counts[i];
      if (times[i] < this.earliest) this.earliest = times[i];
      if (times[i] > this.latest) this.latest = times[i];
    }
  }
}

export async function statsOf(trace: Trace): Promise<TraceStats> {
  const requests = new RequestTally();
  const tallied = watched(trace, (batch) => requests.add(batch, trace.volumes.length));
  const { reuses, ...accesses } = await (trace.objects ? objectStats : blockStats)(tallied);
  return {
    trace: trace.name,
    format: trace.format,
    requests: requests.byOp.reduce((total, count) => total + count),
    ...accesses,
    blockSize: trace.blockBytes,
    seconds: trace.hasTimes ? requests.latest - requests.earliest : null,
    reads: trace.hasOps ? requests.byOp[Op.read] : null,
    writes: trace.hasOps ? requests.byOp[Op.write] + requests.byOp[Op.modify] : null,
    reuses: trace.hasOps ? reuses : null,
    volumes: trace.volumes
      .map((name, v) => ({ name, requests: requests.byVolume[2 * v] ?? 0, accesses: requests.byVolume[2 * v + 1] }))
      .filter((volume) => volume.requests > 0),
    skippedRows: trace.skippedRows(),
  };
}
