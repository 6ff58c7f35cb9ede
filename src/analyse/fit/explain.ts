// From a log's outcomes to the cache that gave them. The size tells which misses eviction cannot explain, and those tell
// what takes no room, which moves the size. So the two are found in turn.

import { InputError } from '../../base/errors.js';
import { isHit, isMiss, Outcome } from '../../trace/outcomes.js';
import { warmFrom } from '../warm/depths.js';
import { type CacheLog, Kind } from './cache-log.js';
import { Edge } from './edge.js';
import { inferLifetimes } from './lifetimes.js';
import { APART, type Lifetimes, type Replay, type ReplayRules, replayLog, Verdict } from './replay.js';
import { countByGroup, type Fills, pairFills, storedLifetimes, unpairUpdates } from './stores.js';
import type { System } from './systems.js';
import { markWipes, type Wipe } from './wipes.js';

/** A log whose outcomes cannot tell what the cache is like. It can still be replayed. */
export class CannotFit extends InputError {
  constructor(
    trace: string,
    readonly reason: string,
  ) {
    super(`${trace}: ${reason}; or use --warm, which takes no notice of outcomes`);
  }
}

export interface Explanation {
  readonly lifetimes: Lifetimes;
  readonly rules: ReplayRules;
  readonly replay: Replay;
  readonly edge: Edge;
  readonly wipes: readonly Wipe[];
  /** Where outcomes are inferred: the groups that the log never stores, and whether their reads were taken for misses. */
  readonly unstored: ReadonlyMap<number, boolean>;
}

const LEAST_READS = 100;
/** So many reads of keys that the cache cannot have kept show that their group is not stored at all. */
const LEAST_UNHELD = 10;
/** A group is updated at all if it has more than this many stores that follow no read, for each one that does. */
const LEAST_UPDATES = 0.01;
/** A share of the log. */
const LARGE_GROUP = 0.1;
/** The start of a log that stands for the whole has at least so many entries. */
const LEAST_START = 50_000;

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

/**
 * The same, where lives have yet to be found. The cache also reaches as far as the keys of any large group are held;
 * and once some keys are known to expire, as far as hits thin out before they stop at once.
 */
function widestInside(
  log: CacheLog,
  { edge, replay, lifetimes }: Omit<Explanation, 'rules' | 'unstored' | 'wipes'>,
  system: System,
): number {
  const reads = countByGroup(log, Kind.read);
  const large = [...reads.keys()].filter((group) => reads[group] > LARGE_GROUP * log.ids.length);
  const byGroup =
    large.length > 1 ? large.map((group) => edgeOf(log, replay, system, (i) => log.groups[i] === group)) : [];
  const expiring = lifetimes.lives.reduce((count, life) => count + Number(life > 0 && Number.isFinite(life)), 0);
  const isSheer = expiring > LARGE_GROUP * log.ids.length && edge.until(0.02) < 1.05 * edge.until(0.3);
  return Math.max(
    insideOf(edge),
    ...byGroup.map((own) => 0.85 * own.until(0.97)),
    isSheer ? 0.85 * edge.until(0.3) : 0,
  );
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
  const wipes = markWipes(log, replay);
  if (wipes.length > 0) replay = replayLog(log, lifetimes, rules);
  // At first, what never hits is set aside, and the size is where even the keys with long lives stop hitting.
  let edge = edgeOf(log, replay, system, (i) => hasHit[ids[i]] === 1);
  let inside = edge.fallsBelow(0.2) ? 0.5 * edge.until(0.2) : Number.POSITIVE_INFINITY;
  let isApart = false;
  for (let round = 0; round < 2; round++) {
    if (round > 0) inside = widestInside(log, { edge, replay, lifetimes }, system);
    const found = inferLifetimes(log, replay, inside, !system.lacksGrace);
    const isChanged = found.lives.some((life, i) => life !== lifetimes.lives[i]);
    if (isChanged) [lifetimes, rules] = [found, { ...rules, inside }];
    if (round > 0) isApart = keepsApart(log, { edge, replay, lifetimes, rules }, system);
    if (isApart) rules = { ...rules, apartBelow: system.shortLivedSeconds };
    if (isChanged || isApart) replay = replayLog(log, lifetimes, rules);
    if (isChanged || isApart || round === 0) edge = edgeOf(log, replay, system, () => true);
  }
  return { lifetimes, rules, replay, edge, wipes, unstored: new Map() };
}

