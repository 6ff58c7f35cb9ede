// What could make an answer of `lpca tiers` mislead.

import type { Terms, Trial } from './terms.js';
import type { AskedTier } from './tier.js';
import type { Workload } from './workload.js';

/** A tier whose wear is this near its limit has its size from that limit. */
const NEAR_LIMIT = 0.95;
/** The end of a trace is unlike the whole if it misses this many times as often, and by this much. */
const [LATE_FACTOR, LATE_EXCESS] = [1.25, 0.02];

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

function unfilledTiers(asked: readonly AskedTier[], { setUp, counts, driveWrites }: Trial, isWarm: boolean): string[] {
  return setUp.flatMap(({ name, size, dwpd }, i) => {
    if (size === 0 || counts.tiers[i].isFilled) return [];
    if (!(driveWrites && driveWrites[i] > NEAR_LIMIT * dwpd))
      return `the trace never fills ${name}: either it is larger than is of use, or the trace is too short to tell what it does in the long run`;
    const cause = asked[i].isSizeFree ? `, which is that large only to stay within dwpd=${dwpd}` : '';
    const cure = isWarm ? 'record for longer' : 'try --warm, or leave the start out with --warmup';
    return `the trace never fills ${name}${cause}; its writes are those of a first fill, and may be fewer in the long run, so ${cure}`;
  });
}

function missingTerms(asked: readonly AskedTier[], { isPriced, options }: Terms): string[] {
  const free = asked.filter(({ isSizeFree }) => isSizeFree);
  const unpriced = isPriced ? free.filter(({ price }) => price === 0) : [];
  const hasLatency = asked.some(({ latency }) => latency > 0);
  const first = asked.findIndex(({ latency }) => latency > 0);
  const instant = hasLatency ? asked.slice(first).filter(({ latency }) => latency === 0) : [];
  return [
    !isPriced &&
      free.length > 1 &&
      'no tier has a price, so the least total size is chosen; give each price=, for a GiB a month',
    ...unpriced.map(({ name }) => `${name} has no price, so it takes as much as is of any use; give it price=`),
    ...instant.map(
      ({ name }) => `${name} has no latency, so it counts as faster than ${asked[first].name}; give it latency=`,
    ),
    hasLatency &&
      options.missLatency === undefined &&
      'the mean latency takes a miss to be instant; give --miss-latency',
  ].filter((warning) => warning !== false);
}

function unsteadyLoad({ setUp, missRatio, standings }: Trial, { options }: Terms, workload: Workload): string[] {
  const { clock } = workload;
  const warnings: string[] = [];
  if (clock?.isBroken && options.perSecond === undefined) {
    warnings.push(
      `${percent(clock.longestGap / clock.seconds)} of the trace's time is one gap with no request, which lowers the rate, and so dwpd and the cost of misses; give --per-second`,
    );
  }
  const isHeld = standings.some(({ limit }) => limit !== 'dwpd') || options.missPrice || options.egressPrice;
  const late = isHeld ? workload.lateMissRatio?.(setUp) : undefined;
  if (late !== undefined && late > LATE_FACTOR * missRatio && late > missRatio + LATE_EXCESS) {
    warnings.push(
      `the load changes: in the last fifth of the trace ${percent(late)} miss, against ${percent(missRatio)} in all; to plan for that part, leave the rest out with --warmup`,
    );
  }
  return warnings;
}

export function warningsOf(asked: readonly AskedTier[], chosen: Trial, terms: Terms, workload: Workload): string[] {
  return [
    ...unfilledTiers(asked, chosen, workload.bandOf !== undefined),
    ...missingTerms(asked, terms),
    ...unsteadyLoad(chosen, terms, workload),
  ];
}
