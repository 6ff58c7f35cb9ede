// From a log's outcomes to the cache that gave them. The size tells which misses eviction cannot explain, and those tell
// what takes no room, which moves the size. So the two are found in turn.

import { InputError } from '../../base/errors.js';
import { isHit, isMiss, Outcome } from '../../trace/outcomes.js';
import { type CacheLog, Kind } from './cache-log.js';
import { Edge } from './edge.js';
import { inferLifetimes } from './lifetimes.js';
import { type Lifetimes, type Replay, type ReplayRules, replayLog, Verdict } from './replay.js';
import { countByGroup, type Fills, pairFills, storedLifetimes, unpairUpdates } from './stores.js';
import type { System } from './systems.js';

/** A log whose outcomes cannot tell what the cache is like. It can still be replayed. */
export class CannotFit extends InputError {
  constructor(
    trace: string,
    readonly reason: string,
  ) {
    super(`${trace}: ${reason}`);
  }
}

export interface Explanation {
  readonly lifetimes: Lifetimes;
  readonly rules: ReplayRules;
  readonly replay: Replay;
  readonly edge: Edge;
  /** Where outcomes are inferred: the groups that the log never stores, and whether their reads were taken for misses. */
  readonly unstored: ReadonlyMap<number, boolean>;
}

const LEAST_READS = 100;
/** So many reads of keys that the cache cannot have kept show that their group is not stored at all. */
const LEAST_UNHELD = 10;
/** A group is updated at all if it has more than this many stores that follow no read, for each one that does. */
const LEAST_UPDATES = 0.01;

function checkOutcomes({ kinds, outcomes, isIgnored }: CacheLog, name: string, infers: boolean): void {
  let [hits, misses] = [0, 0];
  for (let i = 0; i < kinds.length; i++) {
    if (kinds[i] !== Kind.read || isIgnored[i]) continue;
    hits += Number(isHit(outcomes[i]));
    misses += Number(isMiss(outcomes[i]));
  }
  const refuse = (cause: string): never => {
    throw new CannotFit(name, cause);
  };
  if (hits + misses < LEAST_READS)
    refuse(`only ${hits + misses} reads have an outcome, and a fit needs ${LEAST_READS}; record for longer`);
  if (hits === 0)
    refuse('no read hit, so the log shows no cache to fit; check that caching is on, and hits are logged');
  if (infers && misses === 0)
    refuse('no read is followed by a store of its key, so its hits cannot be told from its misses');
}

/** A read with no outcome may still have used the cache. It did not, if no read in its whole group has one. */
function outsideKeys({ ids, kinds, outcomes, groups, groupCount, keyCount }: CacheLog): Uint8Array {
  const isCached = new Uint8Array(groupCount);
  for (let i = 0; i < ids.length; i++)
    if (outcomes[i] !== Outcome.unknown || kinds[i] === Kind.write) isCached[groups[i]] = 1;
  const isOutside = new Uint8Array(keyCount);
  for (let i = 0; i < ids.length; i++) isOutside[ids[i]] = 1 - isCached[groups[i]];
  return isOutside;
}

function edgeOf(
  log: CacheLog,
  { verdicts, distances }: Replay,
  system: System,
  counts: (entry: number) => boolean,
): Edge {
  const { outcomes } = log;
  return new Edge(distances, (i) => {
    const tells = verdicts[i] === Verdict.reused || (verdicts[i] === Verdict.expired && system.keepsExpired === true);
    if (!tells || outcomes[i] === Outcome.unknown || !Number.isFinite(distances[i]) || !counts(i)) return -1;
    return Number(isHit(outcomes[i]) || outcomes[i] === Outcome.expired);
  });
}

/** The distance below which a miss is hardly an eviction. */
function insideOf(edge: Edge): number {
  if (!edge.fallsBelow(0.5)) return Number.POSITIVE_INFINITY;
  const size = edge.until(0.5);
  return Math.max(0.3 * size, 0.85 * edge.until(0.9));
}

