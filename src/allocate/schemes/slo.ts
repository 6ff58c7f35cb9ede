import { InputError } from '../../base/errors.js';
import { clamp, sum } from '../../base/statistics.js';
import { equalSplit } from '../bounds.js';
import { interpolateNearby, type Point } from '../neville.js';
import { latency } from '../objectives.js';
import { equalPlacement, type Placement, reaches, type Server, startPlacer } from '../placement.js';
import type { Decision, Latencies, Planner, Scheme, SchemeSettings } from '../scheme.js';
import type { Demand, Slo, Tenant } from '../tenant.js';
import { equalSizes } from './equal.js';

const DEFAULT_SLO: Slo = { tolerance: 0.05 };

/** Plans use only this much of a tolerance. The rest is for the next window being unlike the last. */
const PLANNED_SHARE = 0.25;
const SEARCH_STEPS = 200;
/** A new measurement replaces those within this share of its size, which would make the polynomial wild. */
const NEARBY = 0.03;
/** How far below its smallest measured size an application's curve is trusted, as a share of that size. */
const PROBE_STEP = 0.15;

export function latencyLimit({ slo = DEFAULT_SLO }: Tenant, equalLatency: number, toleranceShare = 1): number {
  return 'latency' in slo ? slo.latency : equalLatency * (1 + toleranceShare * slo.tolerance);
}

export function checkSlos(tenants: readonly Tenant[], latencies: Latencies): void {
  const impossible = tenants.filter((tenant) => latencyLimit(tenant, latencies.hit) < latencies.hit);
  if (impossible.length === 0) return;
  const listed = impossible.map((tenant) => `${tenant.name} (${latencyLimit(tenant, latencies.hit)} ms)`).join(', ');
  throw new InputError(`no cache can meet the SLO of ${listed}: even a hit takes ${latencies.hit} ms`);
}

/** An application's latency by cache size, and the lowest that it is known to reach. */
interface Outlook {
  latencyAt(size: number): number;
  readonly lowest: number;
}

/**
 * Keeps an application's measured points. Each is held as a ratio to the equal split's latency in the same window,
 * since otherwise a change of phase would pass for an effect of size.
 */
class Measurements {
  private points: Point[] = [];
  private equalLatency: number;

  constructor(private readonly settings: SchemeSettings) {
    this.equalLatency = settings.latencies.miss;
  }

  outlook({ measured }: Demand, equalSize: number): Outlook {
    const { hit, miss } = this.settings.latencies;
    const apart = (x: number) => (point: Point) => Math.abs(point.x - x) > NEARBY * x;
    if (measured) {
      this.equalLatency = measured.equalLatency;
      const point = { x: measured.size, y: measured.latency / this.equalLatency };
      this.points = [...this.points.filter(apart(point.x)), point];
    }
    const known = [...this.points.filter(apart(equalSize)), { x: equalSize, y: 1 }]
      .filter((point) => point.x > 0)
      .map(({ x, y }) => ({ x, y: clamp(y * this.equalLatency, hit, miss) }))
      .sort((a, b) => a.x - b.x);
    const points = [{ x: 0, y: miss }, ...probeBelow(known, miss), ...known];
    return {
      latencyAt: (size) => interpolateNearby(points, size),
      lowest: Math.min(...points.map((point) => point.y)),
    };
  }
}

/**
 * A guess a little below the smallest measured size. Without one, no application would ever be given less than it
 * has had, and nothing would be learnt. Curves steepen towards 0, so the guess doubles the last slope.
 */
function probeBelow([first, second]: readonly Point[], miss: number): Point[] {
  if (!first) return [];
  const step = (second ? PROBE_STEP : PROBE_STEP / 2) * first.x;
  const slope = second ? Math.max(0, (first.y - second.y) / (second.x - first.x)) : 0;
  return [{ x: first.x - step, y: Math.min(miss, first.y * 1.002 + 2 * slope * step) }];
}

/** The least size that meets the limit; undefined if none does. `likely` is tried as well as the even steps. */
function leastSize({ min, max }: Tenant, outlook: Outlook, limit: number, likely: number): number | undefined {
  const steps = Array.from({ length: SEARCH_STEPS + 1 }, (_, k) => min + Math.round(((max - min) * k) / SEARCH_STEPS));
  return [...steps, clamp(likely, min, max)]
    .sort((a, b) => a - b)
    .find((size) => outlook.latencyAt(size) <= limit + 1e-12);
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
  const measurements = new Map<string, Measurements>();

  function outlookOf(demand: Demand, equalSize: number): Outlook {
    const latencyAt = (size: number): number => latency(latencies)(demand, size);
    if (settings.hasCurves) return { latencyAt, lowest: latencyAt(demand.max) };
    const own = measurements.get(demand.name) ?? new Measurements(settings);
    measurements.set(demand.name, own);
    return own.outlook(demand, equalSize);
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
    const fallBack = (cause: string): Decision =>
      decided(place(demands, equal) ?? equalPlacement(demands, servers), cause);
    const outlooks = demands.map((demand, i) => outlookOf(demand, equal[i]));
    const limits = demands.map((demand, i) => latencyLimit(demand, outlooks[i].latencyAt(equal[i]), PLANNED_SHARE));
    const found = demands.map((demand, i) => leastSize(demand, outlooks[i], limits[i], equal[i]));
    const unmet = demands.filter((_, i) => found[i] === undefined).map((demand) => demand.name);
    // An application that no known size satisfies keeps its equal share, and first call on the spare cache.
    const needs = found.map((size, i) => size ?? equal[i]);
    if (!place(demands, needs)) {
      const listed = demands.map((demand, i) => `${demand.name} ${needs[i]}`).join(', ');
      return fallBack(`the SLOs need more blocks (${listed}) than the servers in reach hold`);
    }
    const gains = demands.map((demand, i) => {
      const aim = found[i] === undefined ? limits[i] : outlooks[i].lowest;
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
  description: 'SLOs over several servers, from measured points; or from curves, given a method',
  countsReadsOnly: true,
  knowsServers: true,
  planner: sloPlanner,
};
