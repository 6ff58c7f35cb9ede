import { clamp, maximum } from '../../base/statistics.js';
import type { Policy } from '../../cache/policy.js';
import { type MissCount, type Recording, weightedRecording } from '../exact/recording.js';
import { replayMisses } from '../exact/replay.js';
import { binsOf, DEPTH_BINS, FIRST_USE } from './depths.js';
import type { HeldAccesses } from './held-accesses.js';
import { missesWithNewcomers } from './newcomers.js';

/** The whole trace's misses under LRU at each of DEPTH_EDGES. */
export type LruMisses = readonly MissCount[];

/** Bins are merged until they have this many accesses of the sample, whose weights then change by at most this factor. */
const FEWEST_IN_STRATUM = 24;
const MOST_CORRECTION = 1.5;

/** A sample, ready for replay. For blocks, a cache shrinks by its rate. For objects it does not, as they grow instead. */
export class Miniature {
  readonly recording: Recording;
  /** For each access, its bin of depth in the whole trace. */
  readonly depths: Uint8Array;
  private readonly known = new Map<string, Map<number, MissCount>>();

  /** `chances` are those of `Survey.draw`. With `lruMisses`, the sample is weighted to match the whole trace's depths. */
  constructor(
    held: HeldAccesses,
    chances: Float64Array,
    readonly rate: number,
    lruMisses?: LruMisses,
  ) {
    // W-TinyLFU hashes ids, and those of objects have gaps. To equal exact replay, a whole trace must keep them.
    const kept = rate === 1 && held.bytes ? held.ids() : undefined;
    const [positions, accesses, footprint] = pick(held.numbers.subarray(0, held.length), chances, kept);
    const parts = held.bytes
      ? weighObjects(held, held.bytes, chances, positions, accesses, footprint)
      : { weights: [weighBlocks(held, positions, rate)] };
    this.depths = binsOf(held.depths, positions.subarray(0, rate < 1 ? undefined : 0));
    for (const [measure, each] of lruMisses && rate < 1 ? parts.weights.entries() : [])
      calibrate(each, this.depths, (bin) => lruMisses?.[bin][measure] ?? 0);
    const recording = weightedRecording({ accesses, footprint, ...parts }, parts.weights);
    // The whole of a plain trace needs no weights, and can then go through the tuned kernels.
    const isWhole = rate === 1 && !held.bytes && recording.counted[0] === accesses.length;
    this.recording = isWhole ? { ...recording, weights: undefined } : recording;
  }

  get keys(): number {
    return this.recording.footprint;
  }

  /** The cache here that stands for one of `size` in the whole trace, and the other way round. */
  shrunk(size: number): number {
    return this.recording.bytes ? size : miniatureOf(size, this.rate);
  }

  restored(size: number): number {
    return this.recording.bytes ? size : size / this.rate;
  }

  /**
   * The misses that a policy would have in the whole trace, at sizes of the miniature. Each is replayed once. A plain
   * replay, which a model may have been trained on, is without the rules of newcomers.ts.
   */
  misses(policy: Policy, sizes: readonly number[], isPlain = false): MissCount[] {
    const known = this.known.get(policy.label) ?? new Map<number, MissCount>();
    this.known.set(policy.label, known);
    const lacking = [...new Set(sizes)].filter((size) => !known.has(size));
    const ruled = isPlain ? undefined : missesWithNewcomers(this, policy, lacking);
    const counts = ruled ?? replayMisses(this.recording, policy, lacking);
    for (const [i, size] of lacking.entries()) known.set(size, counts[i]);
    return sizes.map((size) => known.get(size) as MissCount);
  }
}

export function miniatureOf(size: number, rate: number): number {
  return Math.max(Math.min(size, 1), Math.round(size * rate));
}

/** Where the accesses to the drawn keys lie; their ids, in order of first use unless `kept`; and how far those go. */
function pick(
  numbers: Int32Array,
  chances: Float64Array,
  kept?: Int32Array,
): [positions: Int32Array, ids: Int32Array, footprint: number] {
  const [positions, ids] = [new Int32Array(numbers.length), new Int32Array(numbers.length)];
  const idsPlusOne = kept?.map((id) => id + 1) ?? new Int32Array(chances.length);
  let [count, footprint] = [0, Math.max(0, maximum(idsPlusOne))];
  for (let i = 0; i < numbers.length; i++) {
    const key = numbers[i];
    if (chances[key] === 0) continue;
    idsPlusOne[key] ||= ++footprint;
    positions[count] = i;
    ids[count++] = idsPlusOne[key] - 1;
  }
  return [positions.subarray(0, count), ids.slice(0, count), footprint];
}

function weighBlocks({ weights }: HeldAccesses, positions: Int32Array, rate: number): Float32Array {
  const own = new Float32Array(positions.length);
  for (let k = 0; k < own.length; k++) own[k] = weights[positions[k]] / rate;
  return own;
}

/** An object that is drawn with chance p counts, and weighs, 1 ÷ p times over. */
function weighObjects(
  held: HeldAccesses,
  sizes: Float64Array,
  chances: Float64Array,
  positions: Int32Array,
  ids: Int32Array,
  footprint: number,
): { weights: Float32Array[]; bytes: Float64Array; scales: Float64Array } {
  const [bytes, scales] = [new Float64Array(ids.length), new Float64Array(footprint)];
  const weights = [new Float32Array(ids.length), new Float32Array(ids.length)];
  for (let k = 0; k < ids.length; k++) {
    const size = Math.max(0, sizes[positions[k]]);
    const chance = chances[held.numbers[positions[k]]] * held.population.chanceOf(size);
    if (size > 0) scales[ids[k]] = 1 / chance;
    bytes[k] = Math.round(size / chance);
    weights[0][k] = held.weights[positions[k]] / chance;
    weights[1][k] = size * weights[0][k];
  }
  return { weights, bytes, scales };
}

/** Scales the weights so that each range of depths has the weight that it has in the whole trace. */
function calibrate(weights: Float32Array, depths: Uint8Array, missesFrom: (bin: number) => number): void {
  const [counts, totals, factors] = [0, 1, 2].map(() => new Float64Array(DEPTH_BINS));
  for (let i = 0; i < weights.length; i++) {
    totals[depths[i]] += weights[i];
    if (weights[i] > 0) counts[depths[i]]++;
  }
  let [end, count, total, beyond] = [DEPTH_BINS, 0, 0, 0];
  for (let bin = FIRST_USE; bin >= 0; bin--) {
    count += counts[bin];
    total += totals[bin];
    if (count < FEWEST_IN_STRATUM && bin > 0 && bin < FIRST_USE) continue;
    const misses = missesFrom(bin);
    factors.fill(clamp((misses - beyond) / (total || 1), 1 / MOST_CORRECTION, MOST_CORRECTION), bin, end);
    [end, count, total, beyond] = [bin, 0, 0, misses];
  }
  for (let i = 0; i < weights.length; i++) weights[i] *= factors[depths[i]];
}
