// A policy that goes by frequency takes far longer to settle than a cache takes to fill. So a short trace is played
// several times over. Played as it is, it would flatter such a policy: a key that came three times by luck would come
// three times in every pass. So in each pass the same accesses go to other keys, which are just as likely to have had them.

import { checkMemory } from '../../base/memory.js';
import { Random } from '../../base/random.js';
import { sum } from '../../base/statistics.js';
import type { AccessList } from '../../trace/batch.js';

type List = AccessList & { flags: Uint8Array };

/** There are passes enough for so many accesses to each key, up to the limits. */
const ACCESSES_A_KEY = 30;
const MOST_PASSES = 12;
const MOST_ENTRIES = 2 ** 23;
/** A key with so many uses in a pass has shown its rate, and stays itself. */
const BUSY = 40;
/** So does one whose longest wait is within this factor of its shortest, which is hardly luck. */
const EVEN = 1.15;
/** The rates that other keys may have, in uses a pass. The first stands for keys that never come again. */
const RATES = [1e-3, ...Array.from({ length: 24 }, (_, i) => 0.05 * 1.35 ** i)];
const ROUNDS = 300;
const SPAN_BINS = [0.001, 0.01, 0.05, 0.15, 0.3, 0.5, 1];
/** Only objects of about one size stand in for each other. */
const SIZES_TO_A_DOUBLING = 2;

interface Uses {
  readonly counts: Int32Array;
  /** The share of the trace between a key's first use and its last. */
  readonly spans: Float32Array;
  readonly sizeClasses: Uint8Array;
}

function usesOf({ ids, keys, bytes }: List): Uses {
  const keyCount = keys.length / 2;
  const [counts, firsts] = [new Int32Array(keyCount), new Int32Array(keyCount)];
  const [spans, sizeClasses] = [new Float32Array(keyCount), new Uint8Array(keyCount)];
  for (let i = 0; i < ids.length; i++) {
    const id = ids[i];
    if (bytes?.[i] === 0) continue;
    if (counts[id]++ === 0) [firsts[id], sizeClasses[id]] = [i, bytes ? SIZES_TO_A_DOUBLING * Math.log2(bytes[i]) : 0];
    spans[id] = (i - firsts[id]) / ids.length;
  }
  return { counts, spans, sizeClasses };
}

/**
 * For each key, 1 if it is in use only for a while. A lasting key's uses are spread over the whole trace, so the chance
 * of a span as short as its own is even from 0 to 1. The keys in excess of that at low chances are the passing ones.
 */
function passingKeys({ counts, spans }: Uses, random: Random): Uint8Array {
  const cellOf = (id: number): number => {
    const [count, span] = [counts[id], spans[id]];
    const chance = count * span ** (count - 1) - (count - 1) * span ** count;
    const bin = SPAN_BINS.findIndex((end) => Math.min(1, chance) <= end);
    return Math.floor(Math.log2(count - 1)) * SPAN_BINS.length + bin;
  };
  const cells = new Float64Array(32 * SPAN_BINS.length);
  for (let id = 0; id < counts.length; id++) if (counts[id] > 1) cells[cellOf(id)]++;
  const excess = cells.map((found, cell) => {
    const bin = cell % SPAN_BINS.length;
    const lasting = 2 * (cells[cell - bin + SPAN_BINS.length - 1] + 1);
    const expected = lasting * (SPAN_BINS[bin] - (SPAN_BINS[bin - 1] ?? 0));
    return found > expected + 4 * Math.sqrt(expected) ? 1 - expected / found : 0;
  });
  return Uint8Array.from(counts, (count, id) => Number(count > 1 && random.next() < excess[cellOf(id)]));
}

/**
 * For each key, 1 if it comes at even intervals from the start of the trace to its end, as in a loop. `early` has the
 * first entries of those that would come too soon after their last, where one pass follows another.
 */
function loopsOf({ ids, bytes }: List, { counts }: Uses): { isLooping: Uint8Array; early: Int32Array } {
  const [lasts, longest] = [new Int32Array(counts.length).fill(-1), new Int32Array(counts.length)];
  const firsts = new Int32Array(counts.length);
  const shortest = new Int32Array(counts.length).fill(ids.length);
  for (let i = 0; i < ids.length; i++) {
    const id = ids[i];
    if (bytes?.[i] === 0) continue;
    if (lasts[id] >= 0) shortest[id] = Math.min(shortest[id], i - lasts[id]);
    else firsts[id] = i;
    longest[id] = Math.max(longest[id], i - lasts[id]);
    lasts[id] = i;
  }
  const isLooping = Uint8Array.from(counts, (count, id) =>
    Number(count > 2 && Math.max(longest[id], ids.length - lasts[id]) < EVEN * shortest[id]),
  );
  const early = firsts.filter((first, id) => isLooping[id] && EVEN * (ids.length - lasts[id] + first) < shortest[id]);
  return { isLooping, early };
}

