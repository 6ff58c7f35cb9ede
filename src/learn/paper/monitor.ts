import { grown, renumberRows } from '../../base/memory.js';
import { sum } from '../../base/statistics.js';
import { Keeps } from '../../curve/exact/key-stack.js';
import { KeySample, type SampleReader, type SampleSettings } from '../../curve/sampling/key-sample.js';
import { LogHistogram, scale } from '../../curve/sampling/log-histogram.js';
import { type AccessBatch, IGNORED } from '../../trace/batch.js';
import { accessesToHottest, frequencyClasses } from '../frequencies.js';

/** The paper cuts the range of sizes into this many, for its reuse-time features and for its outputs alike. */
export const PAPER_POINTS = 100;
/** In hundredths of a percent. */
const HOTTEST = [5, 10, 20, 50, 100, 200, 500, 1000, 2000, 3000];
const LARGEST_CLASSES = [1, 2, 3, 10, 100];

export const PAPER_FEATURES: readonly string[] = [
  'rar',
  ...Array.from({ length: PAPER_POINTS }, (_, i) => `rt[${i}]`),
  ...HOTTEST.map((share) => `freq[${share / 100}%]`),
  ...LARGEST_CLASSES.map((count) => `fclass[${count}]`),
];

/** The monitor of the LPCA paper (Gu et al., DAC 2022), at constant cost for each access. */
export class PaperMonitor implements SampleReader {
  /** Counted accesses that are first uses. */
  cold = 0;
  private counted = 0;
  private clock = 0;
  readonly sample: KeySample;
  /** For each key: its accesses, and the time of the last. */
  private rows = new Float64Array(512);
  private readonly reuseTimes = new Float64Array(PAPER_POINTS);
  private readonly unbinned: LogHistogram | undefined;

  /** Without `maxSize` the reuse times wait in a logarithmic histogram, and their features are approximate. */
  constructor(
    private readonly maxSize: number | undefined,
    settings: SampleSettings = {},
  ) {
    this.sample = new KeySample(settings, Keeps.ids);
    this.unbinned = maxSize === undefined ? new LogHistogram() : undefined;
  }

  footprint(): number {
    return this.sample.footprint();
  }

  /** `counted` is how many of the batch's accesses are not ignored. */
  add(batch: AccessBatch, counted = batch.length): void {
    this.sample.feed(batch, this);
    this.clock += batch.length;
    this.counted += counted;
  }

  take(count: number): void {
    const { flags, positions, rate, stack } = this.sample;
    const { ids, size } = stack;
    this.rows = grown(this.rows, 2 * size);
    const { rows, reuseTimes, unbinned, clock, maxSize = 0 } = this;
    for (let i = 0; i < count; i++) {
      const row = 2 * ids[i];
      const now = clock + positions[i];
      const reuseTime = now - rows[row + 1] - 1;
      const isFirst = rows[row]++ === 0;
      rows[row + 1] = now;
      if (flags[i] & IGNORED) continue;
      if (isFirst) this.cold += 1 / rate;
      else if (unbinned) unbinned.add(reuseTime, 1 / rate);
      else if (reuseTime < maxSize) reuseTimes[Math.floor((reuseTime * PAPER_POINTS) / maxSize)] += 1 / rate;
    }
  }

  renumber(newIds: Int32Array): void {
    renumberRows(this.rows, 2, newIds);
  }

  fade(factor: number): void {
    this.cold *= factor;
    this.counted *= factor;
    scale(this.reuseTimes, factor);
    this.unbinned?.scale(factor);
  }

  /** The 116 features, in the order of PAPER_FEATURES. `maxSize` matters only if the constructor had none. */
  features(maxSize: number): number[] {
    const blocks = this.sample.stack.size;
    const counted = this.counted || 1;
    const longer = this.unbinned?.tail();
    const from = (bin: number): number => Math.ceil((bin * maxSize) / PAPER_POINTS);
    const reuseTimes = this.reuseTimes.map((weight, i) => (longer ? longer(from(i)) - longer(from(i + 1)) : weight));
    const classes = frequencyClasses(this.rows, 2, blocks);
    const accesses = accessesToHottest(classes, blocks) || 1;
    const classSizes = classes.map((each) => each.blocks).sort((a, b) => b - a);
    return [
      (this.counted - Math.min(this.counted, this.cold)) / counted,
      ...reuseTimes.map((weight) => weight / counted),
      ...HOTTEST.map((share) => accessesToHottest(classes, Math.ceil((blocks * share) / 10_000)) / accesses),
      ...LARGEST_CLASSES.map((count) => sum(classSizes.slice(0, count)) / (blocks || 1)),
    ];
  }
}
