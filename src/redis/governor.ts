import type { Bounds } from '../allocate/bounds.js';
import { equalSplit, limitMove } from '../allocate/bounds.js';
import { divide } from '../allocate/divide.js';
import type { CostCurve } from '../allocate/solver.js';
import { clamp, sum } from '../base/statistics.js';
import { evenSizes } from '../curve/sizes.js';
import type { Outlook } from './outlook.js';

/** What is known of an instance as an interval ends. Sizes are bytes. */
export interface Standing {
  readonly limit: number;
  readonly used: number;
  /** The least that it is cut to; and the lesser amount below which its writes are about to fail. */
  readonly floor: number;
  readonly need: number;
  /** Whether its limit must stay as it is, as when it is away. */
  readonly isFixed: boolean;
  /** In the last interval, by its own counters. */
  readonly reads: number;
  readonly misses: number;
  /** Behind its outlook: the reads and their miss ratio, and the reads in a second. */
  readonly evidence: { readonly reads: number; readonly missRatio: number; readonly perSecond: number };
  readonly outlook: Outlook;
}

export interface Verdict {
  readonly action: 'hold' | 'move' | 'undo';
  readonly reason: string;
  /** The limits to set now, and those that it is heading for. */
  readonly limits: readonly number[];
  readonly goal: readonly number[];
}

/** In one step an instance keeps this much of what it uses, and at most doubles or halves its limit. */
const KEPT_SHARE = 0.75;
/** One that uses less than this share of its limit does not grow. */
const FULL = 0.85;
/** A move must save at least this share of all reads, and this many misses in the evidence, at the worst. */
const LEAST_GAIN = 0.003;
const FEWEST_MISSES = 50;
/** A step counts as worse if misses rise by this share of all reads, beyond their noise. */
const TOLERANCE = 0.003;
/** The intervals for which a step may be worse while new memory fills, and for which an undone one is not tried again. */
const PATIENCE = 3;
const FIRST_HOLD = 12;
const POINTS = 24;

const isFull = ({ used, limit }: Standing): boolean => used >= FULL * limit;

/** Misses a second, at the unlucky end of the band. */
function worstChange({ outlook, evidence, limit }: Standing, bytes: number): number {
  return bytes === limit ? 0 : evidence.perSecond * outlook(bytes)[2];
}

/** Decides how limits move. It wants evidence for each step, and checks each against the instances' own counters. */
export class Governor {
  private trial: { before: readonly number[]; evidence: readonly Standing['evidence'][]; age: number } | undefined;
  private holding = 0;
  private nextHold = FIRST_HOLD;

  /** `mostMoved` bounds the bytes that change hands in a step. */
  constructor(
    private readonly budget: number,
    private readonly mostMoved: number,
  ) {}

  /** Unless it `applies`, nothing is tried, so there is nothing to check. */
  decide(standings: readonly Standing[], applies: boolean): Verdict {
    const limits = standings.map(({ limit }) => limit);
    const hold = (reason: string): Verdict => ({ action: 'hold', reason, limits, goal: limits });
    const rescued = this.rescued(standings);
    if (rescued) {
      this.trial = undefined;
      return {
        action: 'move',
        reason: 'an instance is below the memory that it needs to run',
        limits: rescued,
        goal: rescued,
      };
    }
    const judged = this.trial && this.judge(standings);
    if (judged)
      return judged.limits
        ? { action: 'undo', reason: judged.reason, limits: judged.limits, goal: judged.limits }
        : hold(judged.reason);
    if (this.holding-- > 0) return hold('the last change was undone');

    const perSecond = sum(standings.map(({ evidence }) => evidence.perSecond));
    const reads = sum(standings.map(({ evidence }) => evidence.reads));
    const changeBy = (plan: readonly number[]): number =>
      sum(standings.map((each, i) => worstChange(each, plan[i]))) / (perSecond || 1);
    const isWorthIt = (plan: readonly number[]): boolean =>
      -changeBy(plan) >= Math.max(LEAST_GAIN, FEWEST_MISSES / reads);
    const goal = this.best(standings, false);
    if (!isWorthIt(goal)) return hold('no gain stands out from the noise');
    // A gain may lie beyond one step, as when a loop nearly fits. A step towards it is then taken if it costs nothing.
    const towards = this.towards(standings, goal);
    const step = [limitMove(limits, this.best(standings, true), this.mostMoved)].find(isWorthIt) ?? towards;
    if (changeBy(step) > TOLERANCE || step.every((limit, i) => limit === limits[i]))
      return { ...hold('the gain is more than one safe step away'), goal };
    if (applies) this.trial = { before: limits, evidence: standings.map(({ evidence }) => evidence), age: 0 };
    return {
      action: 'move',
      reason: `it should save at least ${(-100 * changeBy(goal)).toFixed(1)}% of all reads from missing`,
      limits: step,
      goal,
    };
  }

