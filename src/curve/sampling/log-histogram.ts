// Bins widen with their value, as floating-point numbers do: whole numbers below 256 have a bin each, and every
// octave above has 128. A bin is therefore never wider than 0.8% of its value.
const BITS = 7;
const PER_OCTAVE = 1 << BITS;
export const FINE_BINS = 48 * PER_OCTAVE;

export function fineBin(value: number): number {
  if (value >= 2 ** 31) return Math.min(FINE_BINS - 1, fineBin(value / 2 ** 20) + 20 * PER_OCTAVE);
  const shift = Math.max(0, 31 - BITS - Math.clz32(value));
  return (shift << BITS) + (value >> shift);
}

/** The least value in each bin, and one more for the end of the last. */
export const BIN_STARTS = Float64Array.from({ length: FINE_BINS + 1 }, (_, bin) => {
  const shift = Math.max(0, (bin >> BITS) - 1);
  return (bin - (shift << BITS)) * 2 ** shift;
});

/** Weights of values from 0 to 2^54, in fixed memory. */
export class LogHistogram {
  readonly weights = new Float64Array(FINE_BINS);

  add(value: number, weight: number): void {
    this.weights[fineBin(value)] += weight;
  }

  addAll({ weights }: LogHistogram): void {
    for (let bin = 0; bin < weights.length; bin++) this.weights[bin] += weights[bin];
  }

  scale(factor: number): void {
    scale(this.weights, factor);
  }

  /** The weight of the values from `threshold` up, as a function. Weight is taken as even within a bin. */
  tail(): (threshold: number) => number {
    const tails = new Float64Array(FINE_BINS + 1);
    for (let bin = FINE_BINS - 1; bin >= 0; bin--) tails[bin] = tails[bin + 1] + this.weights[bin];
    return (threshold) => tailAt(tails, threshold);
  }
}

/** Reads a table that holds, for each bin, the weight in it and above. */
export function tailAt(tails: Float64Array, threshold: number): number {
  const bin = fineBin(threshold);
  const within = Math.min(1, (threshold - BIN_STARTS[bin]) / (BIN_STARTS[bin + 1] - BIN_STARTS[bin]));
  return tails[bin] + within * (tails[bin + 1] - tails[bin]);
}

export function scale(weights: Float64Array, factor: number): void {
  for (let i = 0; i < weights.length; i++) weights[i] *= factor;
}
