import type { Policy } from '../../cache/policy.js';
import type { Curve } from '../../curve/curve.js';
import { type EstimatorFactory, estimateFrom } from '../../curve/estimator.js';
import type { WarmCache } from './warm-cache.js';

/** Each policy's warm curve. The method replays those that differ from the current one. */
export async function warmCurves(
  cache: WarmCache,
  policies: readonly Policy[],
  sizes: readonly number[],
  [method, create]: readonly [name: string, create: EstimatorFactory],
): Promise<Curve[]> {
  const others = policies.filter((policy) => !cache.isCurrent(policy));
  let replays: Curve[] = [];
  if (others.length > 0) {
    const replayed = cache.replaySizes(sizes);
    const estimator = create({ policies: [...others, cache.current], sizes: replayed, objects: cache.objects });
    cache.feed(estimator);
    replays = await estimateFrom(estimator, replayed);
  }
  return policies.map((policy) => {
    const at = others.indexOf(policy);
    return cache.curve(policy, method, sizes, at < 0 ? undefined : [replays[at], replays[others.length]]);
  });
}
