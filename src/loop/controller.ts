import type { SolverOptions } from '../allocate/divide.js';
import { misses } from '../allocate/objectives.js';
import { DEFAULT_ALPHA, DEFAULT_LATENCIES } from '../allocate/scheme.js';
import { parseScheme } from '../allocate/schemes/index.js';
import type { Tenant, TenantOptions } from '../allocate/tenant.js';
import { methodNamed } from '../analyse/methods.js';
import { checkInteger, checkRange, InputError, quote } from '../base/errors.js';
import { sum } from '../base/statistics.js';
import { parsePolicy } from '../cache/registry.js';
import { type MethodOptions, SHIPPED_MODELS } from '../curve/estimator.js';
import { checkRate } from '../curve/sampling/key-sample.js';
import { DELETE, IGNORED, WRITE } from '../trace/batch.js';
import type { Key } from '../trace/keys/key.js';
import { valueKey } from '../trace/keys/key.js';
import { LIMITS } from '../trace/limits.js';
import { DEFAULT_WINDOW, parseBytes } from '../trace/units.js';
import { isBundled, lackingInBundle } from './bundled.js';
import { Loop, type SteadinessOptions } from './loop.js';
import {
  CLAIM_CHECKS,
  type ClaimOptions,
  checkOptions,
  isBoolean,
  isChecked,
  isCount,
  isFunction,
  isString,
  settledClaim,
} from './options.js';
import type { TenantWatch } from './tenant-watch.js';

/** A name, or options with one. */
type GivenTenant = string | (Omit<TenantOptions, keyof ClaimOptions> & ClaimOptions);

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
  /** The entries to divide; with `objects`, the bytes. */
  capacity: number;
  /** Whether entries have sizes, expire and are deleted. All sizes are then bytes. */
  objects?: boolean;
  /** For objects: what to make fewest. */
  objective?: 'misses' | 'bytes';
  /** For objects: the time in milliseconds, by which TTLs run out; `performance.now` unless given. */
  now?: () => number;
  tenants?: readonly GivenTenant[];
  /** LRU unless given. */
  policy?: string;
  /** Where curves come from; `learned` unless given. It and `shards` run in bounded memory. */
  method?: string;
  /** Accesses, over all tenants, between plans; 400,000 unless given. With Infinity, call `closeWindow` yourself. */
  window?: number;
  /** Called with each new plan, from within the call that caused it. */
  onPlan?: (plan: Plan) => void;
}

/** What a program knows of an access to an object. */
export interface Observation {
  /** In bytes; the key's last, unless given. */
  size?: number;
  /** In milliseconds. A write without one lives for ever. */
  ttl?: number;
  write?: boolean;
}

/** Divides a capacity between tenants' caches as their accesses come. It holds no timer, thread or file. */
export interface Controller {
  /** Notes an access, whether it hit or not. */
  observe(tenant: string, key: Key, details?: Observation): void;
  /** For objects: notes that one was deleted. Evictions and expiry are not to be reported. */
  delete(tenant: string, key: Key): void;
  /** A tenant's present size. It is an equal share until the first window closes. */
  sizeOf(tenant: string): number;
  /** Ends the window now, as on a timer. */
  closeWindow(): Plan;
  addTenant(tenant: GivenTenant): Plan;
  removeTenant(tenant: string): Plan;
}

const LISTED_TENANTS = 6;
const KEY = new Int32Array(2);

const OPTIONS = {
  capacity: isChecked,
  objects: isBoolean,
  objective: isString,
  now: isFunction,
  tenants(name: string, value: unknown): void {
    if (!Array.isArray(value)) throw new InputError(`${name} must be a list`);
  },
  policy: isString,
  method: isString,
  model: isString,
  window: isChecked,
  onPlan: isFunction,
  solver: isString,
  grid: isChecked,
  history: isBoolean,
  decay: isChecked,
  maxMove: isChecked,
  rate: (_: string, value: number) => checkRate(value),
  maxKeys: (name: string, value: number) => checkInteger(name, value, 16),
  minMiniature: isCount,
  seed: (name: string, value: number) => checkInteger(name, value, Number.MIN_SAFE_INTEGER),
};

/** A controller's options, and whether its method stands in for one that would have known other policies. */
type Settings = ControllerOptions & { readonly isLruOnly?: boolean };

function settledTenant(given: GivenTenant, usual: Settings): Tenant {
  const options = typeof given === 'string' ? { name: given } : given;
  if (typeof options?.name !== 'string') throw new InputError('a tenant is a name, or an object with one');
  const { name } = options;
  checkOptions(quote(name), options, { name: isChecked, policy: isString, ...CLAIM_CHECKS });
  const policy = parsePolicy(options.policy ?? usual.policy ?? 'lru');
  if (usual.isLruOnly && policy.label !== 'lru') throw lackingInBundle(`the policy ${policy.label}`);
  return {
    name,
    policy,
    ...settledClaim(name, options, usual.capacity, usual.objects ?? false),
    entrySize: 1,
  };
}

