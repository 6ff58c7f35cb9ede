import { clamp, sum } from '../base/statistics.js';
import { interpolateNearby, type Point } from './neville.js';
import { latency, misses } from './objectives.js';
import type { Latencies } from './scheme.js';
import type { Demand } from './tenant.js';

/** The windows that are remembered. */
const REMEMBERED = 40;
/** The slowdown that a size would have caused in a window is multiplied by this with each later window. */
const FADE = 0.85;
/** A measured point counts for this many windows, or until another comes within this share of its size. */
const POINT_LIFE = 6;
const NEARBY = 0.03;
/** What a window weighs in the expected latency, against the one after it. */
const DECAY = 0.8;
/** The least margin for a workload that changes, as a share of its equal size. */
const LEAST_MARGIN = 0.2;
/** The windows for which it gets its equal size back after a first violation. Each further one doubles them. */
const FIRST_HOLD = 8;

/** A demand over many windows. */
export type Expected = Pick<Demand, 'counted' | 'missRatio' | 'breakpoints'>;

/** What a running system can know of one application: its monitor's curve in each window, and its measured latency. */
export class TrackRecord {
  private windows: { readonly demand: Demand; readonly accesses: number; latencyAt(size: number): number }[] = [];
  /** By how much the measured latency was above the monitor's. */
  private points: (Point & { age: number })[] = [];
  /** Over the whole run: its time, and what that would have been with an equal share. */
  private time = 0;
  private equalTime = 0;
  private seen = 0;
  private holding = 0;
  private nextHold = FIRST_HOLD;

  constructor(private readonly latencies: Latencies) {}

  /** Takes in a window. `limitAt` gives the SLO's bound, from the latency with an equal share. */
  add(demand: Demand, equalSize: number, limitAt: (equalLatency: number) => number): void {
    const { measured, accesses } = demand;
    // A window with no accesses says nothing, least of all that no cache is needed.
    if (!measured || accesses === 0) return;
    const objective = latency(this.latencies);
    const latencyAt = (size: number): number => objective(demand, size);
    this.windows = [{ demand, accesses, latencyAt }, ...this.windows].slice(0, REMEMBERED);
    const point = { x: measured.size, y: measured.latency - latencyAt(measured.size), age: 0 };
    const kept = this.points.filter((old) => ++old.age < POINT_LIFE && Math.abs(old.x - point.x) > NEARBY * point.x);
    this.points = [...kept, point].sort((a, b) => a.x - b.x);
    const equalLatency = this.corrected(latencyAt, equalSize);
    this.time += accesses * measured.latency;
    this.equalTime += accesses * equalLatency;
    this.seen++;
    this.holding--;
    if (measured.size < equalSize && measured.latency > limitAt(equalLatency)) {
      this.holding = this.nextHold;
      this.nextHold *= 2;
    }
  }

  /** The latency to expect at a size. */
  latencyAt(size: number): number {
    const weights = this.windows.map(({ accesses }, age) => accesses * DECAY ** age);
    if (weights.length === 0) return this.latencies.miss;
    return this.corrected(
      (at) => sum(this.windows.map((each, i) => weights[i] * each.latencyAt(at))) / sum(weights),
      size,
    );
  }

  /** Its reads in a window and their curve, over the windows that it remembers. */
  expected(): Expected | undefined {
    const past = this.windows.map(({ demand }, age) => ({ demand, weight: DECAY ** age }));
    const reads = sum(past.map(({ demand, weight }) => weight * demand.counted));
    if (reads === 0) return undefined;
    return {
      counted: reads / sum(past.map(({ weight }) => weight)),
      missRatio: (size) => sum(past.map(({ demand, weight }) => weight * misses(demand, size))) / reads,
      breakpoints: undefined,
    };
  }

  /**
   * The latency to fear at a size, as a multiple of that with an equal share. It is the worst of the past windows, each
   * faded by its age, in a cache that is smaller by a margin. The margin shrinks as more windows are seen: after one it
   * is the whole equal share, and after ten 0.3 of it.
   */
  worstRatio(size: number, equalSize: number): number {
    const margin = equalSize * (LEAST_MARGIN + 1 / this.seen);
    if (size < margin) return Number.POSITIVE_INFINITY;
    const surprise = Math.max(0, this.correction(size) - this.correction(equalSize));
    const slowdowns = this.windows.map(
      ({ latencyAt }, age) => FADE ** age * ((latencyAt(size - margin) + surprise) / latencyAt(equalSize) - 1),
    );
    return 1 + Math.max(0, ...slowdowns);
  }

  /** Whether it must keep its equal share: after a violation, and while the run so far is above `mostRatio`. */
  isHeld(mostRatio: number): boolean {
    return this.holding > 0 || this.time > mostRatio * this.equalTime;
  }

  private correction(size: number): number {
    return this.points.length > 0 ? interpolateNearby(this.points, size) : 0;
  }

  private corrected(latencyAt: (size: number) => number, size: number): number {
    return clamp(latencyAt(size) + this.correction(size), this.latencies.hit, this.latencies.miss);
  }
}
