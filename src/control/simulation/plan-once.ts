import { gridFor, gridSizes } from '../../allocate/divide.js';
import { beta, misses } from '../../allocate/objectives.js';
import type { SavedCurves } from '../../allocate/saved-curves.js';
import type { Decision, Demand, Scheme } from '../../allocate/scheme.js';
import { equalSizes } from '../../allocate/schemes/equal.js';
import { WriteUseMonitor } from '../../allocate/write-use.js';
import { InputError } from '../../base/errors.js';
import { sum } from '../../base/statistics.js';
import { missRatioAt } from '../../curve/curve.js';
import { type EstimatorFactory, estimateFrom } from '../../curve/estimator.js';
import { AccessBatch, BATCH_ACCESSES, ignoreWrites } from '../../trace/accesses.js';
import { batchesOf } from '../../trace/load.js';
import { entriesIn } from '../tenant-watch.js';
import { Partitions } from './caches.js';
import { Lane, runSteps } from './runner.js';
import type { Setup } from './setup.js';
import type { Member } from './workload.js';

/** Each step of the grid is a size to replay, so it is coarser here than in a loop, which interpolates. */
const OFFLINE_GRID = 200;
/** The curve beneath moves with the sizes above, so a hierarchy is solved again, up to this many times. */
const ROUNDS = 4;

/** A tenant's whole workload, which can give its demand with exact points at any sizes. */
type Profile = (sizes: readonly number[]) => Promise<Demand>;

function savedProfile(member: Member, saved: SavedCurves, { blockBytes, settings }: Setup, scheme: Scheme): Profile {
  const curve = saved.curves.find((each) => each.policy === member.policy.label);
  const fault = (cause: string): InputError => new InputError(`${member.name}: ${cause}`);
  if (!curve)
    throw fault(`it has curves for ${saved.curves.map((each) => each.policy).join(', ')}; choose one with --policy`);
  if (scheme.watchesWrites) throw fault(`${scheme.name} needs the trace, and not saved curves`);
  if ((saved.blockSize ?? blockBytes) !== blockBytes)
    throw fault(`its curves are in other blocks; pass --block-size ${saved.blockSize}`);
  const last = Math.max(...curve.sizes);
  if (last < Math.min(member.max, saved.footprint ?? Number.POSITIVE_INFINITY)) {
    settings.onNotice?.(`${member.name}: its curve ends at ${last} blocks, and is taken as level from there`);
  }
  return async () => ({ ...member, accesses: saved.accesses, counted: saved.accesses, missRatio: missRatioAt(curve) });
}

