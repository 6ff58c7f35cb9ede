import { checkInteger } from '../../base/errors.js';
import { grown } from '../../base/memory.js';
import { Random } from '../../base/random.js';
import { sum } from '../../base/statistics.js';
import { idOf, uncounted, weightOf } from '../../trace/recorded.js';
import type { Job, MethodOptions } from '../estimator.js';
import { ObjectLog } from '../exact/object-log.js';
import type { Recording } from '../exact/recording.js';
import { checkRate } from './key-sample.js';
import { DEFAULT_MIN_MINIATURE, DEFAULT_MINIATURE_RATE, miniatureRate } from './miniatures.js';
import type { Sample } from './sample-size.js';
import { thinnest } from './sample-size.js';

/** One sample of the objects, and the miniature caches that run on it. */
class Level {
  readonly log: ObjectLog;
  /** For each object of the whole trace, its id here plus one, or 0. */
  private ids = new Int32Array(0);
  keys = 0;

  constructor(
    readonly rate: number,
    job: Job,
    /** How much of a draw has been used up. */
    private drawn: number,
  ) {
    this.log = new ObjectLog(job);
  }

  /**
   * Samples objects from `first` on, with chances in proportion to their `importance` and of `rate` on average. The
   * draw is systematic: going through `order`, one is taken whenever the chances add up to another whole number.
   */
  draw(first: number, importance: Float64Array, order: Int32Array): void {
    const factor = this.rate === 1 ? Number.POSITIVE_INFINITY : factorFor(importance, this.rate);
    const chances = new Float64Array(importance.length);
    for (const i of order) {
      const chance = Math.min(1, factor * importance[i]);
      this.drawn += chance;
      if (this.drawn < 1) continue;
      this.drawn--;
      chances[i] = chance;
    }
    this.ids = grown(this.ids, first + chances.length);
    for (let i = 0; i < chances.length; i++) {
      if (chances[i] === 0) continue;
      this.log.scales = grown(this.log.scales ?? new Float64Array(0), this.keys + 1);
      this.log.scales[this.keys] = 1 / chances[i];
      this.ids[first + i] = ++this.keys;
    }
  }

  take({ accesses, bytes }: Recording & { bytes: Float64Array }): void {
    const { log, ids } = this;
    for (let i = 0; i < accesses.length; i++) {
      const id = ids[idOf(accesses[i])] - 1;
      if (id >= 0)
        log.add(
          weightOf(accesses[i]) === 1 ? id : uncounted(id),
          Math.round(bytes[i] * (log.scales as Float64Array)[id]),
        );
    }
  }
}

/** The factor that makes importances into chances whose mean is `rate`, given that none can be above 1. */
function factorFor(importance: Float64Array, rate: number): number {
  let factor = 0;
  for (let round = 0; round < 20; round++) {
    let [certain, rest] = [0, 0];
    for (const each of importance) {
      if (factor * each >= 1) certain++;
      else rest += each;
    }
    const next = (rate * importance.length - certain) / rest;
    if (!(next > factor * 1.0001)) break;
    factor = next;
  }
  return factor;
}

/**
 * Miniature simulation for objects. A few huge objects hold most of the bytes, so they are sampled more often (as in
 * FLOWS, EuroSys 2024). An object that is drawn with chance p counts, and weighs, 1 ÷ p times over, in a cache of the
 * full size.
 */
export class ObjectMiniatures {
  private readonly rate: number;
  private readonly minObjects: number;
  private readonly seed: number;
  private readonly levels = new Map<number, Level>();
  /** Fixed when the first objects are drawn. */
  private meanBytes = 0;
  /** The objects that every level has drawn from. */
  private known = 0;

  /** In a continuous job, `whole` must forget its accesses each time that this has taken them. */
  constructor(
    private readonly job: Job,
    options: MethodOptions,
    private readonly whole: ObjectLog,
  ) {
    this.rate = checkRate(options.rate ?? DEFAULT_MINIATURE_RATE);
    this.minObjects = checkInteger('--min-miniature', options.minMiniature ?? DEFAULT_MIN_MINIATURE, 0);
    this.seed = options.seed ?? 0;
  }

  /** Brings the samples that these sizes need up to date. Returns each with its own sizes. */
  prepare(sizes: readonly number[]): [ObjectLog, number[]][] {
    const recording = this.whole.recording();
    const isAgain = this.job.continuous || this.levels.size === 0;
    const first = this.job.continuous ? this.known : 0;
    let survey = isAgain ? this.survey(recording, first) : undefined;
    this.known = recording.footprint;
    if (this.meanBytes === 0) return [];
    const groups = new Map<number, number[]>();
    for (const size of sizes) groups.set(this.rateFor(size), [...(groups.get(this.rateFor(size)) ?? []), size]);
    return [...groups].map(([rate, own]) => {
      const existing = this.levels.get(rate);
      const level = existing ?? new Level(rate, { ...this.job, sizes: own }, new Random(this.seed).next());
      if (!existing || this.job.continuous) {
        survey ??= this.survey(recording, first);
        level.draw(first, ...survey);
        level.take(recording);
      }
      this.levels.set(rate, level);
      return [level.log, own];
    });
  }

  /** The thinnest sample behind these sizes. */
  sample(sizes: readonly number[]): Sample | undefined {
    return thinnest(sizes.map((size) => this.levels.get(this.rateFor(size))));
  }

  private rateFor(size: number): number {
    return miniatureRate(this.rate, size / this.meanBytes, this.minObjects);
  }

  /** For the objects from `first` on: how much each matters, and an order in which neighbours are alike. */
  private survey(
    { accesses, bytes, footprint }: Recording & { bytes: Float64Array },
    first: number,
  ): [Float64Array, Int32Array] {
    const [largest, uses] = [0, 1].map(() => new Float64Array(footprint - first));
    for (let i = 0; i < accesses.length; i++) {
      const at = idOf(accesses[i]) - first;
      if (at < 0 || bytes[i] === 0) continue;
      uses[at]++;
      largest[at] = Math.max(largest[at], bytes[i]);
    }
    // The error in requests has a part from every object; that in the size axis goes by bytes; and that in missed
    // bytes grows with uses too, though more slowly, as a hot object seldom misses.
    const traffic = largest.map((size, i) => size * Math.sqrt(uses[i]));
    const [meanSize, meanTraffic] = [largest, traffic].map((values) => sum(values) / (values.length || 1));
    this.meanBytes ||= meanSize;
    const importance = largest.map((size, i) => 1 + size / meanSize + traffic[i] / meanTraffic);
    const strata = largest.map(
      (size, i) => 64 * Math.round(2 * Math.log2(uses[i] || 1)) + Math.round(Math.log2(size || 1)),
    );
    const ranked = strata.map((stratum, i) => stratum * 2 ** 32 + i).sort();
    return [importance, Int32Array.from(ranked, (rank) => rank % 2 ** 32)];
  }
}
