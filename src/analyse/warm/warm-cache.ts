import { lfu } from '../../cache/policies/lfu.js';
import type { Policy } from '../../cache/policy.js';
import { parsePolicy } from '../../cache/registry.js';
import { type Curve, curveOf } from '../../curve/curve.js';
import type { Estimator } from '../../curve/estimator.js';
import { stackMisses } from '../../curve/exact/byte-stack.js';
import type { Recording } from '../../curve/exact/recording.js';
import { replayMisses } from '../../curve/exact/replay.js';
import { IGNORED } from '../../trace/batch.js';
import { batchesOf } from '../../trace/load.js';
import type { Trace } from '../../trace/trace.js';
import type { Fit } from '../fit/fit.js';
import { runsAs } from '../fit/systems.js';
import { recorderFor } from '../recorder.js';
import type { Baseline } from './baseline.js';
import { type Lengthened, lengthened } from './lengthen.js';
import { type Estimate, type Measure, moved } from './long-run.js';

/** How far a recording can tell of warm caches. */
export interface Reach {
  /** The largest size that it can tell of. Past it, a miss ratio is a guess within its band. */
  reach: number;
  /** For a size past that: about how many times as long a recording it needs, or null if that cannot be said. */
  needs?: { size: number; timesAsLong: number | null };
}

export interface WarmFacts {
  accesses: number;
  footprint: number;
  blockSize: number;
  objects?: true;
  requestedBytes?: number;
  warm: Reach;
  fit?: Fit;
}

type Ratios = Pick<Curve, 'missRatios' | 'byteMissRatios' | 'warning'>;

/** A policy has found its ways once it has replaced all that it holds so many times. */
const SETTLED_TURNOVERS = 1.5;
const RANKING_TURNOVERS = 0.5;
/** With no turnover, a policy may miss this share of the curable misses more than it seems to. It may miss none of them. */
const MOST_RISE = 0.5;
const LFU_LUCK = 0.06;
/** A band no wider than this leaves nothing that a longer recording could tell. */
const NOTHING_LEFT = 0.005;
const LONGEST_GUESS = 1000;

/**
 * A cache that was full when its trace began, under any policy. The baseline gives one policy's curve. Another policy
 * differs from that as it does in a replay that counts only the second half of the trace, lengthened if it is short.
 */
export class WarmCache {
  readonly accesses: number;
  readonly requestedBytes: number;
  readonly footprint: number;
  readonly reach: number;
  readonly current: Policy;
  private tail: (Lengthened & { counted: number[]; settled: number }) | undefined;
  private recorded: Recording | undefined;

  constructor(
    readonly baseline: Baseline & { fit?: Fit },
    readonly objects: boolean,
  ) {
    const { runs, touched, configuredFor } = baseline;
    [this.accesses, this.requestedBytes] = runs.map((run) => run.counted);
    this.footprint = Math.max(1, configuredFor(touched[touched.length - 1]));
    this.reach = configuredFor(runs[0].reach);
    this.current = parsePolicy(baseline.current);
  }

  /** The size of the logged cache, in the unit of all other sizes. */
  get ownSize(): number | undefined {
    const { fit } = this.baseline;
    return fit?.currentSize ?? fit?.size;
  }

  /** Curves go up to this size, unless others are asked for. */
  get largestOfNote(): number {
    const { fit } = this.baseline;
    const isGuess = fit && !fit.isSizeFound && !fit.currentSize;
    return Math.max(
      this.footprint,
      2 * Math.min(this.ownSize ?? 0, isGuess ? this.footprint : Number.POSITIVE_INFINITY),
    );
  }

  /** What a result says besides its curves, if they go up to `largest`. */
  facts({ blockBytes }: Trace, largest: number): WarmFacts {
    const { accesses, footprint, requestedBytes } = this;
    const { fit } = this.baseline;
    return {
      ...{ accesses, footprint, blockSize: blockBytes },
      ...(this.objects && { objects: true as const, requestedBytes }),
      warm: this.reachFor(largest),
      ...(fit && { fit }),
    };
  }