/** For each count of uses, the chance of each rate: by the mix of Poisson rates that best gives the `keys` of each count. */
function ratesByCount(keys: Float64Array): number[][] {
  const chances = RATES.map((rate) => {
    const own = [1 / Math.expm1(rate)];
    for (let count = 1; count < BUSY; count++) own.push((own[count - 1] * rate) / count);
    return own;
  });
  let shares = RATES.map(() => 1);
  let byCount: number[][] = [];
  for (let round = 0; round < ROUNDS; round++) {
    byCount = Array.from(keys, (_, count) => {
      const joint = shares.map((share, r) => share * chances[r][count]);
      const total = sum(joint) || 1;
      return joint.map((each) => each / total);
    });
    shares = shares.map((_, r) => sum(byCount.map((own, count) => keys[count] * own[r])));
  }
  return byCount;
}

/** The keys of one rate and one size, seen or not. */
interface Pool {
  expected: number;
  members: number[];
  used: number;
}

export interface Lengthened {
  readonly list: List;
  readonly passes: number;
  /** The share of the accesses that go to keys which are in use only for a while. */
  readonly passing: number;
}

/** The trace, several times over if it is short beside its number of keys. The ids of the result are their own keys. */
export function lengthened(list: List): Lengthened {
  const { length } = list.ids;
  const uses = usesOf(list);
  const { counts, sizeClasses } = uses;
  const seen = counts.reduce((total, count) => total + Number(count > 0), 0);
  const passes = Math.min(Math.round((ACCESSES_A_KEY * seen) / length), MOST_PASSES, Math.floor(MOST_ENTRIES / length));
  const random = new Random();
  const isPassing = passingKeys(uses, random);
  const passing = counts.reduce((total, count, id) => total + count * isPassing[id], 0) / (sum(counts) || 1);
  if (!(passes > 1)) return { list, passes: 1, passing };
  const { isLooping, early } = loopsOf(list, uses);
  const isDrawn = (id: number): boolean => !isPassing[id] && !isLooping[id] && counts[id] > 0 && counts[id] < BUSY;
  const keysByCount = new Float64Array(BUSY);
  for (let id = 0; id < counts.length; id++) if (isDrawn(id)) keysByCount[counts[id]]++;
  const rates = ratesByCount(keysByCount);

  const pools = new Map<number, Pool[]>();
  for (let id = 0; id < counts.length; id++) {
    if (!isDrawn(id)) continue;
    const own = pools.get(sizeClasses[id]) ?? RATES.map(() => ({ expected: 0, members: [], used: 0 }));
    pools.set(sizeClasses[id], own);
    for (let r = 1; r < RATES.length; r++) own[r].expected += rates[counts[id]][r];
  }
  let fresh = counts.length;
  for (const own of pools.values())
    for (const [r, pool] of own.entries())
      pool.members = Array.from({ length: Math.round(pool.expected / -Math.expm1(-RATES[r])) }, () => fresh++);

  function standIn(id: number): number {
    if (!isDrawn(id)) return isPassing[id] ? fresh++ : id;
    const [chances, own] = [rates[counts[id]], pools.get(sizeClasses[id]) as Pool[]];
    let r = 0;
    for (let left = random.next(); r < RATES.length - 1 && left >= chances[r]; r++) left -= chances[r];
    if (r === 0) return fresh++;
    // A pool can run out by chance. Its neighbours then help, and failing them it grows.
    const pool = [own[r], own[r - 1], own[r + 1]].find((each) => each && each.used < each.members.length) ?? own[r];
    const { members } = pool;
    if (pool.used === members.length) members.push(fresh++);
    const at = pool.used + random.below(members.length - pool.used);
    [members[pool.used], members[at]] = [members[at], members[pool.used]];
    return members[pool.used++];
  }

  checkMemory(21 * passes * length);
  const [ids, flags] = [new Int32Array(passes * length), new Uint8Array(passes * length)];
  const bytes = list.bytes && new Float64Array(passes * length);
  for (let pass = 0; pass < passes; pass++) {
    for (const own of pools.values()) for (const pool of own) pool.used = 0;
    const standIns = counts.map((_, id) => standIn(id));
    for (let i = 0; i < length; i++) ids[pass * length + i] = standIns[list.ids[i]];
    for (const i of early) ids[pass * length + i] = fresh++;
    flags.set(list.flags, pass * length);
    if (list.bytes) bytes?.set(list.bytes, pass * length);
  }
  const keys = new Int32Array(2 * fresh);
  for (let id = 0; id < fresh; id++) keys[2 * id] = id;
  return { list: { ids, keys, flags, bytes }, passes, passing };
}
