import { logicMissRatio } from '../allocate/objectives.js';
import type { Scheme } from '../allocate/scheme.js';
import { parseScheme } from '../allocate/schemes/index.js';
import { latencyLimit } from '../allocate/schemes/slo.js';
import { methodNamed } from '../analyse/methods.js';
import { sum } from '../base/statistics.js';
import { onlineDefinition } from '../cache/registry.js';
import { runScheme, type WindowRecord } from './run-scheme.js';
import type { Tally } from './runner.js';
import { latencyOf, totalOf } from './runner.js';
import type { Scenario } from './scenario.js';
import { checkSuited, type RunOptions, type Setup, setUp } from './setup.js';

export interface TenantWindow {
  /** In blocks; null under `shared`. */
  size: number | null;
  accesses: number;
  misses: number;
  latency: number;
  /** Present where writes bypassed the cache. */
  readOnly?: true;
}

export interface TenantResult {
  name: string;
  policy: string;
  accesses: number;
  misses: number;
  latency: number;
  ssdWrites: number;
  /** For objects. */
  requestedBytes?: number;
  missedBytes?: number;
  /** Where SLOs apply: the windows, counted from 0, in which this tenant's was broken. */
  sloViolations?: number[];
  /** And whether it was met over the whole run. */
  sloMet?: boolean;
  windows: TenantWindow[];
}

export interface SchemeResult {
  scheme: string;
  method: string | null;
  /** In a hierarchy, these count the mapping table's too. */
  accesses: number;
  misses: number;
  /** The share of the equal split's misses that it saves. */
  gain: number;
  /** For objects: the same three, by bytes. */
  requestedBytes?: number;
  missedBytes?: number;
  byteGain?: number;
  /** The mean, in milliseconds. A read that hits costs a hit; every other access costs a miss. */
  latency: number;
  /** The mean of the blocks handed out. */
  cacheUsed: number;
  /** Accesses a second at that latency, for each GiB handed out. */
  performancePerCost: number;
  ssdWrites: number;
  /** In a run with `eci` or `centaur`: the dirty blocks that were evicted. Each adds a miss to the latency. */
  writeBacks?: number;
  logicMissRatio?: number;
  sloViolations?: number;
  tenants: TenantResult[];
}

/** What `lpca simulate --json` prints. */
export interface Simulation {
  capacity: number;
  blockSize: number;
  /** Present where the tenants hold objects, so that sizes are bytes. */
  objects?: true;
  results: SchemeResult[];
}

function resultOf(
  setup: Setup,
  scheme: Scheme,
  run: WindowRecord[],
  equal: WindowRecord[],
  { hasSlos, tracksDirt }: { hasSlos: boolean; tracksDirt: boolean },
): SchemeResult {
  const { tenants, settings, blockBytes } = setup;
  const latencyIn = (tallies: readonly Tally[]): number => latencyOf(tallies, settings.latencies);
  const inBytes = (tallies: readonly Tally[]): Pick<TenantResult, 'requestedBytes' | 'missedBytes'> =>
    settings.objects ? { requestedBytes: totalOf(tallies, 'bytes'), missedBytes: totalOf(tallies, 'missedBytes') } : {};
  const results = tenants.map((tenant, i): TenantResult => {
    const own = run.map((record) => record.tallies[i]);
    const isBroken = (window: number): boolean =>
      own[window].accesses > 0 &&
      latencyIn([own[window]]) > latencyLimit(tenant, latencyIn([equal[window].tallies[i]])) + 1e-12;
    return {
      name: tenant.name,
      policy: tenant.policy.label,
      accesses: totalOf(own, 'accesses'),
      misses: totalOf(own, 'misses'),
      latency: latencyIn(own),
      ssdWrites: totalOf(own, 'ssdWrites'),
      ...inBytes(own),
      sloViolations: hasSlos ? [...run.keys()].filter(isBroken) : undefined,
      sloMet: hasSlos
        ? latencyIn(own) <= latencyLimit(tenant, latencyIn(equal.map((record) => record.tallies[i]))) + 1e-12
        : undefined,
      windows: run.map(({ sizes, readOnly }, window) => ({
        size: sizes?.[i] ?? null,
        accesses: own[window].accesses,
        misses: own[window].misses,
        latency: latencyIn([own[window]]),
        readOnly: readOnly[i] || undefined,
      })),
    };
  });
  const all = run.flatMap((record) => record.tallies);
  const [accesses, misses] = [totalOf(all, 'accesses'), totalOf(all, 'misses')];
  const gainIn = (field: keyof Tally): number =>
    1 -
    totalOf(all, field) /
      totalOf(
        equal.flatMap((record) => record.tallies),
        field,
      );
  const cacheUsed =
    sum(run.map(({ sizes, tallies }) => (sizes ? sum(sizes) : settings.capacity) * totalOf(tallies, 'accesses'))) /
    accesses;
  const beneath = tenants.at(-1)?.isBeneath ? results[results.length - 1] : undefined;
  return {
    scheme: scheme.name,
    method: scheme.mode === 'pool' ? 'hit-density' : (scheme.method ?? null),
    accesses,
    misses,
    gain: gainIn('misses'),
    ...inBytes(all),
    byteGain: settings.objects ? gainIn('missedBytes') : undefined,
    latency: latencyIn(all),
    cacheUsed,
    performancePerCost: 1000 / latencyIn(all) / ((Math.max(1, cacheUsed) * blockBytes) / 2 ** 30),
    ssdWrites: totalOf(all, 'ssdWrites'),
    writeBacks: tracksDirt ? totalOf(all, 'writeBacks') : undefined,
    logicMissRatio:
      beneath && logicMissRatio(settings.alpha, misses - beneath.misses, beneath.misses, accesses - beneath.accesses),
    sloViolations: hasSlos ? sum(results.map((tenant) => tenant.sloViolations?.length ?? 0)) : undefined,
    tenants: results,
  };
}

