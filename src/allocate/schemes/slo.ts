import { InputError } from '../../base/errors.js';
import { clamp, sum } from '../../base/statistics.js';
import { equalSplit } from '../bounds.js';
import { latency, misses, optimise } from '../objectives.js';
import { equalPlacement, type Placement, reaches, type Server, startPlacer } from '../placement.js';
import type { Decision, Latencies, Planner, Scheme, SchemeSettings } from '../scheme.js';
import type { Demand, Slo, Tenant } from '../tenant.js';
import { type Expected, TrackRecord } from '../track-record.js';
import { equalSizes } from './equal.js';

const DEFAULT_SLO: Slo = { tolerance: 0.05 };

/** A loop uses only this much of a tolerance. The rest is for the next window being unlike the last. */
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
  /** In a loop: what to plan the next window by, in place of the last one's curve. */
  readonly expected?: Expected;
}

function outlookOf(demand: Demand, equalSize: number, latencies: Latencies, record?: TrackRecord): Outlook {
  const latencyAt = (size: number): number => record?.latencyAt(size) ?? latency(latencies)(demand, size);
  const limit = latencyLimit(demand, latencyAt(equalSize), record ? PLANNED_SHARE : 1) + 1e-12;
  const expected = record?.expected();
  // A bound that even a miss keeps needs no caution.
  if (!record || latencyLimit(demand, 0) >= latencies.miss)
    return { latencyAt, expected, isSafe: (size) => latencyAt(size) <= limit };
  const mostRatio = limit / latencyAt(equalSize);
  const isHeld = record.isHeld(Math.max(1, mostRatio));
  return {
    latencyAt,
    expected,
    isSafe: (size) =>
      size < equalSize ? !isHeld && record.worstRatio(size, equalSize) <= mostRatio : latencyAt(size) <= limit,
  };
}

/** The least size that is safe; undefined if none is. `likely` is tried as well as the even steps. */
function leastSize({ min, max }: Tenant, isSafe: Outlook['isSafe'], likely: number): number | undefined {
  const steps = Array.from({ length: SEARCH_STEPS + 1 }, (_, k) => min + Math.round(((max - min) * k) / SEARCH_STEPS));
  return [...steps, clamp(likely, min, max)].sort((a, b) => a - b).find(isSafe);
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

/** What an application is owed, and what more cache would do for it. */
interface Claim {
  /** Its `min` is what its SLO needs, and its `max` no more than its servers hold. */
  readonly demand: Demand;
  readonly outlook: Outlook;
  /** The part of that `min` which is only caution. */
  readonly margin: number;
  /** If no size is expected to meet its SLO: the latency that would. */
  readonly unmetLimit?: number;
}

/** A way to hand out the cache that no SLO needs. Returns sizes that `fits`, at least the claims' minimums. */
type SpareRule = (claims: readonly Claim[], settings: SchemeSettings, fits: (sizes: number[]) => boolean) => number[];

/** Spare cache may lie on servers that those who would gain most cannot reach. Then these parts of it are tried. */
const PARTS = [1, 0.9, 0.75, 0.5, 0.25];

/** The paper's rule: in proportion to the latency that more cache could still save, whatever that would take. */
const inProportion: SpareRule = (claims, { capacity }, fits) => {
  const needs = claims.map(({ demand }) => demand.min);
  const gains = claims.map(
    ({ demand, outlook, unmetLimit }) =>
      demand.priority * Math.max(0, outlook.latencyAt(demand.min) - (unmetLimit ?? outlook.latencyAt(demand.max))),
  );
  const maxes = claims.map(({ demand }) => demand.max);
  const shared = (part: number): number[] =>
    shareByGain(needs, gains, Math.floor(part * (capacity - sum(needs))), maxes);
  return PARTS.map(shared).find(fits) ?? needs;
};

const HALVINGS = 7;
const MOST_ROUNDS = 4;

/** To where it saves most read misses. Those whose servers fill up divide these, and the others then the rest. */
const toFewestMisses: SpareRule = (claims, settings, fits) => {
  let demands = claims.map(({ demand, outlook }) => ({ ...demand, ...outlook.expected }));
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const target = optimise(misses, demands, settings);
    if (fits(target)) return target;
    const towards = (part: number): number[] => demands.map(({ min }, i) => min + Math.floor(part * (target[i] - min)));
    let part = 0;
    for (let step = 1; step <= HALVINGS; step++) if (fits(towards(part + 2 ** -step))) part += 2 ** -step;
    const sizes = towards(part);
    const more = Math.ceil(settings.capacity * 2 ** -HALVINGS);
    const full = [...sizes.keys()].filter((i) => !fits(sizes.with(i, sizes[i] + more)));
    const held = sum(full.map((i) => sizes[i]));
    const among = optimise(
      misses,
      full.map((i) => demands[i]),
      { ...settings, capacity: held },
    );
    const redivided = sizes.map((size, i) => among[full.indexOf(i)] ?? size);
    const kept = fits(redivided) ? redivided : sizes;
    demands = demands.map((demand, i) => ({ ...demand, min: kept[i], max: full.includes(i) ? kept[i] : demand.max }));
  }
  return demands.map(({ min }) => min);
};

