import { clamp, mean, sum } from '../../base/statistics.js';
import { interpolate } from '../../curve/curve.js';
import { countBelow, type Depths, FIRST_USE, INCURABLE, UNCOUNTED, warmFrom } from './depths.js';

/** A miss ratio, and the band that should hold the truth. */
export interface Estimate {
  missRatio: number;
  lower: number;
  upper: number;
}

export function moved({ missRatio, lower, upper }: Estimate, by: number): Estimate {
  return { missRatio: clamp(missRatio + by, 0, 1), lower: clamp(lower + by, 0, 1), upper: clamp(upper + by, 0, 1) };
}

/** Whether misses are counted, or their bytes. */
export type Measure = 0 | 1;

/** The trace is cut into so many stretches, whose scatter gives the band. */
const STRETCHES = 32;
/** A size can be told if the trace has filled it by the start of this stretch. */
const LAST_START = 28;
const STEPS_TO_A_DOUBLING = 48;
const STANDARD_ERRORS = 3;
/** The fall of the curve over this last factor of size is carried on past what the trace can tell. */
const SLOPE_SPAN = 1.6;
const LEAST_SLOPE = 0.02;

function gridUpTo(most: number, more: readonly number[]): Float64Array {
  const sizes = new Set([0, most, ...more.filter((size) => size < most)]);
  for (let size = 1; size < most; size *= 2 ** (1 / STEPS_TO_A_DOUBLING)) sizes.add(Math.round(size));
  return Float64Array.from(sizes).sort();
}

/**
 * LRU's miss ratio in a cache that was full when the trace began.
 *
 * A key's first use may hit in such a cache. All that is known is that it lies deeper than what the trace has touched
 * so far. That is a censored observation, so the curve is the Kaplan-Meier estimate over depths: an access takes part
 * only at the sizes that the trace had filled before it.
 */
export class LongRun {
  /** The accesses that count, or their bytes. */
  readonly counted: number;
  /** The largest size that the trace can tell of. */
  readonly reach: number;
  /** The miss ratio that no size cures. */
  readonly floor: number;
  private readonly sizes: Float64Array;
  private readonly coldRatios: Float64Array;
  private readonly warmRatios: Float64Array;
  private readonly errors: Float64Array;
  /** The share of the curable misses that go as the size grows by a factor of e, at the reach. */
  private readonly slope: number;
  /** The entries that count, or are uncounted between them, come in stretches that begin here. */
  private readonly starts: number[];

  /** The curve is exact at the `asked` sizes, and elsewhere straight between sizes that are 1.5% apart. */
  constructor(
    private readonly source: Depths,
    private readonly measure: Measure,
    asked: readonly number[] = [],
  ) {
    const { depths, touched } = source;
    this.starts = stretchStarts(depths);
    this.reach = touched[this.starts[LAST_START]];
    this.sizes = gridUpTo(Math.max(1, touched[depths.length]), [this.reach, ...asked]);
    const { sizes } = this;
    const hits = Array.from({ length: STRETCHES }, () => new Float64Array(sizes.length));
    const totals = hits.map(() => 0);
    // Of the accesses that hit at no size: those whose evidence ends in each step, and the part of it that they lack.
    const [ending, lacking] = [new Float64Array(sizes.length), new Float64Array(sizes.length)];
    const weights = measure === 1 ? source.bytes : undefined;
    const counts = hits.map(() => 0);
    for (let s = 0, step = 0; s < STRETCHES; s++) {
      const own = hits[s];
      let [total, count] = [0, 0];
      for (let i = this.starts[s], end = this.starts[s + 1]; i < end; i++) {
        const depth = depths[i];
        if (depth === UNCOUNTED) continue;
        const weight = weights ? weights[i] : 1;
        total += weight;
        count++;
        if (depth !== FIRST_USE && depth !== INCURABLE) {
          own[Math.min(sizes.length - 1, countBelow(sizes, depth))] += weight;
          continue;
        }
        while (sizes[step] < touched[i]) step++;
        ending[step] += weight;
        if (step > 0) lacking[step] += (weight * (sizes[step] - touched[i])) / (sizes[step] - sizes[step - 1]);
      }
      [totals[s], counts[s]] = [total, count];
    }

    this.counted = sum(totals);
    [this.coldRatios, this.warmRatios, this.errors] = [0, 1, 2].map(() => new Float64Array(sizes.length));
    const misses = [...totals];
    for (let step = 0, atRisk = this.counted, ratio = 1; step < sizes.length; step++) {
      const hit = sum(hits.map((own) => own[step]));
      if (hit > 0) ratio *= Math.max(0, 1 - hit / (atRisk - lacking[step]));
      atRisk -= hit + ending[step];
      for (const [s, own] of hits.entries()) misses[s] -= own[step];
      this.coldRatios[step] = sum(misses) / this.counted;
      this.warmRatios[step] = ratio;
      const first = Math.min(LAST_START, countBelow(this.starts, warmFrom(source, sizes[step])));
      this.errors[step] = errorOf(ratio, misses.slice(first), totals.slice(first), sum(counts.slice(first)));
    }

    const last = this.missRatio(this.reach);
    this.floor = last * this.incurableShare();
    const fall = (this.missRatio(this.reach / SLOPE_SPAN) - last) / Math.log(SLOPE_SPAN);
    this.slope = Math.max(LEAST_SLOPE, last > this.floor ? fall / (last - this.floor) : 0);
  }

