import { Random } from '../../base/random.js';
import { sum } from '../../base/statistics.js';
import { type HeldAccesses, lotOf } from './held-accesses.js';

/** Decides which of the held keys a sample has. */
export interface Survey {
  readonly meanBytes: number;
  /** Of the population's keys. */
  readonly heldShare: number;
  /** For each held key, the chance that it had to be among this share of the population's keys; 0 if it is not. */
  draw(share: number): Float64Array;
}

/** Blocks all have the same chance, and draw lots in order of appearance. */
export function surveyBlocks({ keyCount, threshold }: HeldAccesses, seed: number): Survey {
  const [heldShare, offset] = [Math.min(1, threshold), 1 + Math.imul(seed, 0x2545f491)];
  function draw(share: number): Float64Array {
    const chances = new Float64Array(keyCount);
    for (let key = 0; key < keyCount; key++)
      if (lotOf(offset + key) * heldShare < share) chances[key] = Math.min(share, heldShare);
    return chances;
  }
  return { meanBytes: 1, heldShare, draw };
}

/**
 * A few huge objects hold most of the bytes, so they are drawn more often (as in FLOWS, EuroSys 2024). The draw is
 * systematic: in an order in which neighbours are alike, one is taken whenever the chances add up to another whole number.
 */
export function surveyObjects(held: HeldAccesses, bytes: Float64Array, seed: number): Survey {
  const { numbers, length, keyCount } = held;
  const [largest, uses] = [new Float64Array(keyCount), new Float64Array(keyCount)];
  for (let i = 0; i < length; i++) {
    if (bytes[i] > 0) uses[numbers[i]]++;
    largest[numbers[i]] = Math.max(largest[numbers[i]], bytes[i]);
  }
  const heldChances = uses.map((_, key) => held.chanceOf(key));
  const population = sum(heldChances.map((chance) => 1 / chance));
  const meanOf = (values: Float64Array): number =>
    sum(values.map((each, key) => each / heldChances[key])) / population || 1;
  // The error in requests has a part from every object; that in the size axis goes by bytes; and that in missed
  // bytes grows with uses too, though more slowly, as a hot object seldom misses.
  const traffic = largest.map((size, key) => size * Math.sqrt(uses[key]));
  const [meanBytes, meanTraffic] = [meanOf(largest), meanOf(traffic)];
  const importances = largest.map((size, key) => 1 + size / meanBytes + traffic[key] / meanTraffic);
  const stratumOf = (key: number): number =>
    64 * Math.round(2 * Math.log2(uses[key] || 1)) + Math.round(Math.log2(largest[key] || 1));
  const order = uses.map((_, key) => stratumOf(key) * 2 ** 32 + key).sort();

  /** The factor that makes importances into chances whose mean is `share`, given that none can be above its held chance. */
  function factorFor(share: number): number {
    let factor = 0;
    for (let round = 0; round < 20; round++) {
      let [certain, rest] = [0, 0];
      for (let key = 0; key < keyCount; key++) {
        if (factor * importances[key] >= heldChances[key]) certain++;
        else rest += importances[key] / heldChances[key];
      }
      const next = (share * population - certain) / rest;
      if (!(next > factor * 1.0001)) break;
      factor = next;
    }
    return factor;
  }

  function draw(share: number): Float64Array {
    if (share >= 1) return heldChances;
    const [factor, chances] = [factorFor(share), new Float64Array(keyCount)];
    for (let i = 0, drawn = new Random(seed).next(); i < keyCount; i++) {
      const key = order[i] % 2 ** 32;
      const chance = Math.min(heldChances[key], factor * importances[key]);
      drawn += chance / heldChances[key];
      if (drawn < 1) continue;
      drawn--;
      chances[key] = chance;
    }
    return chances;
  }
  return { meanBytes, heldShare: keyCount / population || 1, draw };
}
