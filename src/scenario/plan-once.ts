import { gridFor, gridSizes } from '../allocate/divide.js';
import { beta, misses, objectiveOf } from '../allocate/objectives.js';
import type { Decision, Scheme } from '../allocate/scheme.js';
import { equalSizes } from '../allocate/schemes/equal.js';
import type { Demand } from '../allocate/tenant.js';
import { InputError } from '../base/errors.js';
import { sum } from '../base/statistics.js';
import type { EstimatorFactory } from '../curve/estimator.js';
import type { LoopSettings } from '../loop/loop.js';
import type { Profile } from './profiles.js';
import { demandsAt, Profiler } from './profiles.js';
import type { Setup } from './setup.js';

/** Each step of the grid is a size to replay, so it is coarser here than in a loop, which interpolates. */
const OFFLINE_GRID = 200;
/** The curve beneath moves with the sizes above, so a hierarchy is solved again, up to this many times. */
const ROUNDS = 4;

/** The best fixed split that a scheme finds, and the equal split to set beside it. */
export async function planOnce(
  setup: Setup,
  scheme: Scheme,
  create: EstimatorFactory,
): Promise<[plan: Outcome, equal: Outcome]> {
  const { tenants } = setup;
  const settings = {
    ...setup.settings,
    grid: setup.settings.grid ?? gridFor(tenants.length, OFFLINE_GRID),
  };
  const planner = await scheme.planner({ ...settings, hasCurves: true });
  const equal = equalSizes(tenants, settings);
  const grids = gridSizes(settings.capacity, tenants, settings.grid).sizes.map((sizes, i) => [...sizes, equal[i]]);
  const profiler = new Profiler(setup, scheme, create, grids);
  const profiles = tenants.filter((tenant) => !tenant.isBeneath).map((_, i) => profiler.above(i));
  const above = await demandsAt(profiles, grids);
  for (const warning of profiler.warnings) settings.onNotice?.(warning);

  const hasBeneath = profiles.length < tenants.length;
  const beneathAt = (sizes: readonly number[]): Profile[] => (hasBeneath ? [profiler.beneath(sizes)] : []);
  const onGrid = async (beneath: Profile[]): Promise<Demand[]> => [
    ...above,
    ...(await demandsAt(beneath, grids.slice(-1))),
  ];
  let demands = await onGrid(beneathAt(equal));
  const baseline = outcomeOf({ sizes: equal }, demands, settings);
  // The equal split may lie off the grid, and beat every point of it.
  let best = scheme.countsReadsOnly ? undefined : baseline;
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