/**
 * Whether objects with short lives are kept apart. If so, leaving them out sharpens the edge for the others. The start
 * of a long log is enough to tell.
 */
function keepsApart(
  log: CacheLog,
  { edge, replay, lifetimes, rules }: Omit<Explanation, 'unstored' | 'wipes'>,
  system: System,
): boolean {
  const seconds = system.shortLivedSeconds ?? 0;
  if (!lifetimes.lives.some((life) => life > 0 && life < seconds)) return false;
  const length = Math.max(LEAST_START, 2 * warmFrom(replay, edge.until(0.5)));
  const start = { ...log, ids: log.ids.subarray(0, length) };
  const [together, apart] = [0, seconds].map((apartBelow) => {
    const own = replayLog(start, lifetimes, { ...rules, apartBelow });
    return edgeOf(start, own, system, (i) => lifetimes.lives[i] >= seconds).errors();
  });
  return apart < together;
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
  let wipes: Wipe[] = [];
  function explained(inside: number): Explanation {
    const lifetimes = storedLifetimes(log, ttls, fills, system.earlySeconds ?? 0);
    const rules = { inside, keepsExpired: false, isOutside };
    const replay = replayLog(log, lifetimes, rules);
    const edge = edgeOf(log, replay, system, (i) => !isUnstored(log.groups[i]));
    return { lifetimes, rules, replay, edge, wipes, unstored };
  }
  let first = explained(0);
  wipes = markWipes(log, first.replay);
  if (wipes.length > 0) first = explained(0);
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

/**
 * Over what factor of distance hits fall away. It goes by keys whose last use was a hit, since those also show where
 * they go sooner than LRU would have it: by a life that was not found, or as their hits do not move them up.
 */
export function blurOf(log: CacheLog, { replay, edge }: Explanation, system: System): number {
  const { ids, kinds, outcomes } = log;
  const [hasHit, followsHit] = [new Uint8Array(log.keyCount), new Uint8Array(ids.length)];
  for (let i = 0; i < ids.length; i++) {
    followsHit[i] = hasHit[ids[i]];
    if (kinds[i] === Kind.read) hasHit[ids[i]] = Number(isHit(outcomes[i]));
  }
  const aged = edgeOf(log, replay, system, (i) => followsHit[i] === 1);
  return edge.until(0.1) / Math.min(edge.until(0.9), aged.fallsBelow(0.9) ? aged.until(0.9) : Number.POSITIVE_INFINITY);
}

/** A limit on idle time, as the other cause that an edge can have. */
export interface IdleLimit {
  readonly seconds: number;
  /** Whether it parts hits from misses clearly better than any size does, or about as well. */
  readonly verdict: 'better' | 'alike' | 'worse';
}

export function idleLimitOf(log: CacheLog, { replay, edge }: Explanation, system: System): IdleLimit {
  const { ids, times } = log;
  const [lastUses, milliseconds] = [new Float64Array(log.keyCount), new Float64Array(ids.length)];
  for (let i = 0; i < ids.length; i++) {
    milliseconds[i] = 1000 * (times[i] - lastUses[ids[i]]);
    lastUses[ids[i]] = times[i];
  }
  const counts = (i: number): boolean => Number.isFinite(replay.distances[i]) && replay.distances[i] !== APART;
  const byTime = edgeOf(log, { ...replay, distances: milliseconds }, system, counts);
  const [own, usual] = [byTime.errors(), edge.errors()];
  const noise = 2 * Math.sqrt(own + usual);
  const verdict = own + noise < 0.9 * usual ? 'better' : own - noise > 1.2 * usual ? 'worse' : 'alike';
  return { seconds: byTime.until(0.5) / 1000, verdict };
}
