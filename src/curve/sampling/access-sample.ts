import { grown } from '../../base/memory.js';
import { clamp } from '../../base/statistics.js';
import { KeyTable } from '../../trace/keys/key-table.js';
import type { MissCount, Recording } from '../exact/recording.js';
import { weightedRecording } from '../exact/recording.js';
import { scale } from './log-histogram.js';

/** The keys that a monitor follows, from which a sample of accesses is drawn. */
export interface Population {
  chanceOf(bytes: number): number;
  holds(low: number, high: number, bytes: number): boolean;
}

/** The whole trace's misses under LRU at any size, in counts. */
export type LruMisses = (size: number) => MissCount;

/** A sample, ready for replay. For blocks, a cache shrinks by its rate. For objects it does not, as they grow instead. */
export interface Miniature {
  readonly recording: Recording;
  readonly rate: number;
  /** For each access, its bin of depth in the whole trace. */
  readonly depths: Uint8Array;
}

/** An access's depth in the whole trace's LRU stack has four bins to an octave. A first use has the last. */
const DEPTH_BINS = 256;
const FIRST_USE = DEPTH_BINS - 1;
/** The least depth in each bin. These are the only sizes at which LRU's misses are needed. */
export const DEPTH_EDGES = Array.from({ length: DEPTH_BINS }, (_, bin) => Math.ceil(2 ** (bin / 4) - 1));

export function depthBin(depth: number): number {
  return depth < 0 || depth === Number.POSITIVE_INFINITY ? FIRST_USE : Math.floor(4 * Math.log2(depth + 1));
}

/** Bins are merged until they have this many accesses of the sample, whose weights then change by at most this factor. */
const FEWEST_IN_STRATUM = 24;
const MOST_CORRECTION = 1.5;

/**
 * The accesses to some of the keys, each with its depth in the whole trace. A key is in the sample while its `need` is
 * below the threshold, which only falls.
 */
export class AccessSample {
  length = 0;
  private keys = new Int32Array(0);
  private needs = new Float32Array(0);
  private depths = new Uint8Array(0);
  private weights = new Float32Array(0);
  /** For objects: each one's size, negative for a delete; and its chance as a multiple of the threshold. */
  private bytes: Float64Array | undefined;
  private importances = new Float32Array(0);

  constructor(
    private readonly population: Population,
    public threshold: number,
  ) {}

  push(low: number, high: number, need: number, depth: number, weight: number): void {
    const at = this.length++;
    if (at === this.needs.length) {
      this.needs = grown(this.needs, at + 1024);
      this.keys = grown(this.keys, 2 * this.needs.length);
      this.depths = grown(this.depths, this.needs.length);
      this.weights = grown(this.weights, this.needs.length);
    }
    this.keys[2 * at] = low;
    this.keys[2 * at + 1] = high;
    this.needs[at] = need;
    this.depths[at] = depthBin(depth);
    this.weights[at] = weight;
  }

  /** Makes the last access one to an object. */
  describe(bytes: number, importance: number): void {
    this.bytes = grown(this.bytes ?? new Float64Array(0), this.length);
    this.importances = grown(this.importances, this.length);
    this.bytes[this.length - 1] = bytes;
    this.importances[this.length - 1] = importance;
  }

  /** Drops the accesses whose keys have left the sample or its population, and all those before `first`. */
  sift(first = 0): void {
    const { keys, needs, depths, weights, bytes, importances, threshold, population } = this;
    let kept = 0;
    for (let i = first; i < this.length; i++) {
      if (needs[i] >= threshold || !population.holds(keys[2 * i], keys[2 * i + 1], bytes ? Math.abs(bytes[i]) : 1))
        continue;
      keys[2 * kept] = keys[2 * i];
      keys[2 * kept + 1] = keys[2 * i + 1];
      needs[kept] = needs[i];
      depths[kept] = depths[i];
      weights[kept] = weights[i];
      if (bytes) {
        bytes[kept] = bytes[i];
        importances[kept] = importances[i];
      }
      kept++;
    }
    this.length = kept;
  }

  /** What has faded below `least` goes, but for the last `warming` of it, which fills the caches. */
  fade(factor: number, least: number, warming: number): void {
    const weights = this.weights.subarray(0, this.length);
    scale(weights, factor);
    const first = weights.findIndex((weight) => weight >= least);
    const dropped = (first < 0 ? this.length : first) - warming;
    if (dropped > this.length / 16) this.sift(dropped);
  }

  /** How many of its accesses are first uses. */
  firstUses(): number {
    let count = 0;
    for (let i = 0; i < this.length; i++) if (this.depths[i] === FIRST_USE) count++;
    return count;
  }

  /** The keys whose need is below `threshold`, weighted so that they stand for the whole trace. */
  miniature(lruMisses: LruMisses, threshold = this.threshold): Miniature {
    const { population, needs, importances } = this;
    const rate = population.chanceOf(1) * Math.min(1, threshold);
    const picked = new Int32Array(this.length);
    const keys = new Int32Array(2 * this.length);
    let count = 0;
    for (let i = 0; i < this.length; i++) {
      if (needs[i] >= threshold) continue;
      keys[2 * count] = this.keys[2 * i];
      keys[2 * count + 1] = this.keys[2 * i + 1];
      picked[count++] = i;
    }
    const [table, accesses] = [new KeyTable(), new Int32Array(count)];
    table.intern(keys, count, accesses);
    const [bytes, scales] = this.bytes ? [new Float64Array(count), new Float64Array(table.size)] : [];
    const weights = Array.from({ length: bytes ? 2 : 1 }, () => new Float32Array(count));
    const depths = new Uint8Array(count);
    for (let k = 0; k < count; k++) {
      const i = picked[k];
      depths[k] = this.depths[i];
      weights[0][k] = this.weights[i] / rate;
      if (!bytes || !scales || !this.bytes) continue;
      const size = Math.max(0, this.bytes[i]);
      const chance = population.chanceOf(size) * Math.min(1, threshold * importances[i]);
      if (size > 0) scales[accesses[k]] = 1 / chance;
      bytes[k] = Math.round(size / chance);
      weights[0][k] = this.weights[i] / chance;
      weights[1][k] = size * weights[0][k];
    }
    for (const [measure, each] of weights.entries()) calibrate(each, depths, (size) => lruMisses(size)[measure]);
    return { recording: weightedRecording({ accesses, footprint: table.size, bytes, scales }, weights), rate, depths };
  }
}

/** Scales the weights so that each range of depths has the weight that it has in the whole trace. */
function calibrate(weights: Float32Array, depths: Uint8Array, lruMisses: (size: number) => number): void {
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
    const misses = lruMisses(DEPTH_EDGES[bin]);
    factors.fill(clamp((misses - beyond) / (total || 1), 1 / MOST_CORRECTION, MOST_CORRECTION), bin, end);
    [end, count, total, beyond] = [bin, 0, 0, misses];
  }
  for (let i = 0; i < weights.length; i++) weights[i] *= factors[depths[i]];
}
