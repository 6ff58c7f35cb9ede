import { grown } from '../../base/memory.js';
import { IGNORED } from '../../trace/batch.js';
import type { KeySample } from '../sampling/key-sample.js';
import { LogHistogram, scale } from '../sampling/log-histogram.js';
import { COLD } from './key-stack.js';

/** Counts stack distances, and so LRU's misses at every size. Exact for as long as the sample's rate is 1. */
export class LruTally {
  private cold = 0;
  private exact = new Float64Array(256);
  private scaled: LogHistogram | undefined;

  take({ stack, flags, rate }: KeySample, count: number, allCount = false): void {
    const { distances } = stack;
    const stretch = 1 / rate;
    if (rate === 1) this.exact = grown(this.exact, stack.size);
    else this.scaled ??= new LogHistogram();
    // The blocks of a request often share a distance, and are then counted together.
    for (let i = 0; i < count; ) {
      const distance = distances[i];
      const first = i++;
      while (i < count && distances[i] === distance) i++;
      let run = i - first;
      for (let j = first; !allCount && j < i; j++) if (flags[j] & IGNORED) run--;
      const weight = run * stretch;
      if (distance === COLD) this.cold += weight;
      else if (this.scaled) this.scaled.add(distance / rate, weight);
      else this.exact[distance] += weight;
    }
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
