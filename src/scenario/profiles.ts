import type { Scheme } from '../allocate/scheme.js';
import type { Demand } from '../allocate/tenant.js';
import { demandOf, entriesIn } from '../allocate/tenant.js';
import { WriteUseMonitor } from '../allocate/write-use.js';
import { InputError } from '../base/errors.js';
import type { EstimatorFactory } from '../curve/estimator.js';
import { estimateFrom } from '../curve/estimator.js';
import { refuseEmpty } from '../curve/sampling/sample-size.js';
import { AccessBatch } from '../trace/batch.js';
import { batchesOf } from '../trace/load.js';
import { Partitions } from './caches.js';
import { Lane, runSteps } from './runner.js';
import type { SavedCurves } from './saved-curves.js';
import type { Setup } from './setup.js';
import type { TracedTenant } from './workload.js';

/** A tenant's whole workload, which can give its demand with exact points at any sizes. */
export type Profile = (sizes: readonly number[]) => Promise<Demand>;

function savedProfile(
  tenant: TracedTenant,
  saved: SavedCurves,
  { blockBytes, settings }: Setup,
  scheme: Scheme,
): Profile {
  const curve = saved.curves.find((each) => each.policy === tenant.policy.label);
  const fault = (cause: string): InputError => new InputError(`${tenant.name}: ${cause}`);
  if (!curve)
    throw fault(`it has curves for ${saved.curves.map((each) => each.policy).join(', ')}; choose one with --policy`);
  if (scheme.watchesWrites) throw fault(`${scheme.name} needs the trace, and not saved curves`);
  if ((saved.blockSize ?? blockBytes) !== blockBytes)
    throw fault(`its curves are in other blocks; pass --block-size ${saved.blockSize}`);
  const last = Math.max(...curve.sizes);
  if (last < Math.min(tenant.max, saved.footprint ?? Number.POSITIVE_INFINITY)) {
    settings.onNotice?.(
      `${tenant.name}: its curve ends at ${last} ${settings.objects ? 'bytes' : 'blocks'}, and is taken as level from there`,
    );
  }
  if (saved.objects && settings.objective === 'bytes' && !(curve.byteMissRatios && saved.requestedBytes))
    throw fault('--objective bytes needs its byteMissRatios and requestedBytes');
  return async () => demandOf(tenant, curve, { ...saved, counted: saved.accesses });
}

/** Makes the profiles of a scenario's tenants, for one scheme and method. */
export class Profiler {
  /** The method's doubts about whole curves. */
  readonly warnings = new Set<string>();

  /** `grids` has, for each tenant, the sizes that a solver will ask about. */
  constructor(
    private readonly setup: Setup,
    private readonly scheme: Scheme,
    private readonly create: EstimatorFactory,
    private readonly grids: readonly (readonly number[])[],
  ) {}

  /** Of any tenant but the cache beneath. */
  above(index: number): Profile {
    const tenant = this.setup.tenants[index];
    if (tenant.saved) return savedProfile(tenant, tenant.saved, this.setup, this.scheme);
    return this.measured(index, (add) => {
      for (const batch of batchesOf(tenant.stream)) add(batch);
    });
  }

  /** Replays the upper caches at these sizes, to find what the one beneath is asked. */
  beneath(sizes: readonly number[]): Profile {
    const { tenants, schedule } = this.setup;
    return this.measured(tenants.length - 1, (add) => {
      const caches = new Partitions(tenants);
      const lanes = tenants.map((tenant, i) => new Lane(tenant, caches.ports[i]));
      const batch = new AccessBatch(add);
      lanes[lanes.length - 1].watch = { observeWords: (low, high) => batch.push(low, high, 0) };
      caches.resize(sizes);
      runSteps(lanes, schedule().turns, 0, schedule().turns.length);
      batch.flush();
    });
  }

  private measured(index: number, feed: (add: (batch: AccessBatch) => void) => void): Profile {
    const { scheme } = this;
    const tenant = this.setup.tenants[index];
    const inEntries = (sizes: readonly number[]): number[] => [
      ...new Set(sizes.map((size) => entriesIn(tenant, size))),
    ];
    const estimator = this.create({
      policies: [tenant.policy],
      sizes: inEntries(this.grids[index]),
      objects: this.setup.settings.objects,
    });
    const writes = scheme.watchesWrites ? new WriteUseMonitor() : undefined;
    let accesses = 0;
    feed((batch) => {
      if (scheme.countsReadsOnly) batch.ignoreWrites();
      accesses += batch.accesses;
      estimator.add(batch);
      writes?.add(batch);
    });
    return async (sizes) => {
      const [curve] = await estimateFrom(estimator, inEntries(sizes));
      if (curve.warning && sizes.length > 1 && !tenant.isBeneath) this.warnings.add(`${tenant.name}: ${curve.warning}`);
      refuseEmpty(tenant.name, estimator.sample?.(inEntries(sizes)));
      const counts = { accesses, counted: estimator.accesses, requestedBytes: estimator.requestedBytes };
      return { ...demandOf(tenant, curve, counts), writeUse: writes?.result() };
    };
  }
}

/** Each profile's demand at its own list of sizes, one after another. */
export async function demandsAt(
  profiles: readonly Profile[],
  sizes: readonly (readonly number[])[],
): Promise<Demand[]> {
  const demands: Demand[] = [];
  for (const [i, profile] of profiles.entries()) demands.push(await profile(sizes[i]));
  return demands;
}
