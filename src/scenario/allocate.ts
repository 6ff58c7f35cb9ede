import { checkBounds } from '../allocate/bounds.js';
import { logicMissRatio, missedBytes } from '../allocate/objectives.js';
import type { Scheme } from '../allocate/scheme.js';
import { parseScheme } from '../allocate/schemes/index.js';
import type { Fit } from '../analyse/fit/fit.js';
import { prepareMethod } from '../analyse/methods.js';
import { startOf } from '../analyse/warm/open.js';
import { InputError } from '../base/errors.js';
import { sum } from '../base/statistics.js';
import { interpolate } from '../curve/curve.js';
import { planOnce } from './plan-once.js';
import type { Scenario } from './scenario.js';
import { checkSuited, type RunOptions, type Setup, setUp } from './setup.js';
import { readWarmWorkloads, type WarmPlanOptions, type WarmWorkload } from './warm-workloads.js';

export type AllocateOptions = RunOptions & WarmPlanOptions;

/** What `lpca allocate --json` prints. */
export interface Allocation {
  scheme: string;
  method: string;
  capacity: number;
  blockSize: number;
  /** Present where the tenants hold objects, so that sizes are bytes. */
  objects?: true;
  allocations: {
    name: string;
    /** In blocks. */
    size: number;
    bytes: number;
    policy: string;
    accesses: number;
    predictedMisses: number;
    /** For objects. */
    requestedBytes?: number;
    predictedMissedBytes?: number;
    /** With `warm` or `fit`: the band of its miss ratio, and the largest size that its trace can tell of. */
    lower?: number;
    upper?: number;
    reach?: number;
    fit?: Fit;
    /** From `eci`. */
    writePolicy?: 'write-back' | 'read-only';
    /** From `slo`: its blocks on each server. */
    servers?: Record<string, number>;
  }[];
  /** In a hierarchy, these count the mapping table's misses too. */
  predictedMisses: number;
  equalMisses: number;
  /** The share of the equal split's misses that the plan saves. */
  gain: number;
  /** For objects: the same three, by bytes. */
  predictedMissedBytes?: number;
  equalMissedBytes?: number;
  byteGain?: number;
  /** For a hierarchy. */
  logicMissRatio?: number;
}

/** One fixed split for the whole of each tenant's workload. */
export async function allocateOnce(setup: Setup, scheme: Scheme): Promise<Allocation> {
  const { tenants, settings, blockBytes } = setup;
  if (scheme.mode === 'shared') throw new InputError('the scheme shared has no plan; compare it with lpca simulate');
  checkBounds(settings.capacity, tenants);
  // With no loop there are no measurements, so a scheme without a method of its own gets exact curves.
  const method = scheme.method ?? 'exact';
  const [plan, equal] = await planOnce(setup, scheme, await prepareMethod(method, settings));
  const [predictedMisses, equalMisses] = [sum(plan.misses), sum(equal.misses)];
  const beneath = tenants.at(-1)?.isBeneath ? plan.misses[tenants.length - 1] : undefined;
  const accessesAbove = sum(plan.demands.slice(0, -1).map((demand) => demand.counted));
  const [planBytes, equalBytes] = [plan, equal].map(({ demands, sizes }) =>
    demands.every((demand) => demand.bytes)
      ? demands.map((demand, i) => Math.round(missedBytes(demand, sizes[i])))
      : undefined,
  );
  return {
    scheme: scheme.name,
    method: tenants.every((tenant) => tenant.saved) ? 'saved' : method,
    capacity: settings.capacity,
    blockSize: blockBytes,
    objects: settings.objects || undefined,
    allocations: tenants.map(({ name, policy }, i) => ({
      name,
      size: plan.sizes[i],
      bytes: plan.sizes[i] * blockBytes,
      policy: policy.label,
      accesses: plan.demands[i].counted,
      predictedMisses: plan.misses[i],
      requestedBytes: plan.demands[i].bytes?.counted,
      predictedMissedBytes: planBytes?.[i],
      writePolicy: plan.readOnly && (plan.readOnly[i] ? 'read-only' : 'write-back'),
      servers:
        plan.placement &&
        settings.servers &&
        Object.fromEntries(settings.servers.map((server, s) => [server.name, plan.placement?.[i][s] ?? 0])),
    })),
    predictedMisses,
    equalMisses,
    gain: equalMisses > 0 ? 1 - predictedMisses / equalMisses : 0,
    ...(planBytes &&
      equalBytes && {
        predictedMissedBytes: sum(planBytes),
        equalMissedBytes: sum(equalBytes),
        byteGain: 1 - sum(planBytes) / (sum(equalBytes) || 1),
      }),
    logicMissRatio:
      beneath === undefined
        ? undefined
        : logicMissRatio(settings.alpha, predictedMisses - beneath, beneath, accessesAbove),
  };
}

/** The scenario's first scheme that is no baseline. */
function schemeOf({ schemes, method, servers, model }: Scenario): Scheme {
  // Offline, exact curves are affordable; so unless a scheme or a model is named, nothing is estimated.
  const usual = parseScheme(servers ? 'slo' : 'lpca', method ?? (model ? 'learned' : 'exact'));
  const named = schemes?.map((name) => parseScheme(name, method)) ?? [];
  return named.find((each) => !each.isBaseline) ?? named.at(-1) ?? usual;
}

/** Gives each tenant its band, and tells of those whose share is past what their trace can tell. */
function withBands(plan: Allocation, workloads: readonly WarmWorkload[], { onNotice }: RunOptions): Allocation {
  const allocations = plan.allocations.map((own, i) => {
    const { curves: [curve] = [], warm, fit } = workloads[i].result ?? {};
    if (!curve?.lower || !curve.upper || !warm) return own;
    const [lower, upper] = [curve.lower, curve.upper].map((ends) =>
      interpolate([0, ...curve.sizes], [1, ...ends], own.size),
    );
    if (warm.needs && own.size > warm.reach)
      onNotice?.(
        `${own.name}: its trace is too short to tell of a cache as large as its share, which rests on a guess`,
      );
    return { ...own, lower, upper, reach: warm.reach, fit };
  });
  const method = workloads.find(({ result }) => result)?.result?.curves[0].method ?? plan.method;
  return { ...plan, method, allocations };
}

/** Plans one fixed split. `scenario` may be the path of a file. */
export async function allocate(scenario: Scenario | string, options: AllocateOptions = {}): Promise<Allocation> {
  const start = startOf({ ...options, currentSize: [options.currentSize].flat()[0] }) ?? 'cold';
  let workloads: WarmWorkload[] | undefined;
  async function readWarm(own: Scenario): Promise<WarmWorkload[]> {
    workloads = await readWarmWorkloads(own, schemeOf(own), options);
    return workloads;
  }
  const setup = await setUp(scenario, options, start === 'cold' ? undefined : readWarm);
  if (start !== 'cold' && !workloads)
    throw new InputError('a hierarchy is planned from a cold start; leave out --warm and --fit');
  const scheme = schemeOf(setup.scenario);
  checkSuited(setup, scheme);
  const plan = await allocateOnce(setup, scheme);
  return workloads ? withBands(plan, workloads, options) : plan;
}
