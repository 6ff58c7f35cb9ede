import { InputError, quote } from '../base/errors.js';
import { divide } from './divide.js';
import { hedged } from './hedge.js';
import type { Latencies, Planner, SchemeSettings } from './scheme.js';
import type { CostCurve } from './solver.js';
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

function merged(a: readonly number[], b: readonly number[]): number[] {
  const all: number[] = [];
  for (let i = 0, j = 0; i < a.length || j < b.length; ) all.push(j === b.length || a[i] <= b[j] ? a[i++] : b[j++]);
  return all;
}

/** The sizes that minimise an objective. With a cache beneath, that is LPCA's Equation 4. */
export function optimise(objective: Objective, demands: readonly Demand[], settings: SchemeSettings): number[] {
  const claims = demands
    .filter((demand) => !demand.isBeneath)
    .map((demand): CostCurve => {
      const { min, max, held, priority, blur = 0 } = demand;
      let { breakpoints } = demand;
      if (breakpoints && blur > 0)
        breakpoints = merged(
          breakpoints,
          breakpoints.map((size) => Math.ceil(size * (1 + blur))),
        );
      function cost(size: number): number {
        // A cliff may lie a little beyond where it was estimated, and a cache just short of it gains nothing. So half of
        // a size's value is that of a smaller one, and a margin is bought where it is worth its price.
        const own =
          blur > 0 ? (objective(demand, size) + objective(demand, size / (1 + blur))) / 2 : objective(demand, size);
        return priority * own;
      }
      return { min, max, held, cost, breakpoints };
    });
  const beneath = demands.find((demand) => demand.isBeneath);
  const factor = beneath && { ...beneath, cost: (size: number) => beta(settings.alpha, beneath.missRatio(size)) };
  return divide(settings.capacity, claims, settings, factor);
}

export function fewestMisses(settings: SchemeSettings): Planner {
  const objective = objectiveOf(settings);
  const plan = (demands: readonly Demand[]): number[] => optimise(objective, demands, settings);
  return (demands, steady) => ({ sizes: steady(hedged(demands, plan, objective)) });
}
