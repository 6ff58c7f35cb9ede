import type { Trace } from '../../trace/trace.js';
import { parseSize } from '../../trace/units.js';
import type { CountingOptions } from '../counting.js';
import { canFit } from '../fit/fit.js';
import { openWarm, startOf, WARM_OPTIONS, type WarmOptions } from '../warm/open.js';
import { type Plan, planTiers } from './plan.js';
import { Pace, recordTrace } from './recording.js';
import { ROUTES, type Route, routingOf } from './routing.js';
import { checkRate, checkTerms, type TermOptions } from './terms.js';
import { parseTiers, type TierOptions } from './tier.js';
import { checkTiers, traceWorkload } from './trace-workload.js';
import { spansOf, warmWorkload } from './warm-workload.js';

export interface TiersOptions extends TermOptions, CountingOptions, WarmOptions {
  /** One to three, from the top down, such as `'ram:size=2GiB'` or `{ name: 'ssd', price: 0.1 }`. */
  tiers: readonly (string | TierOptions)[];
  nodes?: number;
  /** `round-robin` unless given. */
  route?: Route;
}

/** The library warns of any other. */
export const TIERS_OPTIONS: Record<keyof TiersOptions, true> = {
  ...{ tiers: true, nodes: true, route: true, warmup: true, readHits: true, perSecond: true },
  ...{ target: true, maxLatency: true, missLatency: true, missPrice: true, egressPrice: true },
  ...WARM_OPTIONS,
};

function unusedOutcomes({ trace, observedMissRatio }: Pace): string[] {
  if (!canFit(trace)) return [];
  const observed = observedMissRatio === undefined ? 'did' : `did: it missed ${(100 * observedMissRatio).toFixed(1)}%`;
  return [`these tiers take every object to be cacheable; --fit goes by what the log shows that its cache ${observed}`];
}

/** What `lpca tiers` answers. Whatever can be refused is, before the trace is read. */
export async function tiersOf(trace: Trace, options: TiersOptions): Promise<Plan> {
  const tiers = parseTiers(options.tiers, (size) => parseSize(size, trace.blockBytes));
  const routing = routingOf(options, ROUTES);
  checkTiers(tiers, trace);
  checkTerms(options, tiers);
  checkRate(trace.name, trace.hasTimes, options, tiers);
  const start = startOf(options) ?? 'cold';
  const pace = new Pace(trace);
  const notes = (): string[] => (start !== 'fitted' && options.fit === undefined ? unusedOutcomes(pace) : []);
  if (start === 'cold') {
    const plan = planTiers(tiers, traceWorkload(pace, await recordTrace(pace.trace, options), routing, tiers), options);
    plan.result.warnings.push(...notes());
    return plan;
  }
  const cache = await openWarm(pace.trace, options, () => spansOf(tiers, routing));
  const readsOnly = start === 'fitted' || options.readHits === true;
  const plan = planTiers(tiers, warmWorkload(cache, pace, routing, tiers, readsOnly), options);
  const largest = Math.max(...plan.result.tiers.map((tier) => spansOf([tier], routing)[0]));
  const { warm, fit } = cache.facts(trace, largest);
  Object.assign(plan.result, { warm }, fit && { fit });
  plan.result.warnings.push(...notes(), ...(fit?.notes ?? []));
  return plan;
}
