import { logicMissRatio, meanLatency } from '../allocate/objectives.js';
import type { Scheme } from '../allocate/scheme.js';
import { parseScheme } from '../allocate/schemes/index.js';
import { latencyLimit } from '../allocate/schemes/slo.js';
import { methodNamed } from '../analyse/methods.js';
import { sum } from '../base/statistics.js';
import { onlineDefinition } from '../cache/registry.js';
import { runScheme, type WindowRecord } from './run-scheme.js';
import type { Tally } from './runner.js';
import type { Scenario } from './scenario.js';
import { type RunOptions, type Setup, setUp, suited } from './setup.js';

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

const total = (tallies: readonly Tally[], field: keyof Tally): number => sum(tallies.map((tally) => tally[field]));

function resultOf(
  setup: Setup,
  scheme: Scheme,
  run: WindowRecord[],
  equal: WindowRecord[],
  hasSlos: boolean,
): SchemeResult {
  const { tenants, settings, blockBytes } = setup;
  const latencyOf = (tallies: readonly Tally[]): number =>
    meanLatency(total(tallies, 'readHits'), total(tallies, 'accesses'), settings.latencies);
  const inBytes = (tallies: readonly Tally[]): Pick<TenantResult, 'requestedBytes' | 'missedBytes'> =>
    settings.objects ? { requestedBytes: total(tallies, 'bytes'), missedBytes: total(tallies, 'missedBytes') } : {};
  const results = tenants.map((tenant, i): TenantResult => {
    const own = run.map((record) => record.tallies[i]);
    const isBroken = (window: number): boolean =>
      own[window].accesses > 0 &&
      latencyOf([own[window]]) > latencyLimit(tenant, latencyOf([equal[window].tallies[i]])) + 1e-12;
    return {
      name: tenant.name,
      policy: tenant.policy.label,
      accesses: total(own, 'accesses'),
      misses: total(own, 'misses'),
      latency: latencyOf(own),
      ssdWrites: total(own, 'ssdWrites'),
      ...inBytes(own),
      sloViolations: hasSlos ? [...run.keys()].filter(isBroken) : undefined,
      windows: run.map(({ sizes, readOnly }, window) => ({
        size: sizes?.[i] ?? null,
        accesses: own[window].accesses,
        misses: own[window].misses,
        latency: latencyOf([own[window]]),
        readOnly: readOnly[i] || undefined,
      })),
    };
  });
  const all = run.flatMap((record) => record.tallies);
  const [accesses, misses] = [total(all, 'accesses'), total(all, 'misses')];
  const gainIn = (field: keyof Tally): number =>
    1 -
    total(all, field) /
      total(
        equal.flatMap((record) => record.tallies),
        field,
      );
  const cacheUsed =
    sum(run.map(({ sizes, tallies }) => (sizes ? sum(sizes) : settings.capacity) * total(tallies, 'accesses'))) /
    accesses;
  const beneath = tenants.at(-1)?.isBeneath ? results[results.length - 1] : undefined;
  return {
    scheme: scheme.name,
    method: scheme.method ?? null,
    accesses,
    misses,
    gain: gainIn('misses'),
    ...inBytes(all),
    byteGain: settings.objects ? gainIn('missedBytes') : undefined,
    latency: latencyOf(all),
    cacheUsed,
    performancePerCost: 1000 / latencyOf(all) / ((Math.max(1, cacheUsed) * blockBytes) / 2 ** 30),
    ssdWrites: total(all, 'ssdWrites'),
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
  const schemes = [...new Set(names)].map((name) => suited(setup, parseScheme(name, method)));
  for (const { policy } of setup.tenants) onlineDefinition(policy);
  for (const scheme of schemes) {
    const other = setup.tenants.find((tenant) => tenant.policy.label !== 'lru');
    if (scheme.method && methodNamed(scheme.method).lruOnly && other) {
      options.onNotice?.(`${scheme.name} plans by LRU's curve, although ${other.name} runs ${other.policy.label}`);
    }
  }
  if (setup.schedule().windowEnds.length === 1 && schemes.some((scheme) => !scheme.mode && scheme.name !== 'equal')) {
    options.onNotice?.('the whole run is one window, so no loop gets to decide anything; give a shorter --window');
  }
  const hasSlos = setup.tenants.some((tenant) => tenant.slo) || schemes.some((scheme) => scheme.name.startsWith('slo'));
  const equal = await runScheme(setup, parseScheme('equal'));
  const results: SchemeResult[] = [];
  for (const scheme of schemes) {
    const run = scheme.name === 'equal' ? equal : await runScheme(setup, scheme, equal);
    const short = run.filter((record) => record.shortfall);
    if (short.length > 0) {
      const first = `first after window ${run.indexOf(short[0])}: ${short[0].shortfall}`;
      options.onNotice?.(
        `${scheme.name} gave equal shares for want of a better plan in ${short.length} of ${run.length} windows; ${first}`,
      );
    }
    results.push(resultOf(setup, scheme, run, equal, hasSlos));
  }
  return {
    capacity: setup.settings.capacity,
    blockSize: setup.blockBytes,
    objects: setup.settings.objects || undefined,
    results,
  };
}
