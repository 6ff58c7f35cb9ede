import { grown } from '../base/memory.js';
import { IGNORED } from '../trace/accesses.js';
import type { KeySample } from './key-sample.js';
import { LogHistogram, scale } from './log-histogram.js';
import { COLD } from './stack-distance.js';

/** Counts stack distances, and so LRU's misses at every size. Exact for as long as the sample's rate is 1. */
export class LruTally {
  private cold = 0;
  private exact = new Float64Array(256);
  private scaled: LogHistogram | undefined;

  take(sample: KeySample, count: number): void {
    const { distances, flags, rate } = sample;
    let cold = 0;
    if (rate === 1) {
      this.exact = grown(this.exact, sample.table.size);
      const { exact } = this;
      for (let i = 0; i < count; i++) {
        if (flags[i] & IGNORED) continue;
        if (distances[i] === COLD) cold++;
        else exact[distances[i]]++;
      }
    } else {
      this.scaled ??= new LogHistogram();
      for (let i = 0; i < count; i++) {
        if (flags[i] & IGNORED) continue;
        if (distances[i] === COLD) cold++;
        else this.scaled.add(distances[i] / rate, 1 / rate);
      }
    }
    this.cold += cold / rate;
  }

  fade(factor: number): void {
    this.cold *= factor;
    scale(this.exact, factor);
    this.scaled?.scale(factor);
  }

  missesAt(sizes: readonly number[]): number[] {
    const scaledTail = this.scaled?.tail();
    const misses = new Array<number>(sizes.length);
    let distance = this.exact.length;
    let tail = 0;
    for (const i of [...sizes.keys()].sort((a, b) => sizes[b] - sizes[a])) {
      while (distance > sizes[i]) tail += this.exact[--distance];
      misses[i] = this.cold + tail + (scaledTail?.(sizes[i]) ?? 0);
    }
    return misses;
  }
}
