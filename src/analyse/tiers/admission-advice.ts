import type { Policy } from '../../cache/policy.js';
import { isBuiltIn } from '../../cache/registry.js';
import type { MissCount, Recording } from '../../curve/exact/recording.js';
import { idOf, weightOf } from '../../trace/recorded.js';
import { Chain, type Routed } from './chain.js';
import { miniatureOf } from './miniature.js';
import { REMOVAL, Stream, UNCOUNTED } from './stream.js';
import type { Tier } from './tier.js';
import type { Counts } from './workload.js';

/** A rule for what a cache stores, and what it changes. */
export interface AdmissionRule {
  /** An object is stored at this request. */
  admit: number;
  /** The largest object that is stored, if there is a cap. */
  max?: number;
  /** What it adds to the share of requests that miss, and to the share of bytes. A gain is negative. */
  missChange: number;
  byteMissChange: number;
  /** What it writes, as a share of what is written without it. */
  writtenShare: number;
  /** Whether it is clearly better than storing everything; and if it has two parts, than either alone. */
  pays: boolean;
}

export interface AdmissionAdvice {
  /** Storing at the second request; and for objects the best cap on size, alone and with that, where a cap helps. */
  rules: AdmissionRule[];
  /** `sample` for a long trace, whose figures are estimates. */
  method: 'exact' | 'sample';
}

/** A cache, and the accesses that reach it. */
export interface AdmissionCase {
  readonly recording: Recording;
  /** In the unit of the recording. */
  readonly size: number;
  /** The share of all accesses, and of all bytes, that the recording stands for. The others are never cached. */
  readonly shares?: readonly number[];
}

type Tried = Omit<AdmissionRule, 'pays'>;

/** To pay, a rule must save this share of the misses, and this many of them. */
const LEAST_SAVING = 0.02;
const LEAST_MISSES = 30;

/**
 * A longer trace is sampled. Admission takes many turnovers to settle, so the sample is thinned in time only where the
 * cache would otherwise hold too few of its objects.
 */
const MOST_EXACT = 500_000;
const SAMPLE_EVENTS = 250_000;
const LEAST_HELD = 300;

/** Caps are just under 1 or 3 followed by zeros, which nginx can match in a Content-Length by its digits. */
function capsBelow(largest: number): number[] {
  const caps: number[] = [];
  for (let power = 1000; power <= largest; power *= 10) caps.push(power - 1, 3 * power - 1);
  return caps.filter((cap) => cap < largest).reverse();
}

/** All before the first access that counts only warms the cache. */
function routedOf({ accesses, bytes, footprint, counted }: Recording): Routed {
  const { length } = accesses;
  const stream = new Stream(false, length);
  const { places, kinds } = stream;
  for (let i = 0; i < length; i++) {
    places[i] = idOf(accesses[i]);
    kinds[i] = bytes && bytes[i] === 0 ? REMOVAL : weightOf(accesses[i]) === 0 ? UNCOUNTED : 0;
  }
  Object.assign(stream, { length, sizes: bytes, ends: [kinds.indexOf(0), length] });
  const stretches = [0, counted[0]].map((count) => ({ accesses: count, requests: count }));
  return { stream, stretches, places: { starts: [0, footprint] }, unitBytes: 1 };
}

/** What storing at the second request, and a cap on size, would do. Undefined for a policy that tiers cannot run so. */
export function weighAdmission(
  { recording, size, shares = [1, 1] }: AdmissionCase,
  policy: Policy,
  objective: 'misses' | 'bytes',
): AdmissionAdvice | undefined {
  const { counted, accesses, largest, bytes } = recording;
  if (!isBuiltIn(policy) || 'replay' in policy.definition || counted[0] === 0 || size < 1) return undefined;
  const isLong = accesses.length > MOST_EXACT;
  const routed = routedOf(recording);
  const held = size / (counted[1] / counted[0]);
  const chain = new Chain(isLong ? miniatureOf(routed, SAMPLE_EVENTS, LEAST_HELD / held) : routed);
  const plain: Tier = {
    ...{ name: 'cache', size, policy, flow: 'fill', admit: 1, shared: false, price: 0, latency: 0 },
    ...{ max: Number.POSITIVE_INFINITY, dwpd: Number.POSITIVE_INFINITY },
  };
  const [none, today] = [0, size].map((own) => chain.replay([{ ...plain, size: own }]));
  const missesOf = ({ misses, missedBytes }: Counts): MissCount => [misses, missedBytes];
  const measure = objective === 'bytes' ? 1 : 0;
  const changeOf = (rule: Tried): number => [rule.missChange, rule.byteMissChange][measure];
  function ruleOf(setting: Pick<AdmissionRule, 'admit' | 'max'>): Tried {
    const counts = chain.replay([{ ...plain, ...setting }]);
    const [missChange, byteMissChange] = missesOf(counts).map(
      (own, m) => ((own - missesOf(today)[m]) / (missesOf(none)[m] || 1)) * shares[m],
    );
    const written = today.tiers[0].written;
    return {
      ...setting,
      missChange,
      byteMissChange,
      writtenShare: written > 0 ? counts.tiers[0].written / written : 1,
    };
  }

  const missRatio = missesOf(today)[measure] / (missesOf(none)[measure] || 1);
  const margin = Math.max(LEAST_SAVING * missRatio, LEAST_MISSES / counted[0]) * shares[measure];
  /** The best of ever smaller caps, if it beats having none. It stops at one that is clearly worse than the best. */
  function bestCap(admit: number, caps: readonly number[], uncapped: number): Tried[] {
    let best: Tried[] = [];
    let least = uncapped;
    for (const max of caps) {
      const rule = ruleOf({ admit, max });
      if (changeOf(rule) > least + margin) break;
      if (changeOf(rule) < least) [best, least] = [[rule], changeOf(rule)];
    }
    return best;
  }

  const second = ruleOf({ admit: 2 });
  const caps = bytes ? capsBelow(Math.min(largest, size)) : [];
  const capped = bestCap(1, caps, 0);
  // The second request keeps many large objects out already, so with it the best cap is the same or a little larger.
  const at = caps.indexOf(capped[0]?.max ?? 0);
  capped.push(...bestCap(2, caps.slice(Math.max(0, at - 1), at + 1), changeOf(second)));
  const alone = [second, ...capped.filter(({ admit }) => admit === 1)];
  const toBeat = (rule: Tried): number => (alone.includes(rule) ? 0 : Math.min(0, ...alone.map(changeOf)));
  const rules = [second, ...capped].map((rule) => ({ ...rule, pays: changeOf(rule) < toBeat(rule) - margin }));
  return { rules, method: isLong ? 'sample' : 'exact' };
}
