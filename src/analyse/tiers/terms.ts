import { checkRange, InputError, quote } from '../../base/errors.js';
import { sum } from '../../base/statistics.js';
import type { AskedTier, SetUp, Tier } from './tier.js';
import type { Counts, Workload } from './workload.js';

/** Prices and limits, apart from those of each tier. */
export interface TermOptions {
  /** The highest miss ratio that will do. */
  target?: number;
  /** The highest mean latency that will do, in ms. It needs `missLatency`. */
  maxLatency?: number;
  missLatency?: number;
  /** For a million misses. */
  missPrice?: number;
  /** For a missed GiB. */
  egressPrice?: number;
  /** Requests a second, in place of the trace's own rate. */
  perSecond?: number;
}

/** A limit, and how a set-up stands against it. */
export interface Standing {
  /** `target`, `max-latency` or `dwpd`. */
  limit: string;
  /** For `dwpd`. */
  tier?: string;
  allowed: number;
  value: number;
}

/** A set-up with its counts, and what follows from them. Costs are for a month. */
export interface Trial {
  readonly setUp: SetUp;
  readonly counts: Counts;
  readonly missRatio: number;
  readonly latency: number;
  readonly missCost: number;
  readonly egressCost: number;
  /** For each tier, if there is a rate. */
  readonly driveWrites: readonly number[] | undefined;
  readonly standings: readonly Standing[];
  readonly meetsLimits: boolean;
  /** What the search makes least: the cost, or with no price at all the total size. */
  readonly value: number;
}

const GIB = 2 ** 30;
const DAY_SECONDS = 86_400;
const MONTH_DAYS = 30;

/** A figure that lies on its limit may be a hair over it in binary. */
export function isMet({ value, allowed }: Standing): boolean {
  return value <= allowed * (1 + 1e-12);
}

function rateNeeder(options: TermOptions, tiers: SetUp): string | undefined {
  if (options.missPrice) return '--miss-price';
  if (options.egressPrice) return '--egress-price';
  const worn = tiers.find(({ dwpd }) => Number.isFinite(dwpd));
  return worn && `the dwpd of ${quote(worn.name)}`;
}

export function checkRate(name: string, hasRate: boolean, options: TermOptions, tiers: SetUp): void {
  const needer = rateNeeder(options, tiers);
  if (needer && !hasRate && options.perSecond === undefined)
    throw new InputError(
      `${name}: ${needer} needs to know how fast requests come, and the trace spans no time; give --per-second`,
    );
}

/** Refuses terms that make no question. It needs no trace. */
export function checkTerms(options: TermOptions, tiers: readonly AskedTier[]): void {
  const { target, maxLatency, missLatency, missPrice, egressPrice, perSecond } = options;
  if (target !== undefined) checkRange('--target', target, 0, 1);
  const amounts = { 'max-latency': maxLatency, 'miss-latency': missLatency, 'miss-price': missPrice };
  for (const [flag, value] of Object.entries({ ...amounts, 'egress-price': egressPrice, 'per-second': perSecond }))
    if (value !== undefined) checkRange(`--${flag}`, value, 0);
  if (perSecond === 0) throw new InputError('--per-second must be above 0');
  if (maxLatency !== undefined && missLatency === undefined)
    throw new InputError('--max-latency is a mean over hits and misses, so it needs --miss-latency');
  const free = tiers.find(({ isSizeFree }) => isSizeFree);
  if (free && target === undefined && maxLatency === undefined && !missPrice && !egressPrice)
    throw new InputError(
      `${quote(free.name)} has no size, and nothing says what it must achieve; give it size=, or give --target, --max-latency, --miss-price or --egress-price`,
    );
}

/** Turns counts into a bill, and holds them against the limits. */
export class Terms {
  readonly perSecond: number | undefined;
  readonly isPriced: boolean;

  constructor(
    readonly options: TermOptions,
    private readonly workload: Workload,
    tiers: SetUp,
  ) {
    checkRate(workload.name, workload.perSecond !== undefined, options, tiers);
    this.perSecond = options.perSecond ?? workload.perSecond;
    this.isPriced = Boolean(options.missPrice || options.egressPrice) || tiers.some(({ price }) => price > 0);
  }

  copiesOf({ shared }: Tier): number {
    return shared ? 1 : this.workload.nodes;
  }

  costOf(tier: Tier): number {
    return (tier.price * tier.size * this.copiesOf(tier) * this.workload.unitBytes) / GIB;
  }

  /** What one more unit of a tier's size adds to a trial's value. */
  unitValue(tier: Tier): number {
    return this.isPriced ? this.costOf({ ...tier, size: 1 }) : this.copiesOf(tier);
  }

  /** The part of a trial's value that is known without a replay. */
  capacityValue(setUp: SetUp): number {
    return sum(setUp.map((tier) => tier.size * this.unitValue(tier)));
  }

  daysOf({ requests }: Counts): number | undefined {
    return this.perSecond && Math.max(1, requests) / this.perSecond / DAY_SECONDS;
  }

  trial(setUp: SetUp, counts: Counts): Trial {
    const { target, maxLatency, missLatency = 0, missPrice = 0, egressPrice = 0 } = this.options;
    const { accesses, misses, missedBytes, tiers } = counts;
    const days = this.daysOf(counts);
    const toMonth = days ? MONTH_DAYS / days : 0;
    const missRatio = misses / accesses;
    const latency = (sum(setUp.map((tier, i) => tier.latency * tiers[i].hits)) + missLatency * misses) / accesses;
    const missCost = (missPrice * misses * toMonth) / 1e6;
    const egressCost = (egressPrice * missedBytes * toMonth) / GIB;
    const driveWrites = days
      ? setUp.map(
          (tier, i) =>
            tier.size && (tiers[i].written + tiers[i].overwritten) / (tier.size * this.copiesOf(tier)) / days,
        )
      : undefined;
    const standings: Standing[] = [];
    if (target !== undefined) standings.push({ limit: 'target', allowed: target, value: missRatio });
    if (maxLatency !== undefined) standings.push({ limit: 'max-latency', allowed: maxLatency, value: latency });
    for (const [i, { name, dwpd }] of setUp.entries())
      if (driveWrites && Number.isFinite(dwpd))
        standings.push({ limit: 'dwpd', tier: name, allowed: dwpd, value: driveWrites[i] });
    const value = this.capacityValue(setUp) + missCost + egressCost;
    const meetsLimits = standings.every(isMet);
    return { setUp, counts, missRatio, latency, missCost, egressCost, driveWrites, standings, meetsLimits, value };
  }
}
