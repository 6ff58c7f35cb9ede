import { checkBounds } from '../allocate/bounds.js';
import { solverOf } from '../allocate/divide.js';
import { reaches } from '../allocate/placement.js';
import { DEFAULT_ALPHA, DEFAULT_LATENCIES, type Scheme } from '../allocate/scheme.js';
import { checkSlos } from '../allocate/schemes/slo.js';
import type { Tenant } from '../allocate/tenant.js';
import { checkObjects } from '../analyse/methods.js';
import { checkInteger, InputError, quote } from '../base/errors.js';
import { sum } from '../base/statistics.js';
import { objectDefinition, parsePolicy } from '../cache/registry.js';
import type { MethodOptions } from '../curve/estimator.js';
import type { LoopSettings } from '../loop/loop.js';
import { distinctNames } from '../trace/folders.js';
import { parseBytes, parseSize, parseWindow } from '../trace/units.js';
import { passKeysOn } from './given-keys.js';
import { hierarchyStreams, hold, LEVELS } from './hierarchy.js';
import type { Units, Workload } from './read-workloads.js';
import { readTraces, readWorkloads, unitsIn } from './read-workloads.js';
import { checkScenario, readScenario, type Scenario, type TenantSpec } from './scenario.js';
import { interleave } from './schedule.js';
import type { Schedule, TracedTenant } from './workload.js';

/** Settings of the curve methods that are no part of a scenario. */
export type RunOptions = Omit<MethodOptions, 'model' | 'seed'>;

/** A scenario with its traces read and its sizes in blocks. */
export interface Setup {
  readonly scenario: Scenario;
  readonly settings: LoopSettings;
  readonly blockBytes: number;
  readonly tenants: readonly TracedTenant[];
  /** Worked out when first asked for: a plan for flat tenants needs none. */
  schedule(): Schedule;
}

function settingsOf(scenario: Scenario, { blockBytes, objects }: Units, options: RunOptions): LoopSettings {
  const servers = scenario.servers?.map(({ name, capacity }) => ({ name, capacity: parseSize(capacity, blockBytes) }));
  if (servers && new Set(servers.map((server) => server.name)).size < servers.length)
    throw new InputError('two servers share a name');
  if (servers && scenario.hierarchy) throw new InputError('a scenario has servers or a hierarchy, not both');
  if (servers && scenario.capacity !== undefined)
    throw new InputError('with servers, the capacity is their sum; leave it out');
  if (!servers && scenario.capacity === undefined)
    throw new InputError('give the capacity to divide, as in --capacity 1GiB');
  const capacity = servers
    ? sum(servers.map((server) => server.capacity))
    : parseSize(scenario.capacity ?? 0, blockBytes);
  const { solver, grid, history, decay, maxMove, model, seed, objective } = scenario;
  solverOf(scenario, scenario.hierarchy !== undefined);
  return {
    ...{ ...options, servers, solver, grid, history, decay, maxMove, model, seed, objects, objective },
    capacity: checkInteger(`the capacity, in ${objects ? 'bytes' : 'blocks'},`, capacity, 1),
    latencies: scenario.latency ?? DEFAULT_LATENCIES,
    alpha: scenario.hierarchy?.alpha ?? DEFAULT_ALPHA,
  };
}

function settledTenant(
  name: string,
  spec: TenantSpec & { entrySize?: number | string },
  policy: string,
  settings: LoopSettings,
  blockBytes: number,
): Tenant {
  const min = parseSize(spec.min ?? 0, blockBytes);
  const unknown = spec.servers?.find((wanted) => !settings.servers?.some((server) => server.name === wanted));
  if (unknown !== undefined)
    throw new InputError(`${name} names the server ${quote(unknown)}, which the scenario lacks`);
  const tenant = { name, min, max: min, priority: spec.priority ?? 1, servers: spec.servers, slo: spec.slo };
  const reach = settings.servers
    ? sum(settings.servers.map((server) => (reaches(tenant, server) ? server.capacity : 0)))
    : settings.capacity;
  if (spec.servers && min > reach)
    throw new InputError(`${name} has a minimum of ${min}, but its servers hold ${reach}`);
  return {
    ...tenant,
    max: Math.min(
      spec.max === undefined ? Number.POSITIVE_INFINITY : parseSize(spec.max, blockBytes),
      Math.max(min, reach),
    ),
    policy: parsePolicy(spec.policy ?? policy),
    entrySize: spec.entrySize === undefined ? 1 : parseBytes(String(spec.entrySize)) / blockBytes,
  };
}

type Parts = Pick<Setup, 'tenants' | 'schedule'>;

const NO_STREAM = { ids: new Int32Array(0), keys: new Int32Array(0), flags: new Uint8Array(0), footprint: 0 };

