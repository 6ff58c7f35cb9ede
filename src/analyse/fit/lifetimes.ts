// A web cache logs a private response, and often an expired one, as a plain miss. Both are found here, from the misses
// that eviction cannot explain. A key has one life, which is 0 if it is never cached. Each group of keys has a mix of
// lives: its busy keys show that mix, and the others are given lives from it that agree with what little they show.

import { Random } from '../../base/random.js';
import { clamp, quantile, sum } from '../../base/statistics.js';
import { isHit, isMiss, Outcome } from '../../trace/outcomes.js';
import { type CacheLog, Kind } from './cache-log.js';
import { type Lifetimes, type Replay, Verdict } from './replay.js';

const FOR_EVER = Number.POSITIVE_INFINITY;
const SHORTEST_SECONDS = 0.5;
/** The lives that are tried are this factor apart, or more if they would be too many. */
const LEAST_STEP = 1.12;
const MOST_LIVES = 64;
/** Servers tell ages in whole seconds. */
const CLOCK_SECONDS = 0.6;
/** A group's mix is found from at most so many keys. One with fewer than the least is pooled with others like it. */
const [LEAST_KEYS, MOST_KEYS] = [8, 600];
const ROUNDS = 40;
/** Each finite life must earn more than this many keys in a round, or it is dropped. */
const ENTRY_FEE = 0.25;
/** The least chance of a miss that has no cause in the model. */
const LEAST_NOISE = 0.003;
/** If no life explains this share of the keys that both hit and miss, as with several nodes, none is looked for. */
const MOST_UNEXPLAINED = 0.25;
/** A hit on a key that should be dead weighs as much as this many stray misses, at most. */
const WORST_HIT = 4;

/** A log's reads, key by key. */
class Histories {
  readonly groups: Uint16Array;
  readonly hits: Int32Array;
  /** The reads that only a key's life can have decided, and the misses among them. */
  readonly trials: Int32Array;
  readonly failures: Int32Array;
  /** Of the trials that follow a miss at once, those that hit. */
  readonly freshHits: Int32Array;
  /** For each group, the seconds for which its keys had been idle at its failures. Keys that never hit are left out. */
  readonly idles = new Map<number, number[]>();
  private readonly firsts: Int32Array;
  private readonly nexts: Int32Array;
  private readonly isTrial: Uint8Array;

  constructor(
    private readonly log: CacheLog,
    { verdicts, distances }: Replay,
    inside: number,
  ) {
    const { ids, kinds, outcomes, times, keyCount } = log;
    [this.hits, this.trials, this.failures, this.freshHits] = [0, 1, 2, 3].map(() => new Int32Array(keyCount));
    this.groups = new Uint16Array(keyCount);
    this.firsts = new Int32Array(keyCount).fill(-1);
    this.nexts = new Int32Array(ids.length).fill(-1);
    this.isTrial = new Uint8Array(ids.length);
    const lasts = new Int32Array(keyCount).fill(-1);
    for (let i = 0; i < ids.length; i++) if (isHit(outcomes[i])) this.hits[ids[i]]++;
    for (let i = 0; i < ids.length; i++) {
      if (outcomes[i] === Outcome.bypassed) continue;
      const id = ids[i];
      const last = lasts[id];
      lasts[id] = i;
      if (last < 0) [this.firsts[id], this.groups[id]] = [i, log.groups[i]];
      else this.nexts[last] = i;
      if (last < 0 || kinds[last] === Kind.delete || log.isWiped[i] || outcomes[i] === Outcome.unknown) continue;
      if (outcomes[i] !== Outcome.expired && (verdicts[i] === Verdict.none || distances[i] >= inside)) continue;
      this.isTrial[i] = 1;
      this.trials[id]++;
      if (isHit(outcomes[i])) {
        if (isMiss(outcomes[last])) this.freshHits[id]++;
        continue;
      }
      this.failures[id]++;
      if (this.hits[id] === 0) continue;
      const idles = this.idles.get(this.groups[id]) ?? [];
      if (idles.push(times[i] - times[last]) === 1) this.idles.set(this.groups[id], idles);
    }
  }