  /** The miss ratio that no size gets below: the low end of the band, far past any that the trace fills. */
  floor(measure: Measure): number {
    return this.baseline.at(1e6 * this.largestOfNote, measure).lower;
  }

  /** Whether a longer recording could change the answer at this size. */
  isPastReach(size: number): boolean {
    const { lower, upper } = this.baseline.runs[0].at(this.baseline.heldIn(size));
    return size > this.reach && upper - lower > NOTHING_LEFT;
  }

  private reachFor(size: number): Reach {
    if (!this.isPastReach(size)) return { reach: this.reach };
    const times = this.baseline.runs[0].lengthFor(this.baseline.heldIn(size));
    const timesAsLong = times < LONGEST_GUESS ? Math.max(1.1, Number(times.toPrecision(2))) : null;
    return { reach: this.reach, needs: { size, timesAsLong } };
  }

  /** Whether the baseline is this policy's own curve. */
  isCurrent({ label }: Policy): boolean {
    return runsAs(label, this.current.label);
  }

  /** The sizes at which a replay is needed, for an answer at `sizes`. */
  replaySizes(sizes: readonly number[]): number[] {
    return [...sizes.map((size) => this.baseline.heldIn(size)), this.secondHalf().settled];
  }

  /** Gives an estimator the trace, with only its second half counted. */
  feed(estimator: Pick<Estimator, 'add'>): void {
    for (const batch of batchesOf(this.secondHalf().list)) estimator.add(batch);
  }

  /** A policy's exact miss ratios over the second half, by requests and by bytes, at each of `replaySizes`. */
  replayed(policy: Policy, sizes: readonly number[]): number[][] {
    const recording = this.recording();
    return replayMisses(recording, policy, sizes).map((count) =>
      count.map((each, m) => each / (recording.counted[m] || 1)),
    );
  }

  /** Whether the trace runs a cache of this size for long enough to show how policies differ. */
  canRankAt(size: number): boolean {
    const held = this.baseline.heldIn(size);
    const [run] = this.baseline.runs;
    const isCurable = run.at(held).upper - run.floor > NOTHING_LEFT;
    return !isCurable || (size <= this.reach && this.turnovers(held) >= RANKING_TURNOVERS);
  }

  /** `replays` has this policy's curve and the current one's at `replaySizes`. The current policy needs none. */
  curve(
    policy: Policy,
    method: string,
    sizes: readonly number[],
    replays?: readonly [own: Ratios, current: Ratios],
  ): Curve {
    const oversized = this.oversizedAt(sizes);
    const [estimates, byBytes] = ([0, 1] as const).map((measure) =>
      sizes.map((size, i) => {
        const base = moved(this.baseline.at(size, measure), oversized.get(size)?.[measure] ?? 0);
        if (!replays || size === 0) return base;
        const [own, current] = replays.map((curve) => (measure === 1 && curve.byteMissRatios) || curve.missRatios);
        const gaps = [i, sizes.length].map((at) => (own[at] - current[at]) * this.secondHalf().counted[measure]);
        return this.withGap(policy, base, this.baseline.heldIn(size), measure, gaps);
      }),
    );
    const column = (own: Estimate[], field: keyof Estimate): number[] => own.map((each) => each[field]);
    return {
      ...curveOf(policy, method, sizes, column(estimates, 'missRatio')),
      ...(this.objects && { byteMissRatios: column(byBytes, 'missRatio') }),
      lower: column(estimates, 'lower'),
      upper: column(estimates, 'upper'),
      ...(replays?.[0].warning && { warning: replays[0].warning }),
    };
  }

