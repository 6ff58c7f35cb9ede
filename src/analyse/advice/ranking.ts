import type { Policy } from '../../cache/policy.js';
import { evenSizes, logSizes } from '../../curve/sizes.js';
import type { Finding, Findings } from './evidence.js';

export interface Ranked extends Finding {
  readonly policy: Policy;
}

/** A band holds nine points in ten, and a policy must not be passed over one time in ten. */
const BAND_MARGIN = 1.5;

/**
 * The policies at one size, best first. The current one is replayed, and then every other whose band reaches below the
 * best so far. Of equals, the current one comes first.
 */
export function rank(evidence: Findings, policies: readonly Policy[], current: Policy, size: number): Ranked[] {
  const replayed = (policy: Policy): Ranked => ({ policy, ...evidence.surest(policy, size) });
  const ranking = [replayed(current)];
  const others = policies
    .filter(({ label }) => label !== current.label)
    .map((policy) => ({ policy, ...evidence.estimate(policy, [size])[0] }))
    .sort((a, b) => a.missRatio - b.missRatio);
  let best = ranking[0].missRatio;
  for (const other of others) {
    const entry = other.missRatio - BAND_MARGIN * other.doubt <= best ? replayed(other.policy) : other;
    best = Math.min(best, entry.missRatio);
    ranking.push(entry);
  }
  return ranking.sort((a, b) => a.missRatio - b.missRatio || a.doubt - b.doubt);
}

/** Sizes that show a curve's whole shape. */
export function overviewSizes(most: number): number[] {
  const even = evenSizes(most);
  return [...new Set([...logSizes(Math.ceil(even[0] / 16), even[0], 9), ...even])];
}

/** A size is found to within this share of itself. */
const PRECISION = 0.01;

/** The model's guess at the least size, up to `most`, that reaches a miss ratio. */
export function guessSize(evidence: Findings, policy: Policy, target: number, most: number): number {
  let [low, high] = [0, most];
  while (high - low > Math.max(1, PRECISION * high)) {
    const middle = Math.round((low + high) / 2);
    if (evidence.estimate(policy, [middle])[0].missRatio <= target) high = middle;
    else low = middle;
  }
  return high;
}

/**
 * The least size that reaches a miss ratio; undefined if `most` does not. Replay starts from the model's guess, steps
 * outwards until it has a size on each side, and closes in. It takes the curve to fall.
 */
export function leastSize(evidence: Findings, policy: Policy, target: number, most: number): number | undefined {
  const reaches = (size: number): boolean => evidence.surest(policy, size).missRatio <= target;
  if (!reaches(most)) return undefined;
  let [low, high] = [0, most];
  let next = guessSize(evidence, policy, target, most);
  for (let step = PRECISION; high - low > Math.max(1, PRECISION * high); step *= 4) {
    const isEnough = reaches(next);
    if (isEnough) high = next;
    else low = next;
    const outward = isEnough ? Math.ceil(next / (1 + step)) : Math.floor(next * (1 + step));
    next = outward > low && outward < high ? outward : Math.round((low + high) / 2);
  }
  return high;
}

/** A dip is looked for at so many halvings of a size. */
const HALVINGS = 10;

/** The same for a curve that may rise, as it does where a very large object first fits. A brief dip is still missed. */
export function firstSize(evidence: Findings, policy: Policy, target: number, most: number): number | undefined {
  const found = leastSize(evidence, policy, target, most);
  const sizes = Array.from({ length: HALVINGS }, (_, i) => Math.ceil((found ?? most) / 2 ** (HALVINGS - i)));
  const estimates = evidence.estimate(policy, sizes);
  const { largestObject = 0 } = evidence;
  const dip = sizes.find(
    (size, i) =>
      (size < largestObject || estimates[i].missRatio - BAND_MARGIN * estimates[i].doubt <= target) &&
      evidence.surest(policy, size).missRatio <= target,
  );
  return dip === undefined ? found : leastSize(evidence, policy, target, dip);
}