  /** How badly a life fits a key: the misses that it leaves unexplained, with the hits that come after its end. */
  faults(id: number, life: number, grace: number, slack: number): number {
    if (life === FOR_EVER) return this.failures[id];
    if (life === 0) return this.hits[id] > 0 ? FOR_EVER : 0;
    const { times, outcomes } = this.log;
    let faults = 0;
    let overdue = 0;
    let isKnown = false;
    // Where the start of the life is not known, this is the latest that it can be.
    let start = times[this.firsts[id]];
    for (let i = this.firsts[id], last = start; i >= 0; last = times[i], i = this.nexts[i]) {
      const left = start + life - times[i];
      if (isHit(outcomes[i])) {
        overdue = Math.max(overdue, -left);
        if (grace > 0 && (left < grace || !isKnown)) [start, isKnown] = [times[i], false];
        continue;
      }
      if (this.isTrial[i] && isKnown && left > 0) faults += Math.min(1, (left / slack) ** 2);
      else if (this.isTrial[i] && times[i] - last < grace - slack) faults++;
      faults += Math.min(WORST_HIT, (overdue / slack) ** 2);
      overdue = 0;
      start = times[i];
      isKnown = isMiss(outcomes[i]);
    }
    return faults + Math.min(WORST_HIT, (overdue / slack) ** 2);
  }
}

/** Varnish serves an expired object for a while, and fetches it again meanwhile. Then no key misses that was just used. */
function graceOf(idles: readonly number[] | undefined): number {
  const least = idles && idles.length >= 20 ? quantile(idles, 0.005) : 0;
  return least > 1 ? least : 0;
}

interface Mix {
  readonly lives: readonly number[];
  readonly shares: readonly number[];
  readonly noise: number;
}

const ENDLESS: Mix = { lives: [FOR_EVER], shares: [1], noise: LEAST_NOISE };

/** The shares of lives that make these keys' faults likeliest, by expectation and maximisation. */
function mixOf(lives: readonly number[], faults: readonly number[][], weights: number[], freshHits: number[]): Mix {
  let shares = lives.map((life) => (life === FOR_EVER ? 0.5 : life === 0 ? 0.1 : 0.4 / (lives.length - 2)));
  let noise = 0.05;
  const chances = new Float64Array(lives.length);
  for (let round = 0; round < ROUNDS; round++) {
    const counts = lives.map(() => 0);
    const logNoise = Math.log(noise);
    let [strays, trials] = [0, 1];
    for (const [k, own] of faults.entries()) {
      const least = Math.min(...own.filter((_, c) => shares[c] > 0));
      let total = 0;
      for (let c = 0; c < own.length; c++) {
        chances[c] = shares[c] > 0 ? shares[c] * Math.exp((own[c] - least) * logNoise) : 0;
        total += chances[c];
      }
      for (let c = 0; c < own.length; c++) counts[c] += (weights[k] * chances[c]) / total;
      // Busy keys hit whatever the noise, so it is measured by the chance of a stray miss straight after a store.
      const stray = (chances[own.length - 1] / total) * Math.min(own[own.length - 1], 1);
      strays += stray;
      trials += stray + Math.min(freshHits[k], 1);
    }
    const earned = counts.map((count, c) => (lives[c] === FOR_EVER ? count + 1e-3 : Math.max(0, count - ENTRY_FEE)));
    shares = earned.map((count) => count / sum(earned));
    noise = clamp(strays / trials, LEAST_NOISE, 0.5);
  }
  return { lives: lives.filter((_, c) => shares[c] > 0), shares: shares.filter((share) => share > 0), noise };
}

function livesUpTo(seconds: number): [lives: number[], step: number] {
  const step = Math.max(LEAST_STEP, (seconds / SHORTEST_SECONDS) ** (1 / MOST_LIVES));
  const lives = [0];
  for (let life = SHORTEST_SECONDS; life < seconds; life *= step) lives.push(life);
  return [[...lives, FOR_EVER], step];
}