  /** A policy that has not settled shows only part of its gap. The rest is taken from the largest size that has. */
  private withGap(
    policy: Policy,
    base: Estimate,
    held: number,
    measure: Measure,
    [gap, settledGap]: number[],
  ): Estimate {
    const run = this.baseline.runs[measure];
    const { passes, passing, settled } = this.secondHalf();
    const curable = (size: number): number => Math.max(0, run.missRatio(size) - run.floor);
    const turnovers = this.turnovers(held);
    const unseen = held > settled ? Math.max(0, 1 - (passes * turnovers) / SETTLED_TURNOVERS) : 0;
    const carried = settledGap * Math.min(1, curable(held) / (curable(settled) || 1));
    const floor = Math.min(this.floor(measure), base.lower);
    const { missRatio, lower, upper } = moved(base, Math.max(gap + unseen * carried, floor - base.missRatio));
    const doubt = Math.min(1, 0.25 / turnovers ** 0.75);
    // Where keys pass out of use, a policy that is slow to forget falls further behind. LFU never forgets, and what it
    // keeps is partly the luck of its start.
    const isLfu = policy.definition === lfu;
    const luck = isLfu ? LFU_LUCK * (missRatio - floor) : 0;
    const staleness = isLfu ? Math.min(1, 2 * passing) * (1 - upper) : 3 * passing * Math.max(0, gap);
    const unsettled =
      Math.max(upper, missRatio + doubt * (base.upper - missRatio)) + MOST_RISE * doubt * (upper - floor);
    return {
      missRatio,
      lower: Math.max(floor, lower - doubt * (missRatio - floor) - luck),
      upper: Math.min(1, unsettled + luck + staleness),
    };
  }

  /** How often a cache of this size replaces what it holds, in the first half. */
  private turnovers(held: number): number {
    const run = this.baseline.runs[1];
    return (Math.max(0, run.missRatio(held) - run.floor) * run.counted) / 2 / Math.max(1, held);
  }

  /** `counted` turns its miss ratios into shares of all accesses, some of which may never reach the policy. */
  secondHalf(): NonNullable<typeof this.tail> {
    if (this.tail) return this.tail;
    const { list: whole, passes, passing } = lengthened(this.baseline.list());
    const { bytes } = whole;
    const flags = whole.flags.slice();
    const totals = [0, 0];
    for (let i = 0; i < flags.length; i++) {
      if (flags[i] & IGNORED) continue;
      totals[0]++;
      totals[1] += bytes ? bytes[i] : 1;
    }
    for (let i = 0, left = Math.floor(totals[0] / 2); left > 0; flags[i++] |= IGNORED)
      if (!(flags[i] & IGNORED)) left--;
    const { runs } = this.baseline;
    let settled = Math.max(1, runs[0].reach);
    while (settled > 1 && passes * this.turnovers(settled) < SETTLED_TURNOVERS) settled = Math.floor(settled / 1.05);
    this.tail = {
      list: { ...whole, flags },
      counted: totals.map((total, m) => total / passes / runs[m].counted),
      passes,
      passing,
      settled,
    };
    return this.tail;
  }

  /** `secondHalf`, as it is replayed. */
  recording(): Recording {
    if (this.recorded) return this.recorded;
    const recorder = recorderFor(this.objects);
    this.feed(recorder);
    this.recorded = recorder.recording();
    return this.recorded;
  }

  /** A stack takes in every object, but a cache turns away one that is larger than itself. This is the difference. */
  private oversizedAt(sizes: readonly number[]): Map<number, number[]> {
    const { heldIn, largest } = this.baseline;
    const small = sizes.filter((size) => heldIn(size) > 0 && heldIn(size) < largest);
    if (small.length === 0) return new Map();
    const [recording, held] = [this.recording(), small.map(heldIn)];
    const [replayed, stacked] = [replayMisses(recording, parsePolicy('lru'), held), stackMisses(recording, held)];
    const share = (m: number): number => this.secondHalf().counted[m] / (recording.counted[m] || 1);
    return new Map(small.map((size, i) => [size, [0, 1].map((m) => (replayed[i][m] - stacked[i][m]) * share(m))]));
  }
}
