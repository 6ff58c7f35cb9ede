import type { Bounds } from '../allocate/bounds.js';
import { equalSplit, limitMove } from '../allocate/bounds.js';
import { divide } from '../allocate/divide.js';
import type { CostCurve } from '../allocate/solver.js';
import { clamp, sum } from '../base/statistics.js';
import { evenSizes } from '../curve/sizes.js';
import { Conduct } from './conduct.js';
import type { Standing } from './standing.js';
import { FEWEST_MISSES, TOLERANCE } from './standing.js';
import { Trial } from './trial.js';

export interface Verdict {
  readonly action: 'hold' | 'move' | 'undo';
  readonly reason: string;
  /** The limits to set now, and those that it is heading for. */
  readonly limits: readonly number[];
  readonly goal: readonly number[];
  /** Whether the load has changed, so that the evidence is out of date. */
  readonly isShifted?: boolean;
}

/** In one step an instance keeps this much of what it uses, and at most doubles or halves its limit. */
const KEPT_SHARE = 0.75;
/** One that uses less than this share of its limit does not grow. */
const FULL = 0.85;
/** A move must save at least this share of all reads, at the worst. */
const LEAST_GAIN = 0.003;
const POINTS = 24;
const NO_GAIN = 'no gain stands out from the noise';

const isFull = ({ used, limit }: Standing): boolean => used >= FULL * limit;

export function held(standings: readonly Standing[], reason: string): Verdict {
  const limits = standings.map(({ limit }) => limit);
  return { action: 'hold', reason, limits, goal: limits };
}

/** Misses a second, at the unlucky end of the band. */
function worstChange({ outlook, evidence, limit }: Standing, bytes: number): number {
  return bytes === limit ? 0 : evidence.perSecond * outlook(bytes)[2];
}

/** Decides how limits move. It wants evidence for each step, and checks each against the instances' own counters. */
export class Governor {
  private trial: Trial | undefined;
  private conducts: Conduct[] | undefined;

  /** `mostMoved` bounds the bytes that change hands in a step. */
  constructor(
    private readonly budget: number,
    private readonly mostMoved: number,
  ) {}

  /** Unless it `applies`, nothing is tried, so there is nothing to check. */
  decide(standings: readonly Standing[], applies: boolean): Verdict {
    const reads = sum(standings.map((each) => each.reads));
    this.conducts ??= standings.map(({ limit }) => new Conduct(limit));
    const { conducts } = this;
    for (const [i, conduct] of conducts.entries()) conduct.observe(standings[i], reads);
    const verdict = this.corrected(standings) ?? this.planned(standings, applies);
    for (const [i, conduct] of conducts.entries())
      conduct.pass(standings[i], applies ? verdict.limits[i] : standings[i].limit, reads);
    return { ...verdict, isShifted: conducts.some(({ surgeAge }) => surgeAge === 1) };
  }

  /** Hears that a step could not be made, or made things worse. Returns the limits from before it. */
  abandon(): readonly number[] | undefined {
    const { trial } = this;
    this.trial = undefined;
    for (const i of trial?.donors ?? []) this.conducts?.[i].bar();
    return trial?.before;
  }

  /** An undo or a hold that takes priority over a new step, if there is one. */
  private corrected(standings: readonly Standing[]): Verdict | undefined {
    const verdict = (action: Verdict['action'], reason: string, limits?: readonly number[]): Verdict | undefined => {
      if (limits) this.trial = undefined;
      return limits && { action, reason, limits, goal: limits };
    };
    const urgent =
      verdict('move', 'an instance is below the memory that it needs to run', this.rescued(standings)) ??
      verdict('undo', 'an instance that gave memory now misses far more than was foreseen', this.retreat(standings));
    const finding = urgent ? undefined : this.trial?.judge(standings);
    if (finding?.kind === 'worse') return verdict('undo', finding.reason, this.abandon());
    if (finding?.kind === 'pending') return held(standings, finding.reason);
    if (finding?.kind === 'over') this.trial = undefined;
    return urgent;
  }

