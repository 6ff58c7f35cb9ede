import { sum } from '../base/statistics.js';
import type { Demand } from './tenant.js';

/** The share of the cost by which a plan on the policies' own curves must be ahead. */
const MARGIN = 0.02;

/**
 * A policy's own curve shows what its history made of the past, which a cache that is resized does not repeat. LRU's
 * curve shows only the workload, and foretells about as well. So LRU's plan stands, unless the other gains more by the
 * policies' curves than it loses by LRU's.
 */
export function hedged(
  demands: readonly Demand[],
  plan: (demands: readonly Demand[]) => number[],
  costOf: (demand: Demand, size: number) => number,
): number[] {
  const own = plan(demands);
  if (!demands.some(({ underLru }) => underLru) || demands.some(({ isBeneath }) => isBeneath)) return own;
  const plainDemands = demands.map((demand) => ({ ...demand, ...demand.underLru }));
  const plain = plan(plainDemands);
  const cost = (by: readonly Demand[], sizes: readonly number[]): number =>
    sum(by.map((demand, i) => demand.priority * costOf(demand, sizes[i])));
  const gain = cost(demands, plain) - cost(demands, own);
  const risk = cost(plainDemands, own) - cost(plainDemands, plain);
  return gain - risk > MARGIN * cost(demands, plain) ? own : plain;
}
