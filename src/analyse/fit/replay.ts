import { IndexedHeap } from '../../base/heap.js';
import { checkMemory } from '../../base/memory.js';
import { Random } from '../../base/random.js';
import { ByteStack } from '../../curve/exact/byte-stack.js';
import { isHit, isMiss, Outcome } from '../../trace/outcomes.js';
import { type CacheLog, Kind } from './cache-log.js';

/** How long the cache keeps what it stores, by entry of its log. */
export interface Lifetimes {
  /** The seconds for which the key would live, if it were stored here. 0 if it is never cached. */
  readonly lives: Float32Array;
  /** 1 where a new life starts though the key was held, as at a write. */
  readonly restarts?: Uint8Array;
  /** 1 for a miss after which nothing was stored. */
  readonly skipsStore?: Uint8Array;
  /** By group: in so many last seconds of its life, a hit fetches the object again, and so starts another. */
  readonly graces?: Float64Array;
  /** By how many seconds the end of a life may be off. */
  slack(life: number): number;
}

/** What the fit says of an entry. `none` is for all that are no reads of the cache. */
export const Verdict = { none: 0, neverCached: 1, expired: 2, first: 3, reused: 4 } as const;

/** A log, run through an LRU stack that leaves out what is never cached. */
export interface Replay {
  readonly verdicts: Uint8Array;
  /** For any read but a first: the least cache that would not have evicted its key. Infinite after a delete. */
  readonly distances: Float64Array;
  /** As in `Depths`. */
  readonly touched: Float64Array;
  /** The lives that ended, in order: the entry before which each did, and the id. */
  readonly expiries: readonly number[];
}

export interface ReplayRules {
  /** A miss at a smaller distance than this is no eviction. */
  readonly inside: number;
  /** Whether an expired object keeps its room until it is evicted. */
  readonly keepsExpired: boolean;
  /** An object that lives for less than this many seconds takes no room, and is never evicted. */
  readonly apartBelow?: number;
  /** Whether the lives are not the ones that the cache had, so that its outcomes say nothing of them. */
  readonly isSupposed?: boolean;
  /** For each id, 1 if its reads do not go through the cache. */
  readonly isOutside: Uint8Array;
}

/** The distance of an object that takes no room: any cache holds it. */
export const APART = 0.5;

/** `stored` has a known end. `held` has a latest one: its life began before the log, or was renewed unseen. */
const State = { unseen: 0, deleted: 1, stored: 2, held: 3 } as const;

/** An object that has expired, or is never cached, has no depth. So it has a twin in the stack, too light to matter. */
const TWIN_WEIGHT = 2 ** -12;

export function replayLog(log: CacheLog, lifetimes: Lifetimes, rules: ReplayRules): Replay {
  const { ids, kinds, bytes, outcomes, groups, times, isWiped, keyCount } = log;
  const { lives, restarts, skipsStore, graces } = lifetimes;
  const { inside, keepsExpired, apartBelow = 0, isSupposed, isOutside } = rules;
  checkMemory(17 * ids.length);
  const verdicts = new Uint8Array(ids.length);
  const [distances, touched] = [new Float64Array(ids.length), new Float64Array(ids.length + 1)];
  const expiries: number[] = [];
  const [states, hasTwin] = [new Uint8Array(keyCount), new Uint8Array(keyCount)];
  const [ends, lastUses, sizes] = [0, 1, 2].map(() => new Float64Array(keyCount));
  const stack = new ByteStack();
  const deadlines = new IndexedHeap();
  const random = new Random();
  // The bytes held. A variable that closures share would be boxed anew at each change.
  const total = new Float64Array(1);
  let peak = 0;

  function drop(id: number): void {
    stack.remove(id);
    deadlines.delete(id);
    total[0] -= sizes[id];
    sizes[id] = 0;
  }

  function hasExpired(i: number, id: number): boolean {
    const left = ends[id] - times[i];
    if (isSupposed) return left <= 0;
    if (isHit(outcomes[i])) return false;
    if (left <= 0 || outcomes[i] === Outcome.expired) return true;
    if (left === Number.POSITIVE_INFINITY || !isMiss(outcomes[i])) return false;
    if (states[id] === State.stored) return distances[i] < inside && left < lifetimes.slack(lives[i]);
    const idle = times[i] - lastUses[id] - (graces?.[groups[i]] ?? 0);
    return idle > 0 && (distances[i] < inside || random.next() * (idle + left) < idle);
  }

  function judge(i: number, id: number): number {
    if (states[id] === State.unseen) return Verdict.first;
    const isApart = lives[i] < apartBelow && states[id] !== State.deleted;
    distances[i] = isApart ? APART : stack.depthOf(hasTwin[id] ? keyCount + id : id);
    return states[id] === State.deleted || hasExpired(i, id) ? Verdict.expired : Verdict.reused;
  }

  for (let i = 0; i < ids.length; touched[++i] = peak) {
    const id = ids[i];
    const time = times[i];
    while (deadlines.topKey <= time) {
      expiries.push(i, deadlines.top);
      drop(deadlines.top);
    }
    if (kinds[i] === Kind.fill || isOutside[id]) continue;
    if (kinds[i] === Kind.delete || isWiped[i]) {
      drop(id);
      stack.remove(keyCount + id);
      states[id] = State.deleted;
      if (kinds[i] === Kind.delete) continue;
    }
    const isRead = kinds[i] === Kind.read;
    if (isRead) verdicts[i] = lives[i] === 0 || outcomes[i] === Outcome.bypassed ? Verdict.neverCached : judge(i, id);
    if (lives[i] === 0 && outcomes[i] !== Outcome.bypassed) {
      distances[i] = stack.depthOf(keyCount + id);
      stack.pushMarker(keyCount + id, TWIN_WEIGHT);
    }
    if (verdicts[i] === Verdict.neverCached || skipsStore?.[i]) continue;

    const isStored = restarts?.[i] || verdicts[i] === Verdict.expired || (!isSupposed && isMiss(outcomes[i]));
    const isRenewed = states[id] < State.stored || ends[id] - time <= (graces?.[groups[i]] ?? 0);
    // A hit past the end shows that the life is longer than was thought, though not by much.
    const isOverdue =
      states[id] === State.stored && !graces?.[groups[i]] && time - ends[id] < lifetimes.slack(lives[i]);
    if (isStored || (isRenewed && !isOverdue)) {
      states[id] = isStored ? State.stored : State.held;
      ends[id] = time + lives[i];
    }
    lastUses[id] = time;
    if (lives[i] < apartBelow) continue;
    if (ends[id] < Number.POSITIVE_INFINITY && !keepsExpired) {
      hasTwin[id] = 1;
      if (!deadlines.has(id) || deadlines.keyOf(id) !== ends[id]) deadlines.set(id, ends[id]);
    } else if (hasTwin[id]) {
      deadlines.delete(id);
    }
    if (hasTwin[id]) stack.pushMarker(keyCount + id, TWIN_WEIGHT);
    stack.push(id, bytes[i]);
    total[0] += bytes[i] - sizes[id];
    sizes[id] = bytes[i];
    if (total[0] > peak) peak = total[0];
  }
  return { verdicts, distances, touched, expiries };
}