async function sloPlanner(settings: SchemeSettings, handOut: SpareRule): Promise<Planner> {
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

  function claimOf(given: Demand, equalSize: number): Claim {
    const reachable = sum(servers.map((server) => (reaches(given, server) ? server.capacity : 0)));
    const demand = { ...given, max: Math.min(given.max, reachable) };
    const outlook = outlookOf(demand, equalSize, latencies, recordOf(demand, equalSize));
    const limit = latencyLimit(demand, outlook.latencyAt(equalSize));
    const need = leastSize(demand, outlook.isSafe, equalSize);
    // An application that no known size satisfies keeps its equal share.
    const min = need ?? Math.min(equalSize, demand.max);
    const bare = leastSize(demand, (size) => size >= min || outlook.latencyAt(size) <= limit, min) ?? min;
    return {
      demand: { ...demand, min },
      outlook,
      margin: min - bare,
      unmetLimit: need === undefined ? limit : undefined,
    };
  }

  return (demands, steady) => {
    const equal = equalSizes(demands, settings);
    const decided = (placement: Placement, shortfall?: string): Decision => ({
      sizes: placement.map(sum),
      placement,
      shortfall,
    });
    const fallBack = (cause: string): Decision => ({
      ...decided(place(demands, equal) ?? equalPlacement(demands, servers), cause),
      isFallback: true,
    });
    const cautious = demands.map((demand, i) => claimOf(demand, equal[i]));
    const needsWith = (part: number): number[] =>
      cautious.map(({ demand, margin }) => demand.min - Math.ceil((1 - part) * margin));
    const isLinked = demands.every((demand) => !demand.servers);
    const fits = (sizes: number[]): boolean =>
      sum(sizes) <= capacity && (isLinked || place(demands, sizes) !== undefined);
    // Margins give way before an SLO does.
    const needs = [...PARTS, 0].map(needsWith).find(fits);
    if (!needs) {
      const listed = needsWith(0).map((need, i) => `${demands[i].name} ${need}`);
      return fallBack(`the SLOs need more blocks (${listed.join(', ')}) than the servers in reach hold`);
    }
    const claims = cautious.map((claim, i) => ({ ...claim, demand: { ...claim.demand, min: needs[i] } }));
    const unmet = claims.filter(({ unmetLimit }) => unmetLimit !== undefined).map(({ demand }) => demand.name);
    const shortfall = unmet.length > 0 ? `no size is expected to meet the SLO of ${unmet.join(', ')}` : undefined;
    const target = handOut(claims, settings, fits);
    // A step between two placements can be placed too, but for rounding.
    return decided(place(demands, steady(target)) ?? (place(demands, target) as Placement), shortfall);
  };
}

/** Multi-server partitioning: first what each SLO needs, then the rest, then a placement. */
export const slo: Scheme = {
  name: 'slo',
  description: 'what each SLO needs, and the rest for fewest misses; over several servers',
  monitor: 'shards',
  remembers: true,
  countsReadsOnly: true,
  knowsServers: true,
  planner: (settings) => sloPlanner(settings, toFewestMisses),
};

export const sloPaper: Scheme = {
  ...slo,
  name: 'slo-paper',
  description: "the same, with the rest shared by the paper's proportional rule",
  planner: (settings) => sloPlanner(settings, inProportion),
};
