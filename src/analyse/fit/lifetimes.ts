// A web cache logs a private response, and often an expired one, as a plain miss. Both are found here, from the misses
// that eviction cannot explain. A key has one life, which is 0 if it is never cached. Each group of keys has a mix of
// lives: its busy keys show that mix, and the others are given lives from it that agree with what little they show.

import { Random } from '../../base/random.js';
import { clamp, quantile, sum } from '../../base/statistics.js';
import { Outcome } from '../../trace/outcomes.js';
import type { CacheLog } from './cache-log.js';
import { Histories } from './histories.js';
import type { Lifetimes, Replay } from './replay.js';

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

/** The chance of so many stray misses. Most counts are 0, or too large to matter. */
function chanceOf(faults: number, logNoise: number): number {
  return faults === 0 ? 1 : faults * logNoise < -30 ? 0 : Math.exp(faults * logNoise);
}

/** The shares of lives that make these keys' faults likeliest, by expectation and maximisation. */
function mixOf(lives: readonly number[], faults: readonly number[][], weights: number[], freshHits: number[]): Mix {
  let shares = lives.map((life) => (life === FOR_EVER ? 0.5 : life === 0 ? 0.1 : 0.4 / (lives.length - 2)));
  let noise = 0.05;
  const chances = new Float64Array(lives.length);
  for (let round = 0; round < ROUNDS; round++) {
    const counts = lives.map(() => 0);
    const logNoise = Math.log(noise);
    let [strays, trials] = [0, 1];
    const left = [...lives.keys()].filter((c) => shares[c] > 0);
    for (const [k, own] of faults.entries()) {
      let least = FOR_EVER;
      for (const c of left) least = Math.min(least, own[c]);
      let total = 0;
      for (const c of left) {
        chances[c] = shares[c] * chanceOf(own[c] - least, logNoise);
        total += chances[c];
      }
      for (const c of left) counts[c] += (weights[k] * chances[c]) / total;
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
    const [logNoise, chances] = [Math.log(noise), new Float64Array(lives.length)];
    for (const id of keys) {
      let least = FOR_EVER;
      for (let c = 0; c < lives.length; c++) {
        chances[c] = faultsOf(id, lives[c]);
        least = Math.min(least, chances[c]);
      }
      for (let c = 0; c < lives.length; c++) chances[c] = shares[c] * chanceOf(chances[c] - least, logNoise);
      if (never > 0 && trials[id] === 0 && !hits[id])
        chances[0] = Math.max(never, (raised * (1 - never)) / (1 - raised));
      let left = 0;
      for (let c = 0; c < lives.length; c++) left += chances[c];
      left *= random.next();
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
