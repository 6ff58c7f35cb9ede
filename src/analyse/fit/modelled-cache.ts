import { checkMemory } from '../../base/memory.js';
import { Random } from '../../base/random.js';
import { interpolate } from '../../curve/curve.js';
import { type AccessList, DELETE, EXPIRY, IGNORED, WRITE } from '../../trace/batch.js';
import { isHit, Outcome } from '../../trace/outcomes.js';
import { type Depths, FIRST_USE, INCURABLE, UNCOUNTED } from '../warm/depths.js';
import { LongRun, type Measure } from '../warm/long-run.js';
import { type CacheLog, Kind } from './cache-log.js';
import { type Lifetimes, type Replay, Verdict } from './replay.js';

/** Lives are followed at these multiples of the cache's own size. */
const MULTIPLES = [1 / 64, 1 / 8, 1 / 4, 1 / 2, 1 / Math.SQRT2, 1, Math.SQRT2, 2, 4, 16];

/** Whether an entry is a read that is part of the observed miss ratio. */
export function isCounted({ outcomes, isIgnored }: CacheLog, { verdicts }: Replay, i: number): boolean {
  return verdicts[i] !== Verdict.none && outcomes[i] !== Outcome.unknown && !isIgnored[i];
}

/** An LRU cache that gives a log's keys these lives. Sizes are the bytes that the log shows. */
export class ModelledCache {
  readonly depths: Depths;
  readonly runs: readonly LongRun[];
  private renewals: { logSizes: number[]; byMeasure: number[][] } | undefined;

  constructor(
    private readonly log: CacheLog,
    private readonly lifetimes: Lifetimes,
    private readonly replay: Replay,
    /** As in `ReplayRules`. */
    private readonly apartBelow = 0,
  ) {
    const { verdicts, distances, touched } = replay;
    const depths = new Float64Array(verdicts.length);
    for (let i = 0; i < depths.length; i++) {
      if (!isCounted(log, replay, i)) continue;
      // What was last stored before the log has expired, once the log is older than its life.
      if (verdicts[i] === Verdict.first)
        depths[i] = log.times[i] > lifetimes.lives[i] && !isHit(log.outcomes[i]) ? INCURABLE : FIRST_USE;
      else depths[i] = verdicts[i] === Verdict.reused ? distances[i] : INCURABLE;
    }
    this.depths = { depths, touched, bytes: log.bytes };
    this.runs = [new LongRun(this.depths, 0), new LongRun(this.depths, 1)];
  }

  /**
   * A key that is evicted and fetched again starts a new life, so it expires at other times in each size of cache. The
   * depths have the lives of one size. This follows them at others, around `size`.
   */
  followLives(size: number): void {
    if (!this.lifetimes.lives.some((life) => life > 0 && Number.isFinite(life))) return;
    const sizes = MULTIPLES.map((multiple) => multiple * size);
    const changes = this.moreMissesAt(sizes);
    this.renewals = {
      logSizes: sizes.map(Math.log),
      byMeasure: this.runs.map(({ counted }, measure) => Array.from(changes[measure], (change) => change / counted)),
    };
  }

  /** What following the lives adds to the miss ratio of `runs`. */
  renewal(size: number, measure: Measure): number {
    return this.renewals ? interpolate(this.renewals.logSizes, this.renewals.byMeasure[measure], Math.log(size)) : 0;
  }

  /** The log as any policy can replay it: without fills and what is never cached, and with each expiry as a delete. */
  list(objects: boolean): AccessList & { flags: Uint8Array } {
    const { log, replay } = this;
    const { verdicts, expiries } = replay;
    const expired = verdicts.reduce((count, verdict) => count + Number(verdict === Verdict.expired), 0);
    const room = verdicts.length + expiries.length / 2 + expired;
    const [ids, flags, bytes] = [new Int32Array(room), new Uint8Array(room), new Float64Array(room)];
    let length = 0;
    function push(id: number, own: number, size: number): void {
      ids[length] = id;
      flags[length] = own;
      bytes[length++] = size;
    }
    for (let i = 0, next = 0; i < verdicts.length; i++) {
      for (; expiries[next] === i; next += 2) if (objects) push(expiries[next + 1], DELETE | EXPIRY | IGNORED, 0);
      if (log.kinds[i] === Kind.delete) push(log.ids[i], DELETE | IGNORED, 0);
      else if (log.kinds[i] === Kind.write) push(log.ids[i], WRITE | IGNORED, log.bytes[i]);
      else if (verdicts[i] > Verdict.neverCached && this.lifetimes.lives[i] >= this.apartBelow) {
        // An object may have kept its room past its life.
        if (objects && verdicts[i] === Verdict.expired) push(log.ids[i], DELETE | EXPIRY | IGNORED, 0);
        push(log.ids[i], isCounted(log, replay, i) ? 0 : IGNORED, log.bytes[i]);
      }
    }
    const [keys, used] = [log.keys, objects ? bytes.subarray(0, length) : undefined];
    return { ids: ids.subarray(0, length), flags: flags.subarray(0, length), keys, bytes: used };
  }

  /** At each size: the misses, and then their bytes, beyond those that the depths give. */
  private moreMissesAt(sizes: readonly number[]): Float64Array[] {
    const { ids, kinds, times, bytes, groups, outcomes, keyCount } = this.log;
    const { lives, restarts, graces } = this.lifetimes;
    const { verdicts, distances } = this.replay;
    const { depths } = this.depths;
    const count = sizes.length;
    // Only the keys that expire at all have a row of `ends`, with a column for each size. Row 0 is spare.
    const rows = new Int32Array(keyCount);
    let rowCount = 1;
    for (let i = 0; i < ids.length; i++)
      if (lives[i] > 0 && lives[i] < Number.POSITIVE_INFINITY && rows[ids[i]] === 0) rows[ids[i]] = rowCount++;
    checkMemory(8 * count * rowCount);
    const ends = new Float64Array(count * rowCount);
    const random = new Random();
    const misses = new Float64Array(count);
    const missedBytes = new Float64Array(count);
    for (let i = 0; i < ids.length; i++) {
      const row = count * rows[ids[i]];
      if (row === 0) continue;
      const time = times[i];
      const end = time + lives[i];
      const isRestart = restarts?.[i] === 1;
      if (kinds[i] === Kind.write)
        for (let at = row; at < row + count; at++) if (isRestart || ends[at] <= time) ends[at] = end;
      if (verdicts[i] <= Verdict.neverCached) continue;
      if (verdicts[i] === Verdict.first) {
        ends.fill(isHit(outcomes[i]) && !isRestart ? time + lives[i] * (1 - random.next()) : end, row, row + count);
        continue;
      }
      const grace = graces ? graces[groups[i]] : 0;
      for (let s = 0; s < count; s++) {
        const isMiss = distances[i] > sizes[s] || ends[row + s] <= time;
        if (isMiss || isRestart || ends[row + s] - time < grace) ends[row + s] = end;
        if (depths[i] === UNCOUNTED || isMiss === depths[i] > sizes[s]) continue;
        misses[s] += isMiss ? 1 : -1;
        missedBytes[s] += isMiss ? bytes[i] : -bytes[i];
      }
    }
    return [misses, missedBytes];
  }
}
