import { InputError } from '../../base/errors.js';
import { reportWork } from '../../base/progress.js';
import { sum } from '../../base/statistics.js';
import type { Fit } from '../fit/fit.js';
import type { Reach } from '../warm/warm-cache.js';
import { type Frontier, frontierOf } from './frontier.js';
import { refusal } from './refusal.js';
import { Search } from './search.js';
import { remembering, Space } from './space.js';
import { isMet, type Standing, type TermOptions, Terms, type Trial } from './terms.js';
import type { AskedTier, Flow, SetUp } from './tier.js';
import { warningsOf } from './warnings.js';
import type { Words, Workload } from './workload.js';

export interface TierResult {
  name: string;
  /** On each node, unless it is shared: blocks, or for objects bytes. */
  size: number;
  policy: string;
  flow: Flow;
  admit: number;
  max?: number;
  shared: boolean;
  hits: number;
  /** What it stored, in the unit of sizes, over all nodes; and what the trace's writes changed in it. */
  written: number;
  overwritten: number;
  /** Drive-writes a day, by both of those, if there is a rate. */
  dwpd?: number;
  /** For a month, over all nodes. */
  cost: number;
  /** Whether the trace ever made it evict. If not, the trace is too short to tell what it would do. */
  filled: boolean;
}

/** What one set-up does: by exact replay, or with `warm` as estimated for the long run. */
export interface SetUpResult {
  accesses: number;
  tiers: TierResult[];
  misses: number;
  missedBytes: number;
  missRatio: number;
  /** With `warm`: the ends of a band for the miss ratio in the long run. */
  lower?: number;
  upper?: number;
  /** The mean, in ms. */
  latency: number;
  /** For a month: the tiers, `missCost` and `egressCost`. */
  cost: number;
  missCost: number;
  egressCost: number;
}

export interface TiersResult extends SetUpResult {
  trace: string;
  blockSize: number;
  objects?: true;
  nodes: number;
  perSecond?: number;
  /** Each limit, with the figure that was held against it. Only a set-up that was given whole can fail one. */
  limits: (Standing & { met: boolean })[];
  /** Whether anything was left to choose. */
  searched: boolean;
  /** Where sizes were searched for, of several tiers: the cheapest tier that meets the limits alone, or null. */
  single?: SetUpResult | null;
  /** With `warm` or `fit`, as for curves. */
  warm?: Reach;
  fit?: Fit;
  warnings: string[];
}

export interface Plan {
  readonly result: TiersResult;
  readonly asked: readonly AskedTier[];
  readonly isPriced: boolean;
  readonly words: Words;
  readonly options: TermOptions;
  /** The time that the trace covers, if the rate is taken from it. */
  readonly seconds: number | undefined;
  /** What else could be had, which takes more replays. */
  frontier(): Frontier;
}

function resultOf(trial: Trial, terms: Terms, workload: Workload): SetUpResult {
  const { setUp, counts, missRatio, latency, missCost, egressCost, driveWrites } = trial;
  const tiers = setUp.map((tier, i): TierResult => {
    const { name, size, policy, flow, admit, max, shared } = tier;
    const { hits, written, overwritten, isFilled } = counts.tiers[i];
    return {
      ...{ name, size, policy: policy.label, flow, admit, ...(Number.isFinite(max) && { max }), shared },
      ...{ hits, written, overwritten, ...(driveWrites && { dwpd: driveWrites[i] }) },
      ...{ cost: terms.costOf(tier), filled: isFilled },
    };
  });
  const { accesses, misses, missedBytes } = counts;
  const band = workload.bandOf?.(setUp, counts);
  return {
    ...{ accesses, tiers, misses, missedBytes, missRatio, ...(band && { lower: band[0], upper: band[1] }), latency },
    ...{ cost: sum(tiers.map(({ cost }) => cost)) + missCost + egressCost, missCost, egressCost },
  };
}

/** A tier by itself. It may take any size, unless that would be for nothing because it has a size and no price. */
function alone(tier: AskedTier, terms: Terms): AskedTier {
  const isSizeFree = tier.isSizeFree || terms.unitValue(tier) > 0;
  return { ...tier, flow: 'fill', isSizeFree, size: isSizeFree ? 0 : tier.size };
}

/** Replays a set-up that is given whole, or else finds the cheapest. Throws if nothing meets the limits. */
export function planTiers(asked: readonly AskedTier[], given: Workload, options: TermOptions): Plan {
  const workload = {
    ...given,
    replay: remembering(given.replay),
    estimate: given.estimate && remembering(given.estimate),
  };
  const terms = new Terms(options, workload, asked);
  const searched = asked.some(({ isSizeFree, isAdmitFree }) => isSizeFree || isAdmitFree);
  const hasRivals = !given.needsTop && asked.length > 1 && asked.some(({ isSizeFree }) => isSizeFree);
  const mainShare = hasRivals ? 0.8 : 1;
  const progress = (share: number): void => reportWork('searching', Math.floor(1000 * share), 1000);
  const space = new Space(asked, workload, terms);
  const search = new Search(space, terms, workload, (share) => progress(0.999 * mainShare * share));
  let chosen: Trial;
  let single: Trial | undefined;
  if (searched) {
    progress(0);
    const { best, nearest } = search.run();
    if (!best) throw new InputError(refusal(nearest, workload));
    chosen = best;
    for (const [level, tier] of hasRivals ? asked.entries() : []) {
      const own = new Space([alone(tier, terms)], workload, terms);
      const onProgress = (share: number): void => progress(mainShare + (0.199 * (level + share)) / asked.length);
      const rival = new Search(own, terms, workload, onProgress).run(single?.value).best;
      if (!rival || (single && single.value <= rival.value)) continue;
      single = rival;
      const { size, admit } = rival.setUp[0];
      const same: SetUp = asked.map((each, i) => (i === level ? { ...each, size, admit } : each));
      if (tier.isSizeFree && terms.capacityValue(same) <= 1.01 * chosen.value) chosen = search.consider(same) ?? chosen;
    }
    progress(1);
  } else {
    chosen = terms.trial(asked, workload.replay(asked));
  }
  const result: TiersResult = {
    trace: workload.name,
    blockSize: workload.unitBytes,
    ...(workload.objects && { objects: true as const }),
    nodes: workload.nodes,
    ...(terms.perSecond !== undefined && { perSecond: terms.perSecond }),
    ...resultOf(chosen, terms, workload),
    limits: chosen.standings.map((standing) => ({ ...standing, met: isMet(standing) })),
    searched,
    ...(hasRivals && { single: single ? resultOf(single, terms, workload) : null }),
    warnings: warningsOf(asked, chosen, terms, workload),
  };
  const frontier = (): Frontier => frontierOf(chosen, space, terms, workload);
  const seconds = options.perSecond === undefined ? workload.clock?.seconds : undefined;
  return { result, asked, isPriced: terms.isPriced, words: workload.words, options, seconds, frontier };
}
