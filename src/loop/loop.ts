import { checkBounds, equalSplit, limitMove } from '../allocate/bounds.js';
import { solverOf } from '../allocate/divide.js';
import { objectiveOf } from '../allocate/objectives.js';
import type { Decision, Planner, Scheme, SchemeSettings } from '../allocate/scheme.js';
import { equalSizes } from '../allocate/schemes/equal.js';
import type { Demand, Tenant } from '../allocate/tenant.js';
import { checkObjects, methodNamed, prepareMethod } from '../analyse/methods.js';
import { checkInteger, checkRange, InputError, quote } from '../base/errors.js';
import { clamp, sum } from '../base/statistics.js';
import { onlineDefinition } from '../cache/registry.js';
import type { EstimatorFactory, MethodOptions } from '../curve/estimator.js';
import { LOOP_KEYS } from '../curve/methods/shards.js';
import { TenantWatch, type Watching } from './tenant-watch.js';

/** How steadily a loop decides. */
export interface SteadinessOptions {
  /** Whether reuses are followed from one window into the next; true unless given. Without it, nothing is remembered. */
  history?: boolean;
  /** What a window's weight in a tenant's curve is multiplied by with each later busy one; 0.95 unless given. */
  decay?: number;
  /** The share of the capacity that may change hands in one window; 0.5 unless given. */
  maxMove?: number;
}

export type LoopSettings = SchemeSettings & MethodOptions & SteadinessOptions;

export interface LoopDecision extends Decision {
  readonly demands: readonly Demand[];
}

export const DEFAULT_DECAY = 0.95;
export const DEFAULT_MAX_MOVE = 0.5;

/** A read-only cache's writes are deletes, which only the methods for objects follow. For LRU, one stack does. */
async function readOnlyCurves({ seed }: LoopSettings): Promise<EstimatorFactory> {
  const [stack, replay] = [
    await prepareMethod('shards', { seed, maxKeys: 4 * LOOP_KEYS }),
    await prepareMethod('exact', {}),
  ];
  return (job) => (job.policies[0].label === 'lru' ? stack : replay)(job);
}

/** Observe, predict, solve, resize: the one loop behind `simulate`, `control` and the library's controller. */
export class Loop {
  readonly watches = new Map<string, TenantWatch>();

  private constructor(
    private readonly settings: LoopSettings,
    private readonly watching: Watching,
    private readonly planner: Planner,
    private readonly mostMoved: number,
  ) {}

  static async start(scheme: Scheme, settings: LoopSettings): Promise<Loop> {
    const capacity = checkInteger('the capacity', settings.capacity, 1);
    const decay = checkRange('decay', settings.decay ?? DEFAULT_DECAY, 0, 1);
    const maxMove = checkRange('maxMove', settings.maxMove ?? DEFAULT_MAX_MOVE, 0, 1);
    solverOf(settings);
    objectiveOf(settings);
    if (settings.objects && scheme.method) checkObjects(scheme.method);
    const name = scheme.method ?? scheme.monitor;
    const method = name === undefined ? undefined : methodNamed(name);
    const maxKeys = settings.maxKeys ?? (method?.name === 'learned' ? LOOP_KEYS : undefined);
    // One set of options serves several schemes, so those that this method ignores need no notice.
    const create = method && (await prepareMethod(method.name, { ...settings, maxKeys, onNotice: undefined }));
    const watching = {
      scheme,
      capacity,
      objects: settings.objects,
      create,
      createReadOnly: scheme.turnsReadOnly && (await readOnlyCurves(settings)),
      decay: scheme.remembers ? 0 : decay,
      replays: method?.replays ?? false,
      history: settings.history ?? true,
    };
    const planner = await scheme.planner(settings);
    return new Loop(settings, watching, planner, Math.ceil(maxMove * capacity));
  }

  watchOf(name: string): TenantWatch {
    const watch = this.watches.get(name);
    if (watch) return watch;
    throw new InputError(`there is no tenant ${quote(String(name))}; add it first`);
  }

  /** Throws if a tenant like this could not be watched. */
  check(tenant: Tenant): void {
    onlineDefinition(tenant.policy);
    new TenantWatch(tenant, this.watching).demand();
  }

  /** Newcomers get an equal share at once, and the others give way in proportion to what they hold. */
  add(newcomers: readonly Tenant[]): void {
    const present = [...this.watches.values()];
    const tenants = [...present.map((watch) => watch.tenant), ...newcomers];
    const names = new Set<string>();
    for (const { name } of tenants) {
      if (names.has(name)) throw new InputError(`there are two tenants named ${quote(name)}`);
      names.add(name);
    }
    checkBounds(this.settings.capacity, tenants);
    for (const { policy } of newcomers) onlineDefinition(policy);
    const watches = newcomers.map((tenant) => new TenantWatch(tenant, this.watching));
    const equal = equalSizes(tenants, this.settings);
    const room =
      this.settings.capacity - sum(equal.slice(present.length)) - sum(present.map((watch) => watch.tenant.min));
    const held = sum(present.map((watch) => watch.size - watch.tenant.min));
    const giving = held > room ? present : [];
    for (const watch of giving)
      watch.size = watch.tenant.min + Math.floor(((watch.size - watch.tenant.min) * room) / held);
    for (const [i, watch] of watches.entries()) {
      watch.size = equal[present.length + i];
      watch.planned = watch.size;
      this.watches.set(watch.tenant.name, watch);
    }
    if (this.settings.servers || (this.watching.scheme.isBaseline && !this.watching.create)) this.setSizes(equal);
  }

  /** The others get back at once what they gave up for it, and share the rest, the smallest first. */
  remove(name: string): void {
    this.watches.delete(this.watchOf(name).tenant.name);
    const { capacity, servers } = this.settings;
    const left = [...this.watches.values()];
    const restored = equalSplit(
      capacity,
      left.map(({ size, planned }) => ({ min: size, max: Math.max(size, planned) })),
    );
    // With servers, what was freed may be out of the others' reach.
    if (servers)
      this.setSizes(
        equalSizes(
          left.map((watch) => watch.tenant),
          this.settings,
        ),
      );
    else
      this.setSizes(
        equalSplit(
          capacity,
          left.map(({ tenant }, i) => ({ min: restored[i], max: tenant.max })),
        ),
      );
  }

  /** Ends the window, and decides the next one's sizes from the past alone. */
  decide(): LoopDecision {
    const watches = [...this.watches.values()];
    // A window in which nothing happened, as on a timer at night, changes nobody's share of the accesses.
    const isIdle = watches.every((watch) => watch.recent === 0 && !watch.measured);
    const demands = watches.map((watch) => (isIdle ? watch.demand() : watch.close()));
    const current = watches.map(({ size, tenant }) => clamp(size, tenant.min, tenant.max));
    const decision = isIdle
      ? { sizes: current }
      : this.planner(demands, (target) => limitMove(current, target, this.mostMoved));
    this.setSizes(decision.sizes);
    for (const watch of watches) watch.planned = watch.size;
    return { ...decision, demands };
  }

  private setSizes(sizes: readonly number[]): void {
    for (const [i, watch] of [...this.watches.values()].entries()) watch.size = sizes[i];
  }
}
