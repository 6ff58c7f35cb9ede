import { COLD, Keeps } from '../curve/exact/key-stack.js';
import { KeySample, type SampleReader, type SampleSettings } from '../curve/sampling/key-sample.js';
import type { AccessBatch } from '../trace/batch.js';
import { WRITE } from '../trace/batch.js';

/** What ECI-Cache (Ahmadian, Mutlu and Asadi, SIGMETRICS 2018) asks of a workload. */
export interface WriteUse {
  /** The largest reuse distance plus one: over all reuses, and over the useful ones, which are reads. */
  readonly plainSize: number;
  readonly usefulSize: number;
  /** Writes after a read or a write, as a share of all accesses. */
  readonly rewriteShare: number;
}

export class WriteUseMonitor implements SampleReader {
  private readonly sample: KeySample;
  private plainSize = 0;
  private usefulSize = 0;
  private rewrites = 0;
  private accesses = 0;

  constructor(settings: SampleSettings = {}) {
    this.sample = new KeySample(settings, Keeps.distances);
  }

  add(batch: AccessBatch): void {
    this.sample.feed(batch, this);
  }

  take(count: number): void {
    const { flags, rate, stack } = this.sample;
    const { distances } = stack;
    this.accesses += count / rate;
    for (let i = 0; i < count; i++) {
      if (distances[i] === COLD) continue;
      const size = (distances[i] + 1) / rate;
      this.plainSize = Math.max(this.plainSize, size);
      if (flags[i] & WRITE) this.rewrites += 1 / rate;
      else this.usefulSize = Math.max(this.usefulSize, size);
    }
  }

  /** The largest distances shrink too, so that one long reuse does not claim its space for ever. */
  fade(factor: number): void {
    this.plainSize *= factor;
    this.usefulSize *= factor;
    this.rewrites *= factor;
    this.accesses *= factor;
  }

  result(): WriteUse {
    const rewriteShare = this.rewrites / (this.accesses || 1);
    return { plainSize: Math.ceil(this.plainSize), usefulSize: Math.ceil(this.usefulSize), rewriteShare };
  }
}
