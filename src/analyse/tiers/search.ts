import { Beam } from './beam.js';
import { Corrected } from './corrected.js';
import { type Space, setUpKey } from './space.js';
import { isMet, type Terms, type Trial } from './terms.js';
import { type SetUp, withTier } from './tier.js';
import type { Workload } from './workload.js';

/** How often an estimate's best is replayed exactly, and the estimate corrected by that, at most. */
const CORRECTIONS = 8;
const RETRIES = 2;
/** A saving below this share is not worth another replay, nor another tier. */
const SLIGHT = 0.005;
const FAR_MORE = 1.5;

export interface Found {
  /** Absent if nothing meets the limits. */
  readonly best?: Trial;
  /** Then, exact trials among which are the nearest to each limit. */
  readonly nearest: readonly Trial[];
}

function least<T>(items: readonly T[], measure: (item: T) => number): T | undefined {
  return items.reduce<T | undefined>((best, item) => (best && measure(best) <= measure(item) ? best : item), undefined);
}

/** Of the trials that meet all other limits, or if there are none of them all, the one that is nearest to a limit. */
export function nearestTo(limit: number, trials: readonly Trial[]): Trial {
  const others = trials.filter(({ standings }) => standings.every((each, i) => i === limit || isMet(each)));
  return least(others.length > 0 ? others : trials, ({ standings }) => standings[limit].value) as Trial;
}

/** The search for the cheapest set-up. Whatever it returns has been replayed exactly. */
export class Search {
  private readonly corrected: Corrected | undefined;
  private readonly replayed = new Map<string, Trial>();
  private best: Trial | undefined;

  constructor(
    private readonly space: Space,
    private readonly terms: Terms,
    private readonly replays: Pick<Workload, 'replay' | 'estimate'>,
    private readonly onProgress: (share: number) => void,
  ) {
    this.corrected = replays.estimate && space.free.length > 0 ? new Corrected(replays.estimate) : undefined;
  }

  /** It gives up early on what is estimated to cost far more than `toBeat`. */
  run(toBeat = Number.POSITIVE_INFINITY): Found {
    const { space } = this;
    const corners = space.corners();
    const start = this.startAmong(corners);
    if (!start && !this.mayMeetInside(corners)) return { nearest: [...this.replayed.values()] };
    if (space.free.length > 0) {
      const share = this.corrected ? 0.4 : 0.95;
      const beam = new Beam(space, this.terms, this.rough, (done) => this.onProgress(share * done));
      const proposed = beam.search(start);
      if (this.corrected && proposed && proposed.value > FAR_MORE * toBeat) return { nearest: [] };
      if (this.corrected) this.correct(beam, proposed);
      if (!this.best && start) this.exact(start);
      if (!this.best) this.nearCorners(start ? corners : beam.tried());
      // The estimate has now been corrected where the limits clash, which may open a way between them.
      for (let round = 0; this.corrected && !start && !this.best && round < RETRIES; round++) {
        this.correct(beam, beam.search(undefined));
        this.nearCorners(beam.tried());
      }
      if (!this.best) return { nearest: [...this.replayed.values()] };
      this.trim(beam);
    }
    return { best: this.best, nearest: [] };
  }

  /** Tries a set-up that was found in another way. */
  consider(setUp: SetUp): Trial | undefined {
    const trial = this.exact(setUp);
    if (trial.meetsLimits && this.best && trial.value <= this.best.value * (1 + SLIGHT)) this.best = trial;
    return this.best;
  }

  private readonly rough = (setUp: SetUp): Trial =>
    this.corrected ? this.terms.trial(setUp, this.corrected.replay(setUp)) : this.exact(setUp);

  private exact(setUp: SetUp): Trial {
    const trial = this.terms.trial(setUp, this.replays.replay(setUp));
    const key = setUpKey(setUp);
    if (!this.replayed.has(key)) this.corrected?.learn(setUp, trial.counts);
    this.replayed.set(key, trial);
    const isCheaper = !this.best || trial.value < this.best.value;
    // Where only `admit` is free, costs are often equal, and the fewer misses decide.
    const missesLess = trial.value === this.best?.value && trial.missRatio < this.best.missRatio;
    if (trial.meetsLimits && (isCheaper || (missesLess && this.space.free.length === 0))) this.best = trial;
    return trial;
  }

  private startAmong(corners: readonly SetUp[]): SetUp | undefined {
    const met = (): Trial[] => corners.map(this.rough).filter(({ meetsLimits }) => meetsLimits);
    const start = least(met(), ({ value }) => value)?.setUp;
    if (start || !this.corrected) return start;
    this.nearCorners(corners);
    return this.best?.setUp;
  }