  private planned(all: readonly Standing[], applies: boolean): Verdict {
    const limits = all.map(({ limit }) => limit);
    const standings = all.map((each, i) =>
      this.conducts?.[i].mayGive ? each : { ...each, floor: Math.max(each.floor, each.limit) },
    );
    const perSecond = sum(standings.map(({ evidence }) => evidence.perSecond));
    const reads = sum(standings.map(({ evidence }) => evidence.reads));
    const changeBy = (plan: readonly number[]): number =>
      sum(standings.map((each, i) => worstChange(each, plan[i]))) / (perSecond || 1);
    const isWorthIt = (plan: readonly number[]): boolean =>
      -changeBy(plan) >= Math.max(LEAST_GAIN, FEWEST_MISSES / reads);
    const goal = this.best(standings, false);
    if (!isWorthIt(goal)) {
      const isBarred = standings.some((each, i) => each !== all[i]) && isWorthIt(this.best(all, false));
      return held(all, isBarred ? 'the memory that would help is with an instance that lately needed it' : NO_GAIN);
    }
    // A gain may lie beyond one step, as when a loop nearly fits. A step towards it is then taken if it costs nothing.
    const towards = this.towards(standings, goal);
    const step = [limitMove(limits, this.best(standings, true), this.mostMoved)].find(isWorthIt) ?? towards;
    if (changeBy(step) > TOLERANCE || step.every((limit, i) => limit === limits[i]))
      return { ...held(all, 'the gain is more than one safe step away'), goal };
    const atLatestRates = sum(
      all.map((each, i) => (step[i] === each.limit ? 0 : each.reads * each.outlook(step[i])[2])),
    );
    if (atLatestRates > TOLERANCE * sum(all.map((each) => each.reads)))
      return { ...held(all, 'the gain does not hold at the latest rates of reads'), goal };
    if (applies) this.trial = new Trial(all, step);
    return {
      action: 'move',
      reason: `it should save at least ${(-100 * changeBy(goal)).toFixed(1)}% of all reads from missing`,
      limits: step,
      goal,
    };
  }

  /**
   * Limits that give an instance back all that it lately gave, if its misses have surged. The load has then changed, or
   * the evidence misled; either way the steps that rested on it are void, and undoing one at a time would lag behind.
   */
  private retreat(standings: readonly Standing[]): number[] | undefined {
    const conducts = this.conducts ?? [];
    const allReads = sum(standings.map(({ reads }) => reads));
    const settled = conducts.map((conduct) => Math.round(conduct.settled));
    const isHurt = ({ limit, reads, isFixed, outlook }: Standing, i: number): boolean =>
      conducts[i].surgeAge > 0 &&
      !isFixed &&
      limit < 0.95 * settled[i] &&
      -reads * outlook(settled[i])[0] > TOLERANCE * allReads;
    const hurt = standings.map(isHurt);
    if (!hurt.includes(true)) return undefined;
    const limits = this.shifted(
      standings.map(({ limit, floor, isFixed }, i) =>
        hurt[i]
          ? { min: limit, max: settled[i] }
          : { min: isFixed ? limit : Math.min(limit, Math.ceil(Math.max(floor, settled[i]))), max: limit },
      ),
      hurt,
    );
    if (!limits.some((limit, i) => limit > standings[i].limit)) return undefined;
    for (const [i, conduct] of conducts.entries()) if (hurt[i]) conduct.bar();
    return limits;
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
    const limits = this.shifted(bounds, standings.map(isShort));
    return limits.some((limit, i) => limit > standings[i].limit) ? limits : undefined;
  }

  /** Raises the given instances as far as the others' minimums allow, and divides the rest among the others. */
  private shifted(bounds: readonly Bounds[], isTaker: readonly boolean[]): number[] {
    const raised = equalSplit(
      this.budget,
      bounds.map((each, i) => (isTaker[i] ? each : { min: each.min, max: each.min })),
    );
    return equalSplit(
      this.budget,
      bounds.map(({ max }, i) => ({ min: raised[i], max })),
    );
  }
}
