import { clamp, sum } from '../base/statistics.js';
import { interpolateNearby, type Point } from './neville.js';
import { latency, misses } from './objectives.js';
import type { Latencies } from './scheme.js';
import type { Demand } from './tenant.js';

/** A size must have been safe in this many windows. Those further back are forgotten. */
const REMEMBERED = 40;
/** A measured point counts for this many windows, or until another comes within this share of its size. */
const POINT_LIFE = 6;
const NEARBY = 0.03;
/** What a window weighs in the expected latency, against the one after it. */
const DECAY = 0.8;
/** A workload's needs may grow by this much before the next plan. */
const GROWTH = 1.2;
/** The share of its equal size that an application may be cut by in a window. */
const STEP = 0.1;
/** The windows for which it keeps its equal size: at the start, and after a first violation. */
const FIRST_HOLD = 4;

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
  private holding = FIRST_HOLD;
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
    this.holding--;
    if (measured.size < equalSize && measured.latency > limitAt(equalLatency)) {
      this.nextHold *= 2;
      this.holding = this.nextHold;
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

  /** The most that a size's latency has been in any window, as a multiple of that with an equal share. */
  worstRatio(size: number, equalSize: number): number {
    const surprise = Math.max(0, this.correction(size) - this.correction(equalSize));
    return Math.max(
      1,
      ...this.windows.map(({ latencyAt }) => (latencyAt(size / GROWTH) + surprise) / latencyAt(equalSize)),
    );
  }

  /** The least that it may be given next. Once the run so far is above `mostRatio`, that is its equal share. */
  leastSize(held: number, equalSize: number, mostRatio: number): number {
    const isHeld = this.holding > 0 || this.time > mostRatio * this.equalTime;
    return isHeld ? equalSize : Math.ceil(Math.min(held, equalSize) - STEP * equalSize);
  }

  private correction(size: number): number {
    return this.points.length > 0 ? interpolateNearby(this.points, size) : 0;
  }

  private corrected(latencyAt: (size: number) => number, size: number): number {
    return clamp(latencyAt(size) + this.correction(size), this.latencies.hit, this.latencies.miss);
  }
}
