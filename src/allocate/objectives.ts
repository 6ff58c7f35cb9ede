import { InputError, quote } from '../base/errors.js';
import { divide } from './divide.js';
import type { Latencies, Planner, SchemeSettings } from './scheme.js';
import type { Demand } from './tenant.js';

/** A tenant's cost at a size, before its priority. */
export type Objective = (demand: Demand, size: number) => number;

/** Fewest misses; which, as the traffic is given, is also OSCA's most hit traffic. */
export const misses: Objective = (demand, size) => demand.counted * demand.missRatio(size);

/** Blocks are all of one size, so for them this is the same aim. */
export const missedBytes: Objective = (demand, size) =>
  demand.bytes ? demand.bytes.counted * demand.bytes.missRatio(size) : misses(demand, size);

export const OBJECTIVES = ['misses', 'bytes'] as const;

export function objectiveOf({ objective = 'misses' }: Pick<SchemeSettings, 'objective'>): Objective {
  if (OBJECTIVES.includes(objective)) return objective === 'bytes' ? missedBytes : misses;
  throw new InputError(`the objective must be ${OBJECTIVES.join(' or ')}, not ${quote(String(objective))}`);
}

export function meanLatency(hits: number, accesses: number, { hit, miss }: Latencies): number {
  return accesses > 0 ? miss - ((miss - hit) * hits) / accesses : miss;
}

/** ECI-Cache's Equation 2: each tenant's mean latency, whatever its traffic. */
export function latency(latencies: Latencies): Objective {
  return (demand, size) => meanLatency(demand.counted - misses(demand, size), demand.accesses, latencies);
}

/** LPCA's Equation 3, for any α: what a miss above costs, given the miss ratio beneath. */
export function beta(alpha: number, missRatioBeneath: number): number {
  return 1 - alpha + alpha * missRatioBeneath;
}

/** LPCA's Equation 1. */
export function logicMissRatio(
  alpha: number,
  missesAbove: number,
  missesBeneath: number,
  accessesAbove: number,
): number {
  return (alpha * missesBeneath + (1 - alpha) * missesAbove) / accessesAbove;
}

/**
 * A cliff may lie a little beyond where it was estimated, and a cache just short of it gains nothing. So a loop
 * values a size at these shares of it, with these weights, and buys a margin where that is worth its price.
 */
const HEDGE = [
  [1, 0.5],
  [0.95, 0.25],
  [0.88, 0.25],
];

/** The sizes that minimise an objective. With a cache beneath, that is LPCA's Equation 4. */
export function optimise(objective: Objective, demands: readonly Demand[], settings: SchemeSettings): number[] {
  const shares = settings.hedges ? HEDGE : [[1, 1]];
  function costOf(demand: Demand, size: number): number {
    let total = 0;
    for (const [share, weight] of shares) total += weight * objective(demand, share * size);
    return total;
  }
  const claims = demands
    .filter((demand) => !demand.isBeneath)
    .map((demand) => ({ ...demand, cost: (size: number) => demand.priority * costOf(demand, size) }));
  const beneath = demands.find((demand) => demand.isBeneath);
  const factor = beneath && { ...beneath, cost: (size: number) => beta(settings.alpha, beneath.missRatio(size)) };
  return divide(settings.capacity, claims, settings, factor);
}

export function fewestMisses(settings: SchemeSettings): Planner {
  const objective = objectiveOf(settings);
  return (demands, steady) => ({ sizes: steady(optimise(objective, demands, settings)) });
}
