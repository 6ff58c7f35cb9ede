import { COLD, Keeps } from '../curve/exact/key-stack.js';
import { KeySample, type SampleReader, type SampleSettings } from '../curve/sampling/key-sample.js';
import { AccessBatch, DELETE, IGNORED, WRITE } from '../trace/batch.js';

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

  /** The share of rewrites is that of one interval. The largest distances stay. */
  startInterval(): void {
    this.rewrites = 0;
    this.accesses = 0;
  }

  result(): WriteUse {
    const rewriteShare = this.rewrites / (this.accesses || 1);
    return { plainSize: Math.ceil(this.plainSize), usefulSize: Math.ceil(this.usefulSize), rewriteShare };
  }
}

/** Passes on accesses as a read-only cache meets them: as objects of one unit, which a write deletes. */
export function asReadOnly(consumer: (batch: AccessBatch) => void): (batch: AccessBatch) => void {
  const view = new AccessBatch(consumer);
  return ({ keys, flags, length }) => {
    for (let i = 0; i < length; i++) {
      if (flags[i] & WRITE) view.pushObject(keys[2 * i], keys[2 * i + 1], DELETE | IGNORED, 0);
      else view.pushObject(keys[2 * i], keys[2 * i + 1], 0, 1);
    }
    view.flush();
  };
}
