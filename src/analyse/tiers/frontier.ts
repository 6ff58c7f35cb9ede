import { reportWork } from '../../base/progress.js';
import { Corrected } from './corrected.js';
import type { Space } from './space.js';
import { isMet, type Terms, type Trial } from './terms.js';
import { type SetUp, withTier } from './tier.js';
import type { Workload } from './workload.js';

/** The sizes tried for each tier, besides 0, by how many tiers vary. They span this factor each way. */
const STEPS = [0, 25, 13, 7];
const SPAN = 32;

/** What other sizes would cost and miss. */
export interface Frontier {
  /** With all the tiers. */
  readonly together: readonly Trial[];
  /** With each by itself, if there are several. */
  readonly alone: readonly { name: string; trials: readonly Trial[] }[];
  readonly isEstimated: boolean;
}

export type Axis = 'missRatio' | 'latency';

/** The trials that wear no drive too fast, less any that has both more capacity to pay for and a worse figure. */
export function front(trials: readonly Trial[], axis: Axis): Trial[] {
  const allowed = trials.filter(({ standings }) => standings.every((each) => each.limit !== 'dwpd' || isMet(each)));
  const capacity = ({ value, missCost, egressCost }: Trial): number => value - missCost - egressCost;
  allowed.sort((a, b) => capacity(a) - capacity(b) || a[axis] - b[axis]);
  let least = Number.POSITIVE_INFINITY;
  return allowed.filter((trial) => {
    const isBetter = trial[axis] < least;
    least = Math.min(least, trial[axis]);
    return isBetter;
  });
}

/** Varies the sizes that were free, or all of them if none was, around the choice. */
export function frontierOf(chosen: Trial, space: Space, terms: Terms, workload: Workload): Frontier {
  const { setUp } = chosen;
  const levels = space.free.length > 0 ? space.free : [...setUp.keys()];
  const total = Math.max(1, ...setUp.map(({ size }) => size));
  function sizesOf(level: number, steps: number, mayBeAll: boolean): number[] {
    const affordable = Math.min(total, chosen.value / terms.unitValue(setUp[level]) || total);
    const own = setUp[level].size;
    const middle = chosen.value > 0 && own + total > 1 ? (mayBeAll ? affordable : own || affordable / 4) : 0;
    const centre = Math.min(middle || workload.ampleSize / SPAN, space.largest[level]);
    const sizes = Array.from({ length: steps }, (_, i) => centre * SPAN ** ((2 * i) / (steps - 1) - 1));
    return [...new Set([0, own, ...sizes.map((size) => Math.min(space.rounded(size), space.largest[level]))])];
  }
  const grid = levels.reduce<SetUp[]>(
    (setUps, level) =>
      setUps.flatMap((each) =>
        sizesOf(level, STEPS[levels.length], false).map((size) => withTier(each, level, { size })),
      ),
    [setUp],
  );
  const lines = (setUp.length > 1 && !workload.needsTop ? setUp : []).map((tier, level) => ({
    name: tier.name,
    setUps: sizesOf(level, STEPS[1], true).map((size): SetUp => [{ ...tier, size, flow: 'fill' }]),
  }));
  const corrected = workload.estimate && new Corrected(workload.estimate);
  corrected?.learn(setUp, chosen.counts);
  const all = grid.length + lines.reduce((count, { setUps }) => count + setUps.length, 0);
  let done = 0;
  function tryOut(each: SetUp): Trial {
    const isLike = corrected && each.length === setUp.length;
    const counts = isLike ? corrected.replay(each) : (workload.estimate ?? workload.replay)(each);
    reportWork('trying other sizes', ++done, all);
    return terms.trial(each, counts);
  }
  return {
    together: [...grid.map(tryOut), chosen],
    alone: lines.map(({ name, setUps }) => ({ name, trials: setUps.map(tryOut) })),
    isEstimated: corrected !== undefined,
  };
}