/** Replays a scenario through real, resizing caches, under each of its schemes. `scenario` may be the path of a file. */
export async function simulate(scenario: Scenario | string, options: RunOptions = {}): Promise<Simulation> {
  const setup = await setUp(scenario, options);
  const { schemes: names = ['equal', setup.scenario.servers ? 'slo' : 'lpca'], method } = setup.scenario;
  const schemes = [...new Set(names)].map((name) => parseScheme(name, method));
  for (const scheme of schemes) checkSuited(setup, scheme);
  for (const { policy } of setup.tenants) onlineDefinition(policy);
  for (const scheme of schemes) {
    const other = setup.tenants.find((tenant) => tenant.policy.label !== 'lru');
    const isLruOnly = scheme.method && methodNamed(scheme.method).lruOnly;
    if (scheme.evictsByDensity && other) {
      options.onNotice?.(
        `${scheme.name} has a policy of its own, which ${other.name} runs in place of ${other.policy.label}`,
      );
    } else if ((isLruOnly || scheme.mode === 'pool') && other) {
      options.onNotice?.(`${scheme.name} plans by LRU's curve, although ${other.name} runs ${other.policy.label}`);
    }
  }
  if (setup.schedule().windowEnds.length === 1 && schemes.some((scheme) => !scheme.mode && scheme.name !== 'equal')) {
    options.onNotice?.('the whole run is one window, so no loop gets to decide anything; give a shorter --window');
  }
  const { decay, maxMove, history, solver, grid } = setup.scenario;
  const isSteered = [decay, maxMove, history, solver, grid, method].some((each) => each !== undefined);
  if (schemes.some(({ mode, name }) => mode === 'pool' && (isSteered || name.includes(':')))) {
    options.onNotice?.(
      'pool has its own monitor and pace, so a method, a solver, --decay, --max-move and --no-history have no effect on it',
    );
  }
  const hasSlos = setup.tenants.some((tenant) => tenant.slo) || schemes.some((scheme) => scheme.name.startsWith('slo'));
  const tracksDirt = schemes.some((scheme) => scheme.watchesWrites);
  const equal = await runScheme(setup, parseScheme('equal'), tracksDirt);
  const results: SchemeResult[] = [];
  for (const scheme of schemes) {
    const run = scheme.name === 'equal' ? equal : await runScheme(setup, scheme, tracksDirt);
    for (const isFallback of [true, false]) {
      const short = run.filter(({ shortfall }) => shortfall && Boolean(shortfall.isFallback) === isFallback);
      if (short.length === 0) continue;
      const what = isFallback ? 'gave equal shares for want of a better plan' : 'could not plan for every SLO';
      const first = `first after window ${run.indexOf(short[0])}: ${short[0].shortfall?.shortfall}`;
      options.onNotice?.(`${scheme.name} ${what} in ${short.length} of ${run.length} windows; ${first}`);
    }
    results.push(resultOf(setup, scheme, run, equal, { hasSlos, tracksDirt }));
  }
  return {
    capacity: setup.settings.capacity,
    blockSize: setup.blockBytes,
    objects: setup.settings.objects || undefined,
    results,
  };
}
