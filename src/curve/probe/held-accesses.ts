import { grown, renumberRows } from '../../base/memory.js';
import { scale } from '../sampling/log-histogram.js';

/** The keys that a monitor follows, which may themselves be a sample. */
export interface Population {
  chanceOf(bytes: number): number;
  holds(low: number, high: number, bytes: number): boolean;
}

/**
 * The nth key draws n times the golden ratio, modulo 1. That takes an even share of every run of keys, and keys that
 * come together tend to behave alike, so the sample is far less noisy than one drawn by hash.
 */
export function lotOf(serial: number): number {
  return ((Math.imul(serial, 0x9e3779b9) >>> 0) + 0.5) / 2 ** 32;
}

/** A key's row: its two words; its chance, as a multiple of the threshold; and the threshold that it needs. */
const [LOW, HIGH, IMPORTANCE, NEED, ROW] = [0, 1, 2, 3, 4];
/** In `entries`, for a key of the population that has not been met, or is not held. Others are their number plus 1. */
const [UNMET, LEFT_OUT] = [0, -1];

/** The accesses to the keys whose need is below a threshold, which only falls. Samples are drawn from these. */
export class HeldAccesses {
  length = 0;
  keyCount = 0;
  /** No importance is below a half, so this holds every key. */
  threshold = 2;
  /** For each access: its key's number, its depth in the whole trace's LRU stack (negative if first), and its weight. */
  numbers = new Int32Array(0);
  depths = new Float32Array(0);
  weights = new Float32Array(0);
  /** For objects: each access's size, negative for a delete. */
  bytes: Float64Array | undefined;
  private rows = new Float64Array(0);
  /** By the population's ids. */
  private entries = new Int32Array(0);
  private isRenumbered = false;

  constructor(readonly population: Population) {}

  isNew(id: number): boolean {
    if (id >= this.entries.length) this.entries = grown(this.entries, id + 1);
    return this.entries[id] === UNMET;
  }

  /** Hears of a key for the first time. */
  meet(id: number, low: number, high: number, lot: number, importance = 1): void {
    const isHeld = lot / importance < this.threshold;
    this.entries[id] = isHeld ? ++this.keyCount : LEFT_OUT;
    if (!isHeld) return;
    const at = ROW * (this.keyCount - 1);
    if (at === this.rows.length) this.rows = grown(this.rows, at + 1024 * ROW);
    this.rows[at + LOW] = low;
    this.rows[at + HIGH] = high;
    this.rows[at + IMPORTANCE] = importance;
    this.rows[at + NEED] = lot / importance;
  }

  holds(id: number): boolean {
    return this.entries[id] > 0;
  }

  /** An access to a key that it holds. */
  push(id: number, depth: number, weight: number): void {
    const at = this.length++;
    if (at === this.numbers.length) {
      this.numbers = grown(this.numbers, at + 1024);
      this.depths = grown(this.depths, at + 1024);
      this.weights = grown(this.weights, at + 1024);
    }
    this.numbers[at] = this.entries[id] - 1;
    this.depths[at] = depth;
    this.weights[at] = weight;
  }

  pushObject(id: number, depth: number, weight: number, bytes: number): void {
    this.push(id, depth, weight);
    this.bytes = grown(this.bytes ?? new Float64Array(0), this.length);
    this.bytes[this.length - 1] = bytes;
  }

  /** The chance that a key of the population had to be held. */
  chanceOf(number: number): number {
    return Math.min(1, this.threshold * this.rows[ROW * number + IMPORTANCE]);
  }

  /** For each key's number, its id in the population; undefined once those have changed. */
  ids(): Int32Array | undefined {
    const ids = this.isRenumbered ? undefined : new Int32Array(this.keyCount);
    for (let id = 0; ids && id < this.entries.length; id++) if (this.holds(id)) ids[this.entries[id] - 1] = id;
    return ids;
  }

  /** The population has new ids, and perhaps a lower rate. The past accesses of keys that it only forgot stay. */
  renumber(newIds: Int32Array): void {
    this.isRenumbered = true;
    this.entries = grown(this.entries, newIds.length);
    renumberRows(this.entries, 1, newIds);
    this.sift();
  }

  /** Drops the accesses whose keys have left the sample or its population, and all those before `first`. */
  sift(first = 0): void {
    const { numbers, depths, weights, bytes, rows, entries, threshold, population } = this;
    const newNumbers = new Int32Array(this.keyCount).fill(-1);
    const isWanted = (at: number): boolean => rows[at + NEED] < threshold;
    let kept = 0;
    for (let i = first; i < this.length; i++) {
      const at = ROW * numbers[i];
      if (!isWanted(at) || !population.holds(rows[at + LOW], rows[at + HIGH], bytes ? Math.abs(bytes[i]) : 1)) continue;
      newNumbers[numbers[i]] = 0;
      numbers[kept] = numbers[i];
      depths[kept] = depths[i];
      if (bytes) bytes[kept] = bytes[i];
      weights[kept++] = weights[i];
    }
    // A key whose accesses have all faded stays in the sample for as long as the population has it.
    for (let id = 0; id < entries.length; id++)
      if (entries[id] > 0 && isWanted(ROW * (entries[id] - 1))) newNumbers[entries[id] - 1] = 0;
    for (let old = 0, next = 0; old < newNumbers.length; old++) if (newNumbers[old] === 0) newNumbers[old] = next++;
    for (let id = 0; id < entries.length; id++)
      if (entries[id] > 0) entries[id] = newNumbers[entries[id] - 1] + 1 || LEFT_OUT;
    for (let i = 0; i < kept; i++) numbers[i] = newNumbers[numbers[i]];
    this.keyCount = renumberRows(rows, ROW, newNumbers);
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
}