  /** With a slow tier, a size can be too small for one limit and too large for the latency, and one between them do. */
  private mayMeetInside(corners: readonly SetUp[]): boolean {
    const { tiers, free } = this.space;
    const { maxLatency, missLatency = 0 } = this.terms.options;
    const isSlow = (level: number): boolean =>
      tiers[level].latency > Math.min(missLatency, ...tiers.slice(level + 1).map(({ latency }) => latency));
    if (maxLatency === undefined || !free.some(isSlow)) return false;
    const trials = corners.map(this.rough);
    return trials[0].standings.every((_, limit) => trials.some(({ standings }) => isMet(standings[limit])));
  }

  /** Replays the corners that seem nearest to each limit, until those have all been replayed. */
  private nearCorners(corners: readonly SetUp[]): void {
    const { space } = this;
    for (let known = -1; !this.best && known < this.replayed.size; ) {
      known = this.replayed.size;
      const trials = corners.map((setUp) => this.replayed.get(setUpKey(setUp)) ?? this.rough(setUp));
      for (const limit of trials[0].standings.keys()) this.exact(nearestTo(limit, trials).setUp);
      // With every tier at its largest and nothing refused, only first uses miss.
      this.exact(space.free.reduce<SetUp>((each, i) => space.resized(each, i, space.largest[i]), space.tiers));
    }
  }

  private correct(beam: Beam, first: Trial | undefined): void {
    let proposed = first;
    let last: Trial | undefined;
    for (let round = 1; proposed && round <= CORRECTIONS; round++) {
      const isKnown = this.replayed.has(setUpKey(proposed.setUp));
      if (this.best && proposed.value >= this.best.value * (1 - SLIGHT)) return;
      last = this.exact(proposed.setUp);
      this.onProgress(0.4 + (0.45 * round) / CORRECTIONS);
      proposed = isKnown ? undefined : beam.resume();
    }
    if (last && !last.meetsLimits) this.enlarge(last.setUp);
  }

  /** Makes a set-up that just fails larger by ever greater steps, while it would still be the cheapest. */
  private enlarge(setUp: SetUp): void {
    const { space, terms } = this;
    for (let by = 2 * SLIGHT; by < 2 ** 10; by *= 2) {
      const larger = space.free.reduce((each, i) => space.resized(each, i, setUp[i].size * (1 + by)), setUp);
      if (this.best && terms.capacityValue(larger) >= this.best.value) return;
      const { meetsLimits, standings, latency } = this.exact(larger);
      const isTooSlow = standings.some((each) => each.limit === 'max-latency' && !isMet(each));
      if (meetsLimits || (isTooSlow && latency > this.exact(setUp).latency)) return;
    }
  }

  /** Empties each tier that does not pay, and moves the others as far as pays. */
  private trim(beam: Beam): void {
    const { space } = this;
    for (const level of [...space.free].reverse()) {
      const { setUp, value } = this.best as Trial;
      const without = withTier(setUp, level, { size: 0, admit: space.tiers[level].admit });
      if (setUp[level].size === 0) continue;
      const guess = beam.bestWithout(without, level);
      if (guess && guess.value <= value * (1 + 2 * SLIGHT)) this.consider(guess.setUp);
      this.slide(level, -1);
      if (this.terms.options.missPrice || this.terms.options.egressPrice) this.slide(level, 1);
    }
  }

  /** Steps that pay are doubled until one does not, and are then halved. A smaller size at the same cost pays. */
  private slide(level: number, direction: number): void {
    const { setUp } = this.best as Trial;
    const unit = this.terms.unitValue(setUp[level]);
    const leastStep = (size: number): number =>
      Math.max(1, SLIGHT * (unit > 0 ? (this.best as Trial).value / unit : size));
    let isGrowing = unit > 0;
    let step = isGrowing ? leastStep(0) : setUp[level].size / 2;
    for (let from = this.best as Trial; from.setUp[level].size > 0; from = this.best as Trial) {
      const { size } = from.setUp[level];
      if (step < leastStep(size) || step > 4 * size) return;
      const trial = this.exact(this.space.resized(from.setUp, level, Math.max(0, size + direction * step)));
      const isSmaller = trial.setUp[level].size < size;
      if (trial.meetsLimits && isSmaller && trial.value <= from.value) this.best = trial;
      // A step that rounding undid is too short to judge.
      if (this.best === from && !(isGrowing && trial.setUp[level].size === size)) isGrowing = false;
      step = isGrowing ? 2 * step : step / 2;
    }
  }
}