/** A miss at a distance below `inside` is taken to be no eviction. With `mayRenew`, graces are looked for. */
export function inferLifetimes(log: CacheLog, replay: Replay, inside: number, mayRenew: boolean): Lifetimes {
  const { ids, times, outcomes, groupCount } = log;
  const histories = new Histories(log, replay, inside);
  const { groups, hits, trials, failures, freshHits } = histories;
  const [candidates, step] = livesUpTo(times[times.length - 1]);
  const slack = (life: number): number => CLOCK_SECONDS + (step - 1) * life;
  const graces = Float64Array.from({ length: groupCount }, (_, group) =>
    mayRenew ? graceOf(histories.idles.get(group)) : 0,
  );
  const faultsOf = (id: number, life: number): number =>
    life > 0 && life < graces[groups[id]] ? FOR_EVER : histories.faults(id, life, graces[groups[id]], slack(life));
  const random = new Random();
  const keyLives = new Float32Array(log.keyCount).fill(FOR_EVER);

  function mixFor(keys: readonly number[]): Mix {
    const tried = keys.filter((id) => trials[id] > 0);
    if (!tried.some((id) => failures[id] > 0)) return ENDLESS;
    const busy = tried.filter((id) => trials[id] >= 3);
    const sample = random.shuffle(busy.length >= 5 * LEAST_KEYS ? busy : tried).slice(0, MOST_KEYS);
    const faults = sample.map((id) => candidates.map((life) => faultsOf(id, life)));
    const mixed = faults.filter((_, k) => failures[sample[k]] > 0 && hits[sample[k]] > 0);
    const unexplained = mixed.filter((own) => Math.min(...own) >= 1).length;
    const isTried = (_: number, c: number): boolean =>
      unexplained <= MOST_UNEXPLAINED * mixed.length || c === 0 || c === candidates.length - 1;
    return mixOf(
      candidates.filter(isTried),
      faults.map((own) => own.filter(isTried)),
      sample.map((id) => Math.min(1, trials[id] / 4)),
      sample.map((id) => freshHits[id]),
    );
  }

  function assign(keys: readonly number[]): void {
    const { lives, shares, noise } = mixFor(keys);
    if (lives.length === 1) return;
    // A key that was never tried, but hit, is cached. The group's share of uncached keys falls on the others.
    const untried = keys.filter((id) => trials[id] === 0);
    const never = lives[0] === 0 ? shares[0] : 0;
    const raised = Math.min(0.999, (never * untried.length) / Math.max(1, untried.filter((id) => !hits[id]).length));
    for (const id of keys) {
      const faults = lives.map((life) => faultsOf(id, life));
      const least = Math.min(...faults);
      const chances = faults.map((each, c) => shares[c] * noise ** (each - least));
      if (never > 0 && trials[id] === 0 && !hits[id])
        chances[0] = Math.max(never, (raised * (1 - never)) / (1 - raised));
      let left = random.next() * sum(chances);
      let c = 0;
      for (; c < lives.length - 1 && left >= chances[c]; c++) left -= chances[c];
      keyLives[id] = lives[c];
    }
  }

  const members = Array.from({ length: groupCount }, (): number[] => []);
  for (let id = 0; id < log.keyCount; id++) members[groups[id]].push(id);
  const bypasses = new Float64Array(groupCount);
  for (let i = 0; i < ids.length; i++) if (outcomes[i] === Outcome.bypassed) bypasses[log.groups[i]]++;
  const pooled: number[][] = [];
  for (const [group, keys] of members.entries()) {
    const tried = keys.filter((id) => trials[id] > 0);
    const isNeverHit = !keys.some((id) => hits[id] > 0);
    if (isNeverHit && bypasses[group] >= LEAST_KEYS) for (const id of keys) keyLives[id] = 0;
    else if (tried.length >= LEAST_KEYS) assign(keys);
    else pooled.push(keys);
  }
  assign(pooled.flat());
  const lives = new Float32Array(ids.length);
  for (let i = 0; i < ids.length; i++) lives[i] = keyLives[ids[i]];
  return { lives, graces, slack };
}
