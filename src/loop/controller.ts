import type { SolverOptions } from '../allocate/divide.js';
import { misses } from '../allocate/objectives.js';
import { DEFAULT_ALPHA, DEFAULT_LATENCIES } from '../allocate/scheme.js';
import { parseScheme } from '../allocate/schemes/index.js';
import type { Tenant, TenantOptions } from '../allocate/tenant.js';
import { checkInteger, checkRange, InputError } from '../base/errors.js';
import { sum } from '../base/statistics.js';
import { parsePolicy } from '../cache/registry.js';
import type { MethodOptions } from '../curve/estimator.js';
import { DEFAULT_WINDOW } from '../trace/units.js';
import { Loop, type SteadinessOptions } from './loop.js';
import type { TenantWatch } from './tenant-watch.js';

export interface Plan {
  /** The windows that have closed. */
  window: number;
  /** For every tenant. They never add up to more than the capacity. */
  allocations: { name: string; size: number }[];
  /** The misses to expect in a window at these sizes; null if the plan follows an arrival or a departure. */
  predictedMisses: number | null;
}

export interface ControllerOptions
  extends SolverOptions,
    SteadinessOptions,
    Omit<MethodOptions, 'threads' | 'onNotice'> {
  /** The entries to divide. */
  capacity: number;
  tenants?: readonly (string | TenantOptions)[];
  /** LRU unless given. */
  policy?: string;
  /** Where curves come from; `learned` unless given. It and `shards` run in bounded memory. */
  method?: string;
  /** Accesses, over all tenants, between plans; 400,000 unless given. With Infinity, call `closeWindow` yourself. */
  window?: number;
  /** Called with each new plan, from within the call that caused it. */
  onPlan?: (plan: Plan) => void;
}

/** Divides a capacity between tenants' caches as their accesses come. It holds no timer, thread or file. */
export interface Controller {
  /** Notes an access, whether it hit or not. */
  observe(tenant: string, key: number | string | bigint): void;
  /** A tenant's present size. It is an equal share until the first window closes. */
  sizeOf(tenant: string): number;
  /** Ends the window now, as on a timer. */
  closeWindow(): Plan;
  addTenant(tenant: string | TenantOptions): Plan;
  removeTenant(tenant: string): Plan;
}

function settledTenant(given: string | TenantOptions, options: ControllerOptions): Tenant {
  const {
    name,
    policy,
    min = 0,
    max = Math.max(min, options.capacity),
    priority = 1,
  } = typeof given === 'string' ? { name: given } : given;
  if (typeof name !== 'string') throw new InputError('a tenant is a name, or an object with one');
  return {
    name,
    policy: parsePolicy(policy ?? options.policy ?? 'lru'),
    min: checkInteger(`the min of ${name}`, min, 0),
    max: checkInteger(`the max of ${name}`, max, 0),
    priority: checkRange(`the priority of ${name}`, priority, 0),
    entrySize: 1,
  };
}

const LISTED_TENANTS = 6;

class LoopController implements Controller {
  private windows = 0;
  private observed = 0;
  /** The first few tenants to be observed. Comparing their names is quicker than hashing one. */
  private readonly names: string[] = [];
  private readonly watches: TenantWatch[] = [];

  constructor(
    private readonly loop: Loop,
    private readonly options: ControllerOptions,
    private readonly window: number,
  ) {}

  observe(tenant: string, key: number | string | bigint): void {
    const { names } = this;
    let i = 0;
    while (i < names.length && names[i] !== tenant) i++;
    (i < names.length ? this.watches[i] : this.find(tenant)).observe(key, false);
    if (++this.observed === this.window) this.closeWindow();
  }

  sizeOf(tenant: string): number {
    return this.loop.watchOf(tenant).size;
  }

  closeWindow(): Plan {
    const { sizes, demands } = this.loop.decide();
    this.windows++;
    this.observed = 0;
    return this.announce(sum(demands.map((demand, i) => misses(demand, sizes[i]))));
  }

  addTenant(tenant: string | TenantOptions): Plan {
    this.loop.add([settledTenant(tenant, this.options)]);
    return this.announce(null);
  }

  removeTenant(tenant: string): Plan {
    this.loop.remove(tenant);
    this.names.length = 0;
    this.watches.length = 0;
    return this.announce(null);
  }

  private find(tenant: string): TenantWatch {
    const watch = this.loop.watchOf(tenant);
    if (this.names.length < LISTED_TENANTS) this.watches[this.names.push(tenant) - 1] = watch;
    return watch;
  }

  private announce(predictedMisses: number | null): Plan {
    const allocations = [...this.loop.watches].map(([name, { size }]) => ({ name, size }));
    const plan = { window: this.windows, allocations, predictedMisses };
    this.options.onPlan?.(plan);
    return plan;
  }
}

/** Loads what the method needs, once. Everything that the controller does after that is synchronous. */
export async function createController(options: ControllerOptions): Promise<Controller> {
  const { window = DEFAULT_WINDOW.amount, tenants = [] } = options;
  if (window !== Number.POSITIVE_INFINITY) checkInteger('window', window, 1);
  const loop = await Loop.start(parseScheme('lpca', options.method), {
    ...options,
    latencies: DEFAULT_LATENCIES,
    alpha: DEFAULT_ALPHA,
  });
  loop.add(tenants.map((tenant) => settledTenant(tenant, options)));
  return new LoopController(loop, options, window);
}