/** For a log that shows only reads. */
function explainReads(log: CacheLog, system: System, isOutside: Uint8Array): Explanation {
  const { ids, outcomes } = log;
  const keepsExpired = system.keepsExpired ?? false;
  const hasHit = new Uint8Array(log.keyCount);
  for (let i = 0; i < ids.length; i++) if (isHit(outcomes[i])) hasHit[ids[i]] = 1;
  let lifetimes: Lifetimes = { lives: new Float32Array(ids.length).fill(Number.POSITIVE_INFINITY), slack: () => 0 };
  let rules: ReplayRules = { inside: 0, keepsExpired, isOutside };
  let replay = replayLog(log, lifetimes, rules);
  // At first, what never hits is set aside, and the size is where even the keys with long lives stop hitting.
  let edge = edgeOf(log, replay, system, (i) => hasHit[ids[i]] === 1);
  let inside = edge.fallsBelow(0.2) ? 0.5 * edge.until(0.2) : Number.POSITIVE_INFINITY;
  for (let round = 0; round < 2; round++, inside = insideOf(edge)) {
    const found = inferLifetimes(log, replay, inside, !system.lacksGrace);
    if (found.lives.some((life, i) => life !== lifetimes.lives[i])) {
      [lifetimes, rules] = [found, { ...rules, inside }];
      replay = replayLog(log, lifetimes, rules);
    }
    edge = edgeOf(log, replay, system, () => true);
  }
  const usual = { lifetimes, rules, replay, edge, unstored: new Map() };
  return system.shortLivedSeconds ? withShortLived(log, usual, system, system.shortLivedSeconds) : usual;
}

/** Tries whether objects with short lives are kept apart. If so, leaving them out sharpens the edge for the others. */
function withShortLived(log: CacheLog, usual: Explanation, system: System, seconds: number): Explanation {
  const { lifetimes } = usual;
  if (!lifetimes.lives.some((life) => life > 0 && life < seconds)) return usual;
  const rules = { ...usual.rules, apartBelow: seconds };
  const replay = replayLog(log, lifetimes, rules);
  const [together, apart] = [usual.replay, replay].map((own) =>
    edgeOf(log, own, system, (i) => lifetimes.lives[i] >= seconds),
  );
  return apart.errors() < together.errors()
    ? { ...usual, rules, replay, edge: edgeOf(log, replay, system, () => true) }
    : usual;
}

/** Marks as misses the reads of each unstored group whose keys come back later than any key is kept. */
function settleUnstored(log: CacheLog, replay: Replay, size: number, unstored: Map<number, boolean>): boolean {
  const { kinds, groups, outcomes } = log;
  const { verdicts, distances, touched } = replay;
  const unheld = new Float64Array(log.groupCount);
  for (let i = 0; i < kinds.length; i++)
    if ((verdicts[i] === Verdict.first ? touched[i] : distances[i]) > 1.5 * size) unheld[groups[i]]++;
  for (const group of unstored.keys()) unstored.set(group, unheld[group] >= LEAST_UNHELD);
  for (let i = 0; i < kinds.length; i++)
    if (kinds[i] === Kind.read && unstored.get(groups[i])) outcomes[i] = Outcome.miss;
  return [...unstored.values()].includes(true);
}

/** For a log that also shows what is stored, and for how long. */
function explainStores(
  log: CacheLog,
  system: System,
  isOutside: Uint8Array,
  [ttls, fills, infers]: [ttls: Float32Array, fills: Fills, infers: boolean],
): Explanation {
  const [reads, writes, filled] = [Kind.read, Kind.write, Kind.fill].map((kind) => countByGroup(log, kind));
  const isUnstored = (group: number): boolean => infers && reads[group] > 0 && writes[group] + filled[group] === 0;
  const unstored = new Map([...reads.keys()].filter(isUnstored).map((group) => [group, false]));
  function explained(inside: number): Explanation {
    const lifetimes = storedLifetimes(log, ttls, fills, system.earlySeconds ?? 0);
    const rules = { inside, keepsExpired: false, isOutside };
    const replay = replayLog(log, lifetimes, rules);
    return { lifetimes, rules, replay, unstored, edge: edgeOf(log, replay, system, (i) => !isUnstored(log.groups[i])) };
  }
  const first = explained(0);
  const size = first.edge.fallsBelow(0.5) ? first.edge.until(0.5) : Number.POSITIVE_INFINITY;
  const second = log.ttls?.some(Number.isFinite) ? explained(insideOf(first.edge)) : first;
  if (!infers) return second;
  const updates = unpairUpdates(
    log,
    fills,
    second.replay,
    size,
    (group) => writes[group] > LEAST_UPDATES * filled[group],
  );
  return settleUnstored(log, second.replay, size, unstored) || updates > 0 ? explained(second.rules.inside) : second;
}

/** With `infers`, the log has no outcomes, and they are read from its stores. It is changed to say what was found. */
export function explain(log: CacheLog, name: string, system: System, infers: boolean): Explanation {
  const fills = log.ttls && pairFills(log, infers);
  checkOutcomes(log, name, infers);
  const isOutside = outsideKeys(log);
  return log.ttls && fills && log.kinds.some((kind) => kind === Kind.write || kind === Kind.fill)
    ? explainStores(log, system, isOutside, [log.ttls, fills, infers])
    : explainReads(log, system, isOutside);
}
