import { grown } from '../../base/memory.js';

// Bins widen with their value, as floating-point numbers do: whole numbers below 256 have a bin each, and every
// octave above has 128. A bin is therefore never wider than 0.8% of its value.
const BITS = 7;
const PER_OCTAVE = 1 << BITS;
export const BIN_WIDTH = 1 / PER_OCTAVE;
export const FINE_BINS = 48 * PER_OCTAVE;

export function fineBin(value: number): number {
  let small = value;
  let skipped = 0;
  for (; small >= 2 ** 31 && skipped < FINE_BINS; small /= 2 ** 20) skipped += 20 * PER_OCTAVE;
  const shift = Math.max(0, 31 - BITS - Math.clz32(small));
  return Math.min(FINE_BINS - 1, skipped + (shift << BITS) + (small >> shift));
}

/** The least value in each bin, and one more for the end of the last. */
export const BIN_STARTS = Float64Array.from({ length: FINE_BINS + 1 }, (_, bin) => {
  const shift = Math.max(0, (bin >> BITS) - 1);
  return (bin - (shift << BITS)) * 2 ** shift;
});

/** A curve is given a point for about this share of its fall. */
const BREAKPOINTS = 160;

/** Weights of values from 0 to 2^54. It has only as many bins as its largest value needs. */
export class LogHistogram {
  private weights = new Float64Array(8);
  private extent = 0;

  add(value: number, weight: number): void {
    this.addToBin(fineBin(value), weight);
  }

  addToBin(bin: number, weight: number): void {
    if (bin >= this.extent) this.extend(bin + 1);
    this.weights[bin] += weight;
  }

  addAll({ weights, extent }: LogHistogram): void {
    this.extend(extent);
    for (let bin = 0; bin < extent; bin++) this.weights[bin] += weights[bin];
  }

  scale(factor: number): void {
    const { weights, extent } = this;
    for (let bin = 0; bin < extent; bin++) weights[bin] *= factor;
  }

  /** The weight of the values from `threshold` up, as a function. Weight is taken as even within a bin. */
  tail(): (threshold: number) => number {
    const { weights, extent } = this;
    const tails = new Array<number>(extent + 1).fill(0);
    for (let bin = extent - 1; bin >= 0; bin--) tails[bin] = tails[bin + 1] + weights[bin];
    return (threshold) => (threshold >= BIN_STARTS[extent] ? 0 : tailAt(tails, threshold));
  }

  /** Rising thresholds, up to and including `most`, between which the tail is nearly straight. A cliff has both edges. */
  breakpoints(most: number): number[] {
    const { weights } = this;
    const end = Math.min(this.extent, fineBin(most));
    let total = 0;
    for (let bin = 0; bin < end; bin++) total += weights[bin];
    const step = total / BREAKPOINTS;
    const points: number[] = [];
    let last = 0;
    let lastWeighty = 0;
    for (let bin = 0, gathered = 0; bin < end; bin++) {
      if (!(weights[bin] > 0)) continue;
      lastWeighty = bin + 1;
      if (weights[bin] > 4 * step && last < bin) points.push(BIN_STARTS[bin]);
      gathered += weights[bin];
      // The tail of a curve falls slowly, but is where much of a large cache goes.
      if (gathered < step && BIN_STARTS[bin] < 1.1 * BIN_STARTS[last] + 8) continue;
      last = bin + 1;
      points.push(BIN_STARTS[last]);
      gathered = 0;
    }
    if (lastWeighty > last) points.push(BIN_STARTS[lastWeighty]);
    if (points.at(-1) !== most) points.push(most);
    return points;
  }

  private extend(extent: number): void {
    this.weights = grown(this.weights, extent);
    this.extent = Math.max(this.extent, extent);
  }
}

/** Reads a table that holds, for each bin, the weight in it and above. */
export function tailAt(tails: ArrayLike<number>, threshold: number): number {
  const bin = fineBin(threshold);
  const within = Math.min(1, (threshold - BIN_STARTS[bin]) / (BIN_STARTS[bin + 1] - BIN_STARTS[bin]));
  return tails[bin] + within * (tails[bin + 1] - tails[bin]);
}

export function scale(weights: Float32Array | Float64Array, factor: number): void {
  for (let i = 0; i < weights.length; i++) weights[i] *= factor;
}