class LoopController implements Controller {
  private windows = 0;
  private observed = 0;
  private hasTtls = false;
  private readonly isOfObjects: boolean;
  /** The first few tenants to be observed. Comparing their names is quicker than hashing one. */
  private readonly names: string[] = [];
  private readonly watches: TenantWatch[] = [];

  constructor(
    private readonly loop: Loop,
    private readonly options: Settings,
    private readonly window: number,
  ) {
    this.isOfObjects = options.objects ?? false;
  }

  observe(tenant: string, key: Key, details?: Observation): void {
    if (this.isOfObjects || details) this.observeObject(this.watchOf(tenant), key, details ?? {});
    else this.watchOf(tenant).observe(key, false);
    if (++this.observed >= this.window) this.closeWindow();
  }

  delete(tenant: string, key: Key): void {
    if (!this.isOfObjects) throw new InputError('delete needs a controller with objects: true');
    valueKey(key, KEY, 0);
    this.watchOf(tenant).observeLive(KEY[0], KEY[1], DELETE | IGNORED, 0, 0, this.seconds());
  }

  sizeOf(tenant: string): number {
    return this.loop.watchOf(tenant).size;
  }

  closeWindow(): Plan {
    // These come first, so that a throw costs one plan and not all that follow.
    this.windows++;
    this.observed = 0;
    const { sizes, demands } = this.loop.decide();
    return this.announce(sum(demands.map((demand, i) => misses(demand, sizes[i]))));
  }

  addTenant(tenant: GivenTenant): Plan {
    this.loop.add([settledTenant(tenant, this.options)]);
    return this.announce(null);
  }

  removeTenant(tenant: string): Plan {
    this.loop.remove(tenant);
    this.names.length = 0;
    this.watches.length = 0;
    return this.announce(null);
  }

  private observeObject(watch: TenantWatch, key: Key, { size, ttl, write = false }: Observation): void {
    if (!this.isOfObjects) {
      if (size !== undefined || ttl !== undefined)
        throw new InputError('sizes and TTLs need a controller with objects: true');
      watch.observe(key, write);
      return;
    }
    const bytes = Math.ceil(checkRange('size', size ?? 0, 0, LIMITS.objectBytes));
    const life = checkRange('ttl', ttl ?? 0, 0, Number.POSITIVE_INFINITY) / 1000;
    this.hasTtls ||= life > 0;
    valueKey(key, KEY, 0);
    watch.observeLive(KEY[0], KEY[1], write ? WRITE : 0, bytes, life, this.seconds());
  }

  /** Reading the clock costs as much as all the rest, so it is left alone until something can expire. */
  private seconds(): number {
    return this.hasTtls ? (this.options.now?.() ?? performance.now()) / 1000 : Number.NEGATIVE_INFINITY;
  }

  private watchOf(tenant: string): TenantWatch {
    const { names } = this;
    let i = 0;
    while (i < names.length && names[i] !== tenant) i++;
    return i < names.length ? this.watches[i] : this.find(tenant);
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

function forThisInstall(options: ControllerOptions): Settings {
  const { name } = methodNamed(options.method ?? 'learned');
  if (name === 'shards' || !isBundled()) return options;
  // A model of the user's own may be at hand, and under LRU it needs no kernel.
  if (name === 'learned' && options.model && !SHIPPED_MODELS.includes(options.model))
    return { ...options, isLruOnly: true };
  if (name === 'learned') return { ...options, method: 'shards', isLruOnly: true };
  throw lackingInBundle(`the method ${name}`);
}

/** Loads what the method needs, once. Everything that the controller does after that is synchronous. */
export async function createController(
  given: Omit<ControllerOptions, 'capacity'> & { capacity: number | string },
): Promise<Controller> {
  checkOptions('createController', given, OPTIONS);
  // Bytes with a unit, such as '64MiB', can only mean objects.
  const isInBytes = typeof given.capacity === 'string' && /b$/i.test(given.capacity) && given.objects !== false;
  const options = forThisInstall(
    (isInBytes
      ? { ...given, objects: true, capacity: parseBytes(String(given.capacity)) }
      : given) as ControllerOptions,
  );
  const { window = DEFAULT_WINDOW.amount, tenants = [] } = options;
  if (window !== Number.POSITIVE_INFINITY) checkInteger('window', window, 1);
  const loop = await Loop.start(parseScheme('lpca', options.method), {
    ...options,
    latencies: DEFAULT_LATENCIES,
    alpha: DEFAULT_ALPHA,
  });
  // A policy that the method cannot serve is refused now, and not when the first tenant comes.
  if (tenants.length === 0) loop.check(settledTenant('any', options));
  loop.add(tenants.map((tenant) => settledTenant(tenant, options)));
  return new LoopController(loop, options, window);
}