  /** In a cache that starts empty. */
  coldMissRatio(size: number): number {
    return interpolate(this.sizes, this.coldRatios, size);
  }

  /** Past the reach this is a guess: the curve falls on as it fell last, by about as much at each doubling. */
  missRatio(size: number): number {
    const known = interpolate(this.sizes, this.warmRatios, Math.min(size, this.reach));
    return size <= this.reach ? known : this.floor + (known - this.floor) * this.curableLeft(size);
  }

  at(size: number): Estimate {
    const told = Math.min(size, this.reach);
    const [known, error] = [this.missRatio(told), size > 0 ? interpolate(this.sizes, this.errors, told) : 0];
    const least = size > told ? this.floor - error * Math.sqrt(this.floor / (known || 1)) : known - error;
    return { missRatio: this.missRatio(size), lower: Math.max(0, least), upper: Math.min(1, known + error) };
  }

  /** About how many times as long a trace must be to tell of this size. */
  lengthFor(size: number): number {
    const { touched, depths } = this.source;
    if (size <= this.reach) return 1;
    const perStretch = (touched[depths.length] - touched[this.starts[24]]) / (STRETCHES - 24);
    let stretches = LAST_START;
    const steps = 200;
    for (let step = 0; step < steps; step++) {
      const [from, to] = [step, step + 1].map((each) => this.reach * (size / (this.reach || 1)) ** (each / steps));
      stretches += (to - from) / (perStretch * this.curableLeft(to));
    }
    return stretches > LAST_START ? stretches / LAST_START : Number.POSITIVE_INFINITY;
  }

  private curableLeft(size: number): number {
    const fall = this.slope * Math.log(size / Math.max(1, this.reach));
    return Math.exp(-fall - fall ** 2 / 2);
  }

  /**
   * Of the misses at the reach. A first use could hit only if its object had lived since before the trace, and the live
   * bytes grow by just such objects. So where they have stopped growing, first uses are of objects that had expired.
   */
  private incurableShare(): number {
    const { depths, touched, bytes } = this.source;
    const half = this.starts[STRETCHES / 2];
    let [firstBytes, first, incurable, deep] = [0, 0, 0, 0];
    for (let i = half; i < depths.length; i++) {
      if (depths[i] === FIRST_USE) firstBytes += bytes ? bytes[i] : 1;
      if (i < this.starts[LAST_START]) continue;
      const weight = bytes && this.measure === 1 ? bytes[i] : 1;
      if (depths[i] === FIRST_USE) first += weight;
      else if (depths[i] === INCURABLE) incurable += weight;
      else if (depths[i] > this.reach) deep += weight;
    }
    if (incurable === 0) return 0;
    const lasting = clamp((2 * (touched[depths.length] - touched[half])) / (firstBytes || 1), 0, 1);
    return (incurable + (1 - lasting) * first) / (incurable + first + deep);
  }
}

/** Cuts the entries into stretches with equal numbers of counted accesses. The last value is the end. */
function stretchStarts(depths: Float64Array): number[] {
  let counted = 0;
  for (let i = 0; i < depths.length; i++) if (depths[i] !== UNCOUNTED) counted++;
  const starts: number[] = [];
  for (let i = 0, seen = 0; i < depths.length; i++) {
    if (depths[i] === UNCOUNTED) continue;
    seen++;
    while (starts.length < STRETCHES && (starts.length * counted) / STRETCHES < seen) starts.push(i);
  }
  return [...starts, depths.length];
}

/** Half the band: by the scatter of the stretches' miss ratios, and at least by that of as many independent accesses. */
function errorOf(ratio: number, misses: readonly number[], totals: readonly number[], accesses: number): number {
  const ratios = misses.flatMap((each, s) => (totals[s] > 0 ? each / totals[s] : []));
  const middle = mean(ratios);
  const scatter = sum(ratios.map((each) => (each - middle) ** 2)) / Math.max(1, ratios.length - 1) / ratios.length;
  return STANDARD_ERRORS * Math.sqrt(Math.max(scatter, (ratio * (1 - ratio) + 1 / accesses) / accesses));
}
