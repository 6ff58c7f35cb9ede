import type { Scheme } from '../allocate/scheme.js';
import type { Demand } from '../allocate/tenant.js';
import { demandOf, entriesIn } from '../allocate/tenant.js';
import type { WriteUse } from '../allocate/write-use.js';
import { asReadOnly, WriteUseMonitor } from '../allocate/write-use.js';
import { prepareMethod } from '../analyse/methods.js';
import { InputError } from '../base/errors.js';
import { isBuiltIn } from '../cache/registry.js';
import type { EstimatorFactory } from '../curve/estimator.js';
import { estimateFrom } from '../curve/estimator.js';
import { recyclable } from '../curve/exact/key-stack.js';
import { refuseEmpty } from '../curve/sampling/sample-size.js';
import { AccessBatch } from '../trace/batch.js';
import { batchesOf } from '../trace/load.js';
import { Partitions } from './caches.js';
import { Lane, runSteps } from './runner.js';
import type { SavedCurves } from './saved-curves.js';
import type { Setup } from './setup.js';
import type { TracedTenant } from './workload.js';

/**
 * A tenant's whole workload, which can give its demand with exact points at any sizes. Each call goes through the
 * accesses again, so that only one tenant's tables are in memory at a time.
 */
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

function writeUseOf(feed: (add: (batch: AccessBatch) => void) => void): WriteUse {
  const [monitor, recycle] = recyclable(() => new WriteUseMonitor());
  feed((batch) => monitor.add(batch));
  recycle();
  return monitor.result();
}

/** Makes the profiles of a scenario's tenants, for one scheme and method. */
export class Profiler {
  /** The method's doubts about whole curves. */
  readonly warnings = new Set<string>();

  constructor(
    private readonly setup: Setup,
    private readonly scheme: Scheme,
    private readonly create: EstimatorFactory,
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
      const lanes = tenants.map((tenant, i) => Object.assign(new Lane(tenant), { port: caches.ports[i] }));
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
    const writeUse = scheme.watchesWrites ? writeUseOf(feed) : undefined;
    const isReadOnly = writeUse && scheme.turnsReadOnly?.(writeUse) && isBuiltIn(tenant.policy);
    return async (given) => {
      const sizes = [...new Set(given.map((size) => entriesIn(tenant, size)))];
      const job = { policies: [tenant.policy], sizes, objects: isReadOnly || this.setup.settings.objects };
      const create = isReadOnly ? await prepareMethod('exact', { threads: this.setup.settings.threads }) : this.create;
      const [estimator, recycle] = recyclable(() => create(job));
      const add = isReadOnly
        ? asReadOnly((batch) => estimator.add(batch))
        : (batch: AccessBatch) => estimator.add(batch);
      let accesses = 0;
      feed((batch) => {
        if (scheme.countsReadsOnly) batch.ignoreWrites();
        accesses += batch.accesses;
        add(batch);
      });
      const [curve] = await estimateFrom(estimator, sizes);
      if (curve.warning && given.length > 1 && !tenant.isBeneath) this.warnings.add(`${tenant.name}: ${curve.warning}`);
      if (given.length > 1) refuseEmpty(tenant.name, estimator.sample?.(sizes));
      const counts = {
        accesses,
        counted: estimator.accesses,
        requestedBytes: isReadOnly ? undefined : estimator.requestedBytes,
      };
      recycle();
      return { ...demandOf(tenant, curve, counts), writeUse };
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
