import { grown, renumberRows } from '../../base/memory.js';
import { type AccessBatch, IGNORED } from '../../trace/batch.js';
import { Keeps } from '../exact/key-stack.js';
import { KeySample, type SampleReader, type SampleSettings } from './key-sample.js';
import { LogHistogram, scale } from './log-histogram.js';

/** A histogram of reuse times, with the first uses apart. */
export class TimeTally {
  readonly reuses = new LogHistogram();
  cold = 0;
}

const OCTAVES = 54;

/** Reuse times (the accesses strictly between two uses of a block), at constant cost for each access. */
export class ReuseTimes implements SampleReader {
  /** Every access, which is what moves a cache; and those that count towards a miss ratio. */
  readonly all = new TimeTally();
  readonly counted = new TimeTally();
  /** Entry k: the reuses whose two uses first share an aligned stretch of time when that is 2^k accesses long. */
  readonly withinStretch = new Float64Array(OCTAVES);
  /** Accesses so far; and the same, less what has faded. */
  clock = 0;
  weight = 0;
  readonly sample: KeySample;
  /** The time of each key's last use, plus one. */
  private lastUse = new Float64Array(256);

  constructor(settings: SampleSettings) {
    this.sample = new KeySample(settings, Keeps.ids);
  }

  footprint(): number {
    return this.sample.footprint();
  }

  add(batch: AccessBatch): void {
    this.sample.feed(batch, this);
    this.clock += batch.length;
    this.weight += batch.length;
  }

  take(count: number): void {
    const { flags, positions, rate, stack } = this.sample;
    const { ids, size } = stack;
    this.lastUse = grown(this.lastUse, size);
    const { lastUse, all, counted, withinStretch, clock } = this;
    const weight = 1 / rate;
    for (let i = 0; i < count; i++) {
      const now = clock + positions[i];
      const last = lastUse[ids[i]] - 1;
      const countedWeight = flags[i] & IGNORED ? 0 : weight;
      lastUse[ids[i]] = now + 1;
      if (last < 0) {
        all.cold += weight;
        counted.cold += countedWeight;
        continue;
      }
      all.reuses.add(now - last - 1, weight);
      counted.reuses.add(now - last - 1, countedWeight);
      const high = now < 2 ** 32 ? 0 : (now / 2 ** 32) ^ (last / 2 ** 32);
      withinStretch[high === 0 ? 32 - Math.clz32(now ^ last) : 64 - Math.clz32(high)] += weight;
    }
  }

  renumber(newIds: Int32Array): void {
    renumberRows(this.lastUse, 1, newIds);
  }

  fade(factor: number): void {
    for (const tally of [this.all, this.counted]) {
      tally.cold *= factor;
      tally.reuses.scale(factor);
    }
    scale(this.withinStretch, factor);
    this.weight *= factor;
  }
}
