import { sum } from '../base/statistics.js';
import type { Counters, Info } from './info.js';
import { withoutProbes } from './instance.js';

/** An instance is only written if it has fewer reads than this for each write. */
const FEWEST_READS = 0.05;
/** Commands from before lpca started count as at most this many; and older counts are multiplied by this in each interval. */
const PAST = 200;
const DECAY = 0.8;

/** Detects an instance that is written and hardly read, such as a queue. Evicting its keys does harm that no miss shows. */
export class Readership {
  private reads: number;
  private writes: number;
  private hasSeenWrites = false;

  /** The first report is the primary's. */
  constructor(reports: readonly Info[]) {
    const past = reports.map(({ counters }) => withoutProbes(counters));
    const [reads, { writes }] = [sum(past.map(({ hits, misses }) => hits + misses)), past[0]];
    const weight = Math.min(1, PAST / (reads + writes || 1));
    [this.reads, this.writes] = [weight * reads, weight * writes];
  }

  /** An idle interval changes nothing. */
  add({ hits, misses, writes }: Counters): void {
    if (hits + misses + writes === 0) return;
    this.reads = DECAY * this.reads + hits + misses;
    this.writes = DECAY * this.writes + writes;
    this.hasSeenWrites ||= writes > 0;
  }

  /** Whether it was only written, as by a job that fills it for later; and whether that goes on. */
  get wasOnlyWritten(): boolean {
    return this.reads < FEWEST_READS * this.writes;
  }

  get isOnlyWritten(): boolean {
    return this.wasOnlyWritten && this.hasSeenWrites;
  }
}