  /** Hears that a step could not be made. Returns the limits from before it. */
  abandon(): readonly number[] | undefined {
    const before = this.trial?.before;
    this.trial = undefined;
    this.holding = this.nextHold;
    this.nextHold *= 2;
    return before;
  }

  /** Undefined once the step on trial has proved sound. */
  private judge(standings: readonly Standing[]): { reason: string; limits?: readonly number[] } | undefined {
    const trial = this.trial as NonNullable<Governor['trial']>;
    const reads = sum(standings.map((each) => each.evidence.reads));
    if (reads < FEWEST_MISSES) return { reason: 'too few reads have come to check the last change' };
    // Each is set against its own miss ratio before, so that traffic moving between them is not taken for an effect.
    let [more, variance] = [0, 0];
    for (const [i, { evidence, misses, reads: recent }] of standings.entries()) {
      const before = trial.evidence[i];
      if (before.reads < 1 || recent === 0) continue;
      more += misses - recent * before.missRatio;
      variance +=
        recent *
        Math.max(before.missRatio * (1 - before.missRatio), evidence.missRatio * (1 - evidence.missRatio)) *
        (1 + recent / before.reads);
    }
    const recent = sum(standings.map((each) => each.reads));
    const isWorse = more > TOLERANCE * recent + 3 * Math.sqrt(variance);
    const isFilling =
      ++trial.age < PATIENCE &&
      standings.some((each, i) => each.limit > trial.before[i] && each.used < 0.97 * each.limit);
    if (isFilling && more < 10 * TOLERANCE * recent + 3 * Math.sqrt(variance))
      return { reason: 'the last change is taking effect' };
    if (isWorse)
      return {
        reason: `the miss ratio rose by ${(more / recent).toFixed(3)} after the last change`,
        limits: this.abandon(),
      };
    // A loss may show only once the donor's keys come round again, so a step stays on trial a while, or until the next.
    if (trial.age > 2 * PATIENCE) this.trial = undefined;
    return undefined;
  }

  private boundsOf(standing: Standing, inOneStep: boolean): Bounds {
    const { limit, used, floor, isFixed } = standing;
    if (isFixed) return { min: limit, max: limit };
    const least = Math.ceil(inOneStep ? Math.max(floor, limit / 2, KEPT_SHARE * used) : floor);
    return {
      min: Math.min(limit, least),
      max: !isFull(standing) ? limit : inOneStep ? 2 * limit : Math.max(limit, this.budget),
    };
  }

  private best(standings: readonly Standing[], inOneStep: boolean): number[] {
    const claims = standings.map((standing): CostCurve => {
      const { limit, used } = standing;
      const { min, max } = this.boundsOf(standing, inOneStep);
      const between = (from: number, to: number): number[] =>
        to > from ? evenSizes(to - from, POINTS).map((step) => from + step) : [];
      const breakpoints = [
        ...between(min, limit),
        ...between(limit, Math.min(max, 3 * limit)),
        ...between(3 * limit, max),
      ];
      // A slight price on every change keeps memory that promises nothing where it is, and takes unused memory first.
      const price = (bytes: number): number =>
        1e-12 * (Math.abs(bytes - limit) + Math.max(0, 1.2 * used - bytes) * Number(bytes < limit));
      return { min, max, breakpoints, held: limit, cost: (bytes) => worstChange(standing, bytes) + price(bytes) };
    });
    return divide(Math.max(this.budget, sum(standings.map(({ limit }) => limit))), claims, {});
  }

  /** As far towards the goal as one step's bounds allow. */
  private towards(standings: readonly Standing[], goal: readonly number[]): number[] {
    const bounds = standings.map((standing, i) => {
      const { min, max } = this.boundsOf(standing, true);
      const wanted = clamp(goal[i], min, max);
      return { min: Math.min(standing.limit, wanted), max: wanted };
    });
    return limitMove(
      standings.map(({ limit }) => limit),
      equalSplit(this.budget, bounds),
      this.mostMoved,
    );
  }

  /** Limits that raise an instance to its floor, if it has less than it needs. */
  private rescued(standings: readonly Standing[]): number[] | undefined {
    const isShort = ({ limit, need, isFixed }: Standing): boolean => !isFixed && limit < need;
    if (!standings.some(isShort)) return undefined;
    const bounds = standings.map((each) =>
      isShort(each)
        ? { min: each.limit, max: Math.ceil(each.floor) }
        : { min: this.boundsOf(each, true).min, max: each.limit },
    );
    const raised = equalSplit(
      this.budget,
      bounds.map((each, i) => (isShort(standings[i]) ? each : { min: each.min, max: each.min })),
    );
    const limits = equalSplit(
      this.budget,
      bounds.map(({ max }, i) => ({ min: raised[i], max })),
    );
    return limits.some((limit, i) => limit > standings[i].limit) ? limits : undefined;
  }
}
