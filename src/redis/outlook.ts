import type { Counters, Info } from './info.js';
import { combined, NO_COUNTS } from './info.js';

/** An estimate, with the ends of a band that should hold the truth nine times in ten. */
export type Banded = readonly [lower: number, value: number, upper: number];

/** How an instance's miss ratio would differ from now with another `maxmemory`. */
export type Outlook = (bytes: number) => Banded;

/** What is known with no evidence: more memory may cure every miss or none, and less may lose every hit or none. */
export function blindOutlook({ used }: Info, missRatio: number, isEvicting: boolean): Outlook {
  return (bytes) =>
    bytes >= used ? [isEvicting ? -missRatio : 0, 0, 0] : [0, (1 - missRatio) * (1 - bytes / used), 1 - missRatio];
}

/** Counts that fade, with the time that they cover. */
export class Traffic {
  counts = NO_COUNTS;
  seconds = 0;
  /** The rise in the number of keys. */
  added = 0;
  private last: { counts: Counters; keys: number; time: number };

  constructor(private readonly counted: { readonly counts: Counters; readonly report: Info }) {
    this.last = this.reading();
  }

  get reads(): number {
    return this.counts.hits + this.counts.misses;
  }

  get missRatio(): number {
    return this.counts.misses / (this.reads || 1);
  }

  /** Takes in what the instance has reported since the last time, and returns that. */
  update(): Counters {
    const now = this.reading();
    const since = combined(now.counts, this.last.counts, (a, b) => a - b);
    this.counts = combined(this.counts, since, (a, b) => a + b);
    this.seconds += Math.max(0, now.time - this.last.time);
    this.added += now.keys - this.last.keys;
    this.last = now;
    return since;
  }

  fade(factor: number): void {
    this.counts = combined(this.counts, NO_COUNTS, (count) => count * factor);
    this.seconds *= factor;
    this.added *= factor;
  }

  private reading(): Traffic['last'] {
    const { counts, report } = this.counted;
    return { counts, keys: report.keys, time: report.time };
  }
}

/** A source of measurements on a primary and its replicas: the probe, or MONITOR. */
export interface Source {
  readonly name: 'probe' | 'monitor';
  /** Since the evidence was last dropped. */
  readonly traffic: Traffic;
  /** As of the instance's last report. */
  outlook(): Outlook;
  /** The bytes of the keys that it cannot evict. */
  pinnedBytes(): Banded;
  /** What it cannot see, and how to let it. */
  blindSpots(): string[];
  /** Makes the evidence so far weigh less. */
  fade(factor: number): void;
  /** Hears that the limit has changed. */
  resized(): void;
  stop(): Promise<void>;
}

/** The size that an instance's present miss ratio is for. */
export function sizeNow({ limit, used }: Info, isFull: boolean): number {
  return isFull && Number.isFinite(limit) ? limit : used;
}
