import { isHit, isMiss, Outcome } from '../../trace/outcomes.js';
import { type CacheLog, Kind } from './cache-log.js';
import { type Replay, Verdict } from './replay.js';

/** A hit on a key that should have expired weighs as much as this many stray misses, at most. */
const WORST_HIT = 4;
/** Added to the outcome of a trial. */
const TRIAL = 8;

/** A log's reads, key by key. A trial is a read that eviction cannot have decided, so that only the key's TTL did. */
export class Histories {
  readonly groups: Uint16Array;
  readonly hits: Int32Array;
  readonly trials: Int32Array;
  /** The trials that missed. */
  readonly failures: Int32Array;
  /** Of the trials that follow a miss at once, those that hit. */
  readonly freshHits: Int32Array;
  /** For each group, the seconds for which its keys had been idle at its failures. Keys that never hit are left out. */
  readonly idles = new Map<number, number[]>();
  /** Each key's entries lie together in `times` and `marks`, from its start to the next key's. */
  private readonly starts: Int32Array;
  private readonly times: Float64Array;
  private readonly marks: Uint8Array;

  constructor(log: CacheLog, { verdicts, distances }: Replay, inside: number) {
    const { ids, kinds, outcomes, isWiped, keyCount } = log;
    [this.hits, this.trials, this.failures, this.freshHits] = [0, 1, 2, 3].map(() => new Int32Array(keyCount));
    this.groups = new Uint16Array(keyCount);
    this.starts = new Int32Array(keyCount + 1);
    this.times = new Float64Array(ids.length);
    this.marks = new Uint8Array(ids.length);
    const { starts, times, marks } = this;
    for (let i = 0; i < ids.length; i++) if (outcomes[i] !== Outcome.bypassed) starts[ids[i] + 1]++;
    for (let id = 0; id < keyCount; id++) starts[id + 1] += starts[id];
    const nexts = starts.slice();
    const isStored = new Uint8Array(keyCount);
    for (let i = 0; i < ids.length; i++) {
      const outcome = outcomes[i];
      if (outcome === Outcome.bypassed) continue;
      const id = ids[i];
      const isInside = outcome === Outcome.expired || (verdicts[i] !== Verdict.none && distances[i] < inside);
      const isTrial = isInside && outcome !== Outcome.unknown && !isWiped[i] && isStored[id] === 1;
      const at = nexts[id]++;
      times[at] = log.times[i];
      marks[at] = outcome + (isTrial ? TRIAL : 0);
      isStored[id] = kinds[i] === Kind.delete ? 0 : 1;
      this.groups[id] = log.groups[i];
    }
    for (let id = 0; id < keyCount; id++) this.count(id);
  }

  /** How badly a life fits a key: the misses that it leaves unexplained, with the hits that come after its end. */
  faults(id: number, life: number, grace: number, slack: number): number {
    if (life === Number.POSITIVE_INFINITY) return this.failures[id];
    if (life === 0) return this.hits[id] > 0 ? Number.POSITIVE_INFINITY : 0;
    const { times, marks, starts } = this;
    let faults = 0;
    let overdue = 0;
    let isKnown = false;
    // Where the start of the life is not known, this is the latest that it can be.
    let start = times[starts[id]];
    for (let at = starts[id], end = starts[id + 1]; at < end; at++) {
      const left = start + life - times[at];
      const outcome = marks[at] % TRIAL;
      if (isHit(outcome)) {
        overdue = Math.max(overdue, -left);
        if (grace > 0 && (left < grace || !isKnown)) {
          start = times[at];
          isKnown = false;
        }
        continue;
      }
      const isTrial = marks[at] >= TRIAL;
      if (isTrial && isKnown && left > 0) faults += Math.min(1, (left * left) / (slack * slack));
      else if (isTrial && times[at] - times[at - 1] < grace - slack) faults++;
      faults += Math.min(WORST_HIT, (overdue * overdue) / (slack * slack));
      overdue = 0;
      start = times[at];
      isKnown = isMiss(outcome);
    }
    return faults + Math.min(WORST_HIT, (overdue * overdue) / (slack * slack));
  }

  private count(id: number): void {
    const { times, marks, starts } = this;
    for (let at = starts[id]; at < starts[id + 1]; at++) if (isHit(marks[at] % TRIAL)) this.hits[id]++;
    for (let at = starts[id]; at < starts[id + 1]; at++) {
      if (marks[at] < TRIAL) continue;
      this.trials[id]++;
      if (isHit(marks[at] % TRIAL)) {
        if (isMiss(marks[at - 1] % TRIAL)) this.freshHits[id]++;
        continue;
      }
      this.failures[id]++;
      if (this.hits[id] === 0) continue;
      const idles = this.idles.get(this.groups[id]) ?? [];
      if (idles.push(times[at] - times[at - 1]) === 1) this.idles.set(this.groups[id], idles);
    }
  }
}
