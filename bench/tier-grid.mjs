// Questions for `lpca tiers`, and their answers by brute force.
import { Pace, recordTrace } from '../dist/analyse/tiers/recording.js';
import { remembering } from '../dist/analyse/tiers/space.js';
import { Terms } from '../dist/analyse/tiers/terms.js';
import { parseTiers } from '../dist/analyse/tiers/tier.js';
import { traceWorkload } from '../dist/analyse/tiers/trace-workload.js';
import { openTrace } from '../dist/trace/open.js';

export const STACKS = {
  victim: ['ram:price=3:latency=0.1', 'ssd:price=0.2:latency=4:flow=victim:admit=auto'],
  fill: ['ram:price=3:latency=0.1:admit=auto', 'ssd:price=0.2:latency=4:admit=auto'],
};

export const parsed = (tiers) => parseTiers(tiers, Number);

export async function workloadOf(path, tiers) {
  const pace = new Pace(await openTrace(path, { objects: true }));
  return traceWorkload(pace, await recordTrace(pace.trace, {}), { nodes: 1, route: 'hash' }, parsed(tiers));
}

/** Limits and prices are set from what one middling set-up does, so that they bind on any trace. */
export function questionsFor(workload, [ram, ssd]) {
  const sizes = [0.01, 0.2].map((share) => Math.round(share * workload.ampleSize));
  const usual = parsed([ram, ssd]).map((tier, i) => ({ ...tier, size: sizes[i] }));
  const base = { perSecond: 100, missLatency: 20 };
  const terms = new Terms({ ...base, missPrice: 1, egressPrice: 1 }, workload, usual);
  const { missRatio, latency, driveWrites, missCost, egressCost } = terms.trial(usual, workload.replay(usual));
  const capacity = terms.capacityValue(usual);
  const prices = { missPrice: (2 * capacity) / missCost, egressPrice: capacity / egressCost };
  return {
    target: { ...base, tiers: [ram, ssd], target: missRatio },
    latency: { ...base, tiers: [ram, ssd], maxLatency: latency },
    wear: { ...base, tiers: [ram, `${ssd}:dwpd=${driveWrites[1] / 4}`], target: missRatio },
    prices: { ...base, tiers: [ram, ssd], ...prices },
  };
}

/** `count` sizes by equal ratios. */
export function spaced(first, last, count) {
  return Array.from({ length: count }, (_, i) => Math.round(first * (last / first) ** (i / (count - 1))));
}

/**
 * A function that finds the least cost on a grid: two sizes to an octave over 12 octaves, with every admission; and
 * then, around each admission's best, steps of 6% in the top tier and 1% in the other. A row is replayed from its
 * largest size that could still win downwards, until two sizes running break a limit or cost too much in misses alone.
 */
export function gridSearch(workload) {
  const replay = remembering(workload.replay);
  const all = [0, ...spaced(workload.ampleSize / 2 ** 11, 2 * workload.ampleSize, 25)];
  const around = (size, count) => (size === 0 ? [0] : spaced(size / Math.SQRT2, size * Math.SQRT2, count));
  return (question) => {
    const asked = parsed(question.tiers);
    const terms = new Terms(question, workload, asked);
    const admits = asked.map(({ isAdmitFree }) => (isAdmitFree ? [1, 2, 3] : [1]));
    let best = { value: Number.POSITIVE_INFINITY };
    function scan([top, bottom], tops, bottoms, slack) {
      let own;
      for (const topSize of tops) {
        let failures = 0;
        for (const bottomSize of bottoms.toReversed()) {
          const setUp = [
            { ...top, size: topSize },
            { ...bottom, size: bottomSize },
          ];
          const toBeat = Math.min(slack * best.value, own?.value ?? Number.POSITIVE_INFINITY);
          // An empty tier is never written, so it may meet a limit on wear that small ones break.
          if (terms.capacityValue(setUp) >= toBeat || (failures >= 2 && bottomSize > 0)) continue;
          const trial = terms.trial(setUp, replay(setUp));
          const isHopeless = !trial.meetsLimits || trial.value - terms.costOf(setUp[1]) >= toBeat;
          failures = isHopeless ? failures + 1 : 0;
          if (trial.meetsLimits && !(own?.value <= trial.value)) own = trial;
          if (own?.value < best.value) best = own;
        }
      }
      return own ?? [];
    }
    const pairs = admits[0].flatMap((top) => admits[1].map((bottom) => [top, bottom]));
    const tiersWith = (pair) => asked.map((tier, i) => ({ ...tier, admit: pair[i] }));
    const coarse = pairs.flatMap((pair) => scan(tiersWith(pair), all, all, Math.SQRT2));
    for (const { setUp, value } of coarse.sort((a, b) => a.value - b.value))
      if (value <= Math.SQRT2 * best.value) scan(setUp, around(setUp[0].size, 13), around(setUp[1].size, 71), 1);
    return best;
  };
}
