import type { Trace } from '../../trace/trace.js';
import { parseSize } from '../../trace/units.js';
import type { CurveOptions } from '../mrc.js';
import { type Plan, planTiers } from './plan.js';
import { Pace, recordTrace } from './recording.js';
import { ROUTES, type Route, routingOf } from './routing.js';
import { checkRate, checkTerms, type TermOptions } from './terms.js';
import { parseTiers, type TierOptions } from './tier.js';
import { checkTiers, traceWorkload } from './trace-workload.js';

export interface TiersOptions extends TermOptions, Pick<CurveOptions, 'warmup' | 'readHits'> {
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
};

/** What `lpca tiers` answers. Whatever can be refused is, before the trace is read. */
export async function tiersOf(trace: Trace, options: TiersOptions): Promise<Plan> {
  const tiers = parseTiers(options.tiers, (size) => parseSize(size, trace.blockBytes));
  const routing = routingOf(options, ROUTES);
  checkTiers(tiers, trace);
  checkTerms(options, tiers);
  checkRate(trace.name, trace.hasTimes, options, tiers);
  const pace = new Pace(trace);
  return planTiers(tiers, traceWorkload(pace, await recordTrace(pace.trace, options), routing, tiers), options);
}
