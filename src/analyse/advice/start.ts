import { watched } from '../../trace/accesses.js';
import { Requests } from '../../trace/requests.js';
import type { Trace } from '../../trace/trace.js';
import { CannotFit } from '../fit/explain.js';
import { canFit } from '../fit/fit.js';
import { openWarm, startOf, type WarmOptions } from '../warm/open.js';
import type { WarmCache } from '../warm/warm-cache.js';

const SERVER_LOGS = ['redis-monitor', 'memcached-watch'];

/** Unless the options say: fitted where a log has outcomes, warm for any other log of a server, and else cold. */
export function adviceStart(trace: Trace, options: WarmOptions): 'cold' | 'warm' | 'fitted' {
  const asked = startOf(options);
  if (asked === 'cold' || asked === 'fitted') return asked;
  if (options.fit !== false && canFit(trace)) return 'fitted';
  return asked ?? (trace.isWebLog || SERVER_LOGS.includes(trace.format) || trace.system ? 'warm' : 'cold');
}

/** Unless `fit` asks for it, a fit gives way, with its reason, if the log's outcomes tell nothing. */
export async function warmCacheOf(
  trace: Trace,
  reopen: (() => Promise<Trace>) | undefined,
  options: Parameters<typeof openWarm>[1],
  asked: readonly number[],
): Promise<[cache: WarmCache, unfitted?: string]> {
  const plain = (own: Trace): Promise<WarmCache> =>
    openWarm(own, { ...options, warm: true, fit: false, currentSize: undefined }, () => asked);
  if (adviceStart(trace, options) === 'warm') return [await plain(trace)];
  // A pipe cannot be read again.
  const kept = reopen ? undefined : new Requests();
  try {
    return [await openWarm(kept ? watched(trace, (batch) => kept.appendAll(batch)) : trace, { ...options, fit: true })];
  } catch (error) {
    if (!(error instanceof CannotFit) || options.fit) throw error;
    return [await plain((await reopen?.()) ?? { ...trace, requests: kept ? [kept] : [] }), error.reason];
  }
}