function flatTenants(
  scenario: Scenario,
  found: readonly Workload[],
  settings: LoopSettings,
  blockBytes: number,
): Parts {
  const names = distinctNames(found.map((each) => each.name));
  const tenants = found.map(({ spec, trace, saved }, i) => {
    const policy = scenario.policy ?? (saved?.curves.length === 1 ? saved.curves[0].policy : 'lru');
    return {
      ...settledTenant(spec.name ?? names[i], spec, policy, settings, blockBytes),
      stream: trace ?? NO_STREAM,
      saved,
    };
  });
  function schedule(): Schedule {
    const traces = found.map(({ name, trace }) => {
      if (trace) return trace;
      throw new InputError(`${name}: saved curves give a plan, but a simulation needs the trace`);
    });
    return interleave(
      traces,
      found.map((each) => each.spec),
      scenario.order === 'time',
      parseWindow(scenario.window),
    );
  }
  return { tenants, schedule };
}

async function hierarchyCaches(scenario: Scenario, settings: LoopSettings, blockBytes: number): Promise<Parts> {
  const spec = scenario.hierarchy ?? {};
  const traces = [];
  for (const tenant of scenario.tenants) {
    const stray = Object.entries(tenant).find(
      ([key, value]) => value !== undefined && !['name', 'trace', 'read'].includes(key),
    );
    if (stray)
      throw new InputError(
        `in a hierarchy the tenants are only traces; ${stray[0]} belongs to its caches, if anywhere`,
      );
    traces.push(
      ...(await readTraces(tenant, { blockSize: blockBytes, objects: false, onNotice: settings.onNotice }, hold)),
    );
  }
  const { streams, idsBeneath, ...schedule } = hierarchyStreams(
    traces,
    spec,
    scenario.order === 'time',
    parseWindow(scenario.window),
  );
  const tenants = LEVELS.map(({ name, policy, entryBytes }, i) => ({
    ...settledTenant(name, { entrySize: entryBytes, ...spec[name] }, scenario.policy ?? policy, settings, blockBytes),
    stream: streams[i],
    idsBeneath: idsBeneath[i],
    isBeneath: name === 'mapping',
  }));
  return { tenants, schedule: () => schedule };
}

/** `given` is a scenario, or the path of its file. `read` gives its flat tenants' workloads. */
export async function setUp(given: Scenario | string, options: RunOptions, read = readWorkloads): Promise<Setup> {
  const scenario =
    typeof given === 'string' ? readScenario(given) : passKeysOn(given, checkScenario('the set-up', given));
  if (scenario.hierarchy && scenario.objects)
    throw new InputError('the hierarchy is made of blocks; leave out --objects');
  // What can be checked is, before the traces are read. Until then, a size may be as fine as a byte.
  settingsOf(scenario, { blockBytes: 1, objects: false }, options);
  const found = scenario.hierarchy ? [] : await read(scenario, options.onNotice);
  const units = unitsIn(scenario, found);
  const { blockBytes } = units;
  const settings = settingsOf(scenario, units, options);
  const parts = scenario.hierarchy
    ? await hierarchyCaches(scenario, settings, blockBytes)
    : flatTenants(scenario, found, settings, blockBytes);
  for (const { policy } of units.objects ? parts.tenants : []) objectDefinition(policy);
  const names = parts.tenants.map((tenant) => tenant.name).sort();
  const twice = names.find((name, i) => name === names[i + 1]);
  if (twice !== undefined) throw new InputError(`there are two tenants named ${quote(twice)}`);
  // Tenants that come and go are checked as they arrive.
  if (scenario.tenants.every((tenant) => !tenant.arrives)) checkBounds(settings.capacity, parts.tenants);
  checkSlos(parts.tenants, settings.latencies);
  let schedule: Schedule | undefined;
  return {
    ...{ scenario, settings, blockBytes, tenants: parts.tenants },
    schedule() {
      schedule ??= parts.schedule();
      return schedule;
    },
  };
}

/** Refuses a scheme that would ignore a part of the set-up, and so give sizes that mean nothing. */
export function checkSuited({ tenants, scenario, settings }: Setup, scheme: Scheme): void {
  if (settings.objects && scheme.watchesWrites) throw new InputError(`${scheme.name} is for blocks, not for objects`);
  if (settings.objects && scheme.method) checkObjects(scheme.method);
  if (settings.objects && settings.objective === 'bytes' && scheme.countsReadsOnly)
    throw new InputError(`${scheme.name} plans by latency; leave out --objective bytes`);
  if (scenario.hierarchy && (scheme.countsReadsOnly || scheme.watchesWrites || scheme.mode === 'pool'))
    throw new InputError(`${scheme.name} is for flat tenants, not for a hierarchy`);
  if (tenants.some((tenant) => tenant.servers) && !scheme.knowsServers) {
    throw new InputError(
      `${scheme.name} does not place tenants on servers; with partial connectivity use slo, equal or shared`,
    );
  }
}
