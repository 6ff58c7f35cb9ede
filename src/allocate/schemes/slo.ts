import { InputError } from '../../base/errors.js';
import { clamp, sum } from '../../base/statistics.js';
import { equalSplit } from '../bounds.js';
import { latency } from '../objectives.js';
import { equalPlacement, type Placement, reaches, type Server, startPlacer } from '../placement.js';
import type { Decision, Latencies, Planner, Scheme, SchemeSettings } from '../scheme.js';
import type { Demand, Slo, Tenant } from '../tenant.js';
import { TrackRecord } from '../track-record.js';
import { equalSizes } from './equal.js';

const DEFAULT_SLO: Slo = { tolerance: 0.05 };

/** Plans use only this much of a tolerance. The rest is for the next window being unlike the last. */
const PLANNED_SHARE = 0.25;
const SEARCH_STEPS = 200;

export function latencyLimit({ slo = DEFAULT_SLO }: Tenant, equalLatency: number, toleranceShare = 1): number {
  return 'latency' in slo ? slo.latency : equalLatency * (1 + toleranceShare * slo.tolerance);
}

export function checkSlos(tenants: readonly Tenant[], latencies: Latencies): void {
  const impossible = tenants.filter((tenant) => latencyLimit(tenant, latencies.hit) < latencies.hit);
  if (impossible.length === 0) return;
  const listed = impossible.map((tenant) => `${tenant.name} (${latencyLimit(tenant, latencies.hit)} ms)`).join(', ');
  throw new InputError(`no cache can meet the SLO of ${listed}: even a hit takes ${latencies.hit} ms`);
}

/** An application's latency by cache size, and which sizes keep its SLO. */
interface Outlook {
  latencyAt(size: number): number;
  isSafe(size: number): boolean;
}

function outlookOf(demand: Demand, equalSize: number, latencies: Latencies, record?: TrackRecord): Outlook {
  const latencyAt = (size: number): number => record?.latencyAt(size) ?? latency(latencies)(demand, size);
  const limit = latencyLimit(demand, latencyAt(equalSize), PLANNED_SHARE) + 1e-12;
  // A bound that even a miss keeps needs no caution.
  if (!record || latencyLimit(demand, 0) >= latencies.miss)
    return { latencyAt, isSafe: (size) => latencyAt(size) <= limit };
  const mostRatio = limit / latencyAt(equalSize);
  const least = record.leastSize(demand.held ?? equalSize, equalSize, Math.max(1, mostRatio));
  return {
    latencyAt,
    isSafe: (size) =>
      size >= least && (size < equalSize ? record.worstRatio(size, equalSize) <= mostRatio : latencyAt(size) <= limit),
  };
}

/** The least size that is safe; undefined if none is. `likely` is tried as well as the even steps. */
function leastSize({ min, max }: Tenant, outlook: Outlook, likely: number): number | undefined {
  const steps = Array.from({ length: SEARCH_STEPS + 1 }, (_, k) => min + Math.round(((max - min) * k) / SEARCH_STEPS));
  return [...steps, clamp(likely, min, max)].sort((a, b) => a - b).find(outlook.isSafe);
}

/** Adds `spare` blocks to the sizes in proportion to the gains, or equally if there are none. */
export function shareByGain(
  sizes: readonly number[],
  gains: readonly number[],
  spare: number,
  maxes: readonly number[],
): number[] {
  const total = sum(gains);
  const byGain = sizes.map((size, i) =>
    Math.min(maxes[i], size + (total > 0 ? Math.floor((spare * gains[i]) / total) : 0)),
  );
  return equalSplit(
    sum(sizes) + spare,
    byGain.map((min, i) => ({ min, max: maxes[i] })),
  );
}

async function sloPlanner(settings: SchemeSettings): Promise<Planner> {
  const { capacity, latencies } = settings;
  const servers: readonly Server[] = settings.servers ?? [{ name: 'cache', capacity }];
  const place = await startPlacer(servers);
  const records = new Map<string, TrackRecord>();

  /** Only in a loop does a tenant hold anything, and have a past. */
  function recordOf(demand: Demand, equalSize: number): TrackRecord | undefined {
    if (demand.held === undefined) return undefined;
    const record = records.get(demand.name) ?? new TrackRecord(latencies);
    records.set(demand.name, record);
    record.add(demand, equalSize, (equalLatency) => latencyLimit(demand, equalLatency));
    return record;
  }

  return (given, steady) => {
    const equal = equalSizes(given, settings);
    const demands = given.map((demand) => {
      const reachable = sum(servers.map((server) => (reaches(demand, server) ? server.capacity : 0)));
      return { ...demand, max: Math.min(demand.max, reachable) };
    });
    const decided = (placement: Placement, shortfall?: string): Decision => ({
      sizes: placement.map(sum),
      placement,
      shortfall,
    });
    const fallBack = (cause: string): Decision => ({
      ...decided(place(demands, equal) ?? equalPlacement(demands, servers), cause),
      isFallback: true,
    });
    const outlooks = demands.map((demand, i) => outlookOf(demand, equal[i], latencies, recordOf(demand, equal[i])));

    const found = demands.map((demand, i) => leastSize(demand, outlooks[i], equal[i]));
    const unmet = demands.filter((_, i) => found[i] === undefined).map((demand) => demand.name);
    // An application that no known size satisfies keeps its equal share, and first call on the spare cache.
    const needs = found.map((size, i) => size ?? equal[i]);
    if (!place(demands, needs)) {
      const listed = demands.map((demand, i) => `${demand.name} ${needs[i]}`).join(', ');
      return fallBack(`the SLOs need more blocks (${listed}) than the servers in reach hold`);
    }
    const gains = demands.map((demand, i) => {
      const aim =
        found[i] === undefined
          ? latencyLimit(demand, outlooks[i].latencyAt(equal[i]))
          : outlooks[i].latencyAt(demand.max);
      return demand.priority * Math.max(0, outlooks[i].latencyAt(needs[i]) - aim);
    });
    const shortfall = unmet.length > 0 ? `no size is expected to meet the SLO of ${unmet.join(', ')}` : undefined;
    // Spare cache may lie on servers that those who would gain most cannot reach; then less of it is handed out.
    for (const part of [1, 0.9, 0.75, 0.5, 0.25, 0]) {
      const spare = Math.floor(part * (capacity - sum(needs)));
      const placement = place(
        demands,
        steady(
          shareByGain(
            needs,
            gains,
            spare,
            demands.map((demand) => demand.max),
          ),
        ),
      );
      if (placement) return decided(placement, shortfall);
    }
    return fallBack('the sizes cannot be placed on the servers in reach');
  };
}

/** Multi-server partitioning: first what each SLO needs, then the rest by projected gain, then a placement. */
export const slo: Scheme = {
  name: 'slo',
  description: 'SLOs over several servers, from a monitor and measured latencies',
  monitor: 'shards',
  remembers: true,
  countsReadsOnly: true,
  knowsServers: true,
  planner: sloPlanner,
};