/** The best fixed split that a scheme finds, and the equal split to set beside it. */
export async function planOnce(
  setup: Setup,
  scheme: Scheme,
  create: EstimatorFactory,
): Promise<[plan: Outcome, equal: Outcome]> {
  const { members } = setup;
  const settings = {
    ...setup.settings,
    grid: setup.settings.grid ?? gridFor(members.length, OFFLINE_GRID),
  };
  const planner = await scheme.planner({ ...settings, hasCurves: true });
  const equal = equalSizes(members, settings);
  const grids = gridSizes(settings.capacity, members, settings.grid).sizes.map((sizes, i) => [...sizes, equal[i]]);
  const warnings = new Set<string>();

  function profileOf(index: number, feed: (add: (batch: AccessBatch) => void) => void): Profile {
    const member = members[index];
    const inEntries = (sizes: readonly number[]): number[] => [
      ...new Set(sizes.map((size) => entriesIn(member, size))),
    ];
    const estimator = create({ policies: [member.policy], sizes: inEntries(grids[index]) });
    const writes = scheme.watchesWrites ? new WriteUseMonitor() : undefined;
    let accesses = 0;
    feed((batch) => {
      if (scheme.countsReadsOnly) ignoreWrites(batch);
      accesses += batch.length;
      estimator.add(batch);
      writes?.add(batch);
    });
    return async (sizes) => {
      const [curve] = await estimateFrom(estimator, inEntries(sizes));
      if (curve.warning && sizes.length > 1 && !member.isBeneath) warnings.add(`${member.name}: ${curve.warning}`);
      const at = missRatioAt(curve);
      const missRatio = (size: number): number => at(entriesIn(member, size));
      return { ...member, accesses, counted: estimator.accesses, missRatio, writeUse: writes?.result() };
    };
  }

  /** Replays the upper caches at these sizes, to find what the one beneath is asked. */
  function profileBeneath(sizes: readonly number[]): Profile {
    return profileOf(members.length - 1, (add) => {
      const caches = new Partitions(members);
      const lanes = members.map((member, i) => new Lane(member, caches.ports[i]));
      const batch = new AccessBatch();
      lanes[lanes.length - 1].watch = {
        observeWords(low, high) {
          batch.keys[2 * batch.length] = low;
          batch.keys[2 * batch.length++ + 1] = high;
          if (batch.length < BATCH_ACCESSES) return;
          add(batch);
          batch.length = 0;
        },
      };
      caches.resize(sizes);
      runSteps(lanes, setup.schedule().turns, 0, setup.schedule().turns.length);
      add(batch);
    });
  }

  const hasBeneath = members.some((member) => member.isBeneath);
  const profiles = members
    .filter((member) => !member.isBeneath)
    .map((member, i) => {
      if (member.saved) return savedProfile(member, member.saved, setup, scheme);
      return profileOf(i, (add) => {
        for (const batch of batchesOf(member.stream)) add(batch);
      });
    });
  async function demandsAt(sizes: readonly (readonly number[])[], all: readonly Profile[]): Promise<Demand[]> {
    const demands: Demand[] = [];
    for (const [i, profile] of all.entries()) demands.push(await profile(sizes[i]));
    return demands;
  }
  const above = await demandsAt(grids, profiles);
  for (const warning of warnings) settings.onNotice?.(warning);

  let beneath = hasBeneath ? [profileBeneath(equal)] : [];
  const onGrid = async (): Promise<Demand[]> => [...above, ...(await demandsAt(grids.slice(-1), beneath))];
  let demands = await onGrid();
  const baseline = outcomeOf({ sizes: equal }, demands, settings.alpha);
  // The equal split may lie off the grid, and beat every point of it.
  let best = scheme.countsReadsOnly ? undefined : baseline;
  for (let round = 0, last = ''; round < (hasBeneath ? ROUNDS : 1); round++) {
    if (round > 0) demands = await onGrid();
    const decision = planner(demands, (target) => target);
    if (decision.shortfall) throw new InputError(`${decision.shortfall}; relax them, or add cache`);
    if (decision.sizes.join() === last) break;
    last = decision.sizes.join();
    beneath = hasBeneath ? [profileBeneath(decision.sizes)] : [];
    const outcome = outcomeOf(
      decision,
      await demandsAt(
        decision.sizes.map((size) => [size]),
        [...profiles, ...beneath],
      ),
      settings.alpha,
    );
    if (!best || outcome.cost < best.cost) best = outcome;
  }
  return [best ?? baseline, baseline];
}

export interface Outcome extends Decision {
  readonly demands: readonly Demand[];
  readonly misses: number[];
  /** Misses, weighted by priority and by β. */
  readonly cost: number;
}

function outcomeOf(decision: Decision, demands: readonly Demand[], alpha: number): Outcome {
  const counts = demands.map((demand, i) => misses(demand, decision.sizes[i]));
  const weighted = sum(demands.map((demand, i) => (demand.isBeneath ? 0 : demand.priority * counts[i])));
  const last = demands.length - 1;
  const factor = demands[last].isBeneath ? beta(alpha, demands[last].missRatio(decision.sizes[last])) : 1;
  return { ...decision, demands, misses: counts.map(Math.round), cost: factor * weighted };
}
