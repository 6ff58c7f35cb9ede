import { gridFor, gridSizes, solverOf } from '../allocate/divide.js';
import { beta, misses, objectiveOf } from '../allocate/objectives.js';
import type { Decision, Scheme } from '../allocate/scheme.js';
import { equalSizes } from '../allocate/schemes/equal.js';
import type { Demand } from '../allocate/tenant.js';
import { InputError } from '../base/errors.js';
import { clamp, sum } from '../base/statistics.js';
import type { EstimatorFactory } from '../curve/estimator.js';
import { evenSizes } from '../curve/sizes.js';
import type { LoopSettings } from '../loop/loop.js';
import { footprintOf } from '../trace/load.js';
import type { Profile } from './profiles.js';
import { demandsAt, Profiler } from './profiles.js';
import type { Setup } from './setup.js';
import type { TracedTenant } from './workload.js';

/** Each step of the grid is a size to replay, so it is coarser here than in a loop, which interpolates. */
const OFFLINE_GRID = 200;
/** The curve beneath moves with the sizes above, so a hierarchy is solved again, up to this many times. */
const ROUNDS = 4;

/** LRU's curve at more sizes costs nothing more. */
const LRU_STEPS = 2000;
const FINER_STEPS = 12;

/** Even steps as far as a tenant can use: a small one is then seen as finely as a large one. */
function ownSizes({ min, max, policy, stream, saved }: TracedTenant, free: number, grid?: number): number[] {
  const most = Math.min(max, min + free);
  const reach = clamp(saved ? most : stream.bytes ? footprintOf(stream) : stream.footprint, min, most) - min;
  const steps = grid ?? (policy.label === 'lru' && !stream.bytes ? LRU_STEPS : OFFLINE_GRID);
  return [min, ...evenSizes(reach, Math.min(reach, steps)).map((step) => min + step), most];
}

/** The same demands, with finer steps on both sides of a first plan, where a cliff may hide between two points. */
async function refined(
  demands: readonly Demand[],
  plan: readonly number[],
  profiles: readonly Profile[],
  grids: readonly number[][],
): Promise<Demand[]> {
  const results: Demand[] = [];
  for (const [i, demand] of demands.entries()) {
    const from = grids[i].findLast((size, k) => size < plan[i] && k < grids[i].length - 1) ?? plan[i];
    const to = grids[i].find((size) => size > plan[i]) ?? plan[i];
    if (to - from <= 2 || !demand.breakpoints?.includes(from) || plan[i] > 2 * (from + 1)) {
      results.push(demand);
      continue;
    }
    const sizes = [from, ...evenSizes(to - from, Math.min(to - from, 2 * FINER_STEPS)).map((step) => from + step)];
    const fine = await profiles[i](sizes);
    const isFine = (size: number): boolean => size > from && size < to;
    const { bytes } = demand;
    results.push({
      ...demand,
      breakpoints: [...demand.breakpoints, ...sizes].sort((a, b) => a - b),
      missRatio: (size) => (isFine(size) ? fine : demand).missRatio(size),
      bytes: bytes && { ...bytes, missRatio: (size) => ((isFine(size) && fine.bytes) || bytes).missRatio(size) },
    });
  }
  return results;
}

/** The best fixed split that a scheme finds, and the equal split to set beside it. */
export async function planOnce(
  setup: Setup,
  scheme: Scheme,
  create: EstimatorFactory,
): Promise<[plan: Outcome, equal: Outcome]> {
  const { tenants } = setup;
  const hasBeneath = tenants.some((tenant) => tenant.isBeneath);
  const solver = solverOf(setup.settings, hasBeneath);
  const grid = setup.settings.grid ?? gridFor(tenants.length, OFFLINE_GRID);
  const settings = { ...setup.settings, solver: solver.name, grid };
  const planner = await scheme.planner(settings);
  const equal = equalSizes(tenants, settings);
  const free = settings.capacity - sum(tenants.map(({ min }) => min));
  const steps =
    'solve' in solver
      ? gridSizes(settings.capacity, tenants, grid).sizes
      : tenants.map((tenant) => ownSizes(tenant, free, setup.settings.grid));
  const grids = steps.map((sizes, i) => [...sizes, equal[i]]);
  const profiler = new Profiler(setup, scheme, create);
  const profiles = tenants.filter((tenant) => !tenant.isBeneath).map((_, i) => profiler.above(i));
  let above = await demandsAt(profiles, grids);
  if ('choose' in solver && !scheme.watchesWrites && !scheme.knowsServers)
    above = await refined(above, planner(above, (target) => target).sizes, profiles, grids);
  for (const warning of profiler.warnings) settings.onNotice?.(warning);

  const beneathAt = (sizes: readonly number[]): Profile[] => (hasBeneath ? [profiler.beneath(sizes)] : []);
  const onGrid = async (beneath: Profile[]): Promise<Demand[]> => [
    ...above,
    ...(await demandsAt(beneath, grids.slice(-1))),
  ];
  let demands = await onGrid(beneathAt(equal));
  const baseline = outcomeOf({ sizes: equal }, demands, settings);
  // The equal split may lie off the grid, and beat every point of it.
  let best = scheme.countsReadsOnly || scheme.watchesWrites ? undefined : baseline;
  for (let round = 1, last = ''; ; round++) {
    const decision = planner(demands, (target) => target);
    if (decision.shortfall) throw new InputError(`${decision.shortfall}; relax them, or add cache`);
    if (decision.sizes.join() === last) break;
    last = decision.sizes.join();
    const beneath = beneathAt(decision.sizes);
    const planned = await demandsAt(
      [...profiles, ...beneath],
      decision.sizes.map((size) => [size]),
    );
    const outcome = outcomeOf(decision, planned, settings);
    if (!best || outcome.cost < best.cost) best = outcome;
    if (!hasBeneath || round === ROUNDS) break;
    demands = await onGrid(beneath);
  }
  return [best ?? baseline, baseline];
}

export interface Outcome extends Decision {
  readonly demands: readonly Demand[];
  readonly misses: number[];
  /** The objective, weighted by priority and by β. */
  readonly cost: number;
}

function outcomeOf(decision: Decision, demands: readonly Demand[], settings: LoopSettings): Outcome {
  const objective = objectiveOf(settings);
  const counts = demands.map((demand, i) => misses(demand, decision.sizes[i]));
  const weighted = sum(
    demands.map((demand, i) => (demand.isBeneath ? 0 : demand.priority * objective(demand, decision.sizes[i]))),
  );
  const last = demands.length - 1;
  const factor = demands[last].isBeneath ? beta(settings.alpha, demands[last].missRatio(decision.sizes[last])) : 1;
  return { ...decision, demands, misses: counts.map(Math.round), cost: factor * weighted };
}
