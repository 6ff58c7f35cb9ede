import { grown } from '../../base/memory.js';
import { sum } from '../../base/statistics.js';
import { watched } from '../accesses.js';
import { isHit, isMiss, Outcome } from '../outcomes.js';
import { isAccess, isRead, Op, type Requests } from '../requests.js';
import type { Trace } from '../trace.js';
import { blockStats } from './blocks.js';
import type { TraceStats } from './figures.js';
import { objectStats } from './objects.js';

class RequestTally {
  readonly byOp = new Float64Array(Object.keys(Op).length);
  readonly byOutcome = new Float64Array(Object.keys(Outcome).length);
  /** Requests, then accesses, of each volume. */
  byVolume = new Float64Array(2);
  earliest = Number.POSITIVE_INFINITY;
  latest = Number.NEGATIVE_INFINITY;

  add({ length, ops, volumes, counts, times, outcomes }: Requests, volumeCount: number): void {
    this.byVolume = grown(this.byVolume, 2 * volumeCount);
    const { byOp, byVolume } = this;
    for (let i = 0; i < length; i++) {
      byOp[ops[i]]++;
      byVolume[2 * volumes[i]]++;
      if (isAccess(ops[i])) byVolume[2 * volumes[i] + 1] += counts[i];
      if (times[i] < this.earliest) this.earliest = times[i];
      if (times[i] > this.latest) this.latest = times[i];
    }
    for (let i = 0; outcomes && i < length; i++) if (isRead(ops[i])) this.byOutcome[outcomes[i]]++;
  }

  observed(): Pick<TraceStats, 'outcomes' | 'observedMissRatio'> {
    const [hits, misses] = [isHit, isMiss].map((passes) => sum(this.byOutcome.filter((_, outcome) => passes(outcome))));
    const outcomes = Object.entries(Outcome).map(([name, outcome]) => [name, this.byOutcome[outcome]]);
    return {
      outcomes: Object.fromEntries(outcomes),
      observedMissRatio: hits + misses > 0 ? misses / (hits + misses) : null,
    };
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
    ...(trace.system && { system: trace.system }),
    ...(trace.hasOutcomes && requests.observed()),
  };
}
