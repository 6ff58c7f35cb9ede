import { setTimeout as sleep } from 'node:timers/promises';
import type { SolverOptions } from '../allocate/divide.js';
import { DEFAULT_ALPHA, DEFAULT_LATENCIES } from '../allocate/scheme.js';
import { parseScheme } from '../allocate/schemes/index.js';
import type { Tenant } from '../allocate/tenant.js';
import { checkRange, InputError, type Notify } from '../base/errors.js';
import { parseRedisAddress, redisFault } from '../base/redis.js';
import { sum } from '../base/statistics.js';
import { parsePolicy } from '../cache/registry.js';
import type { MethodOptions } from '../curve/estimator.js';
import { Loop, type SteadinessOptions } from '../loop/loop.js';
import type { TenantWatch } from '../loop/tenant-watch.js';
import { formatBytes } from '../trace/units.js';
import { RedisInstance } from './instance.js';
import { moveLimits } from './limits.js';

export interface RedisControlOptions extends SolverOptions, SteadinessOptions, MethodOptions {
  readonly addresses: readonly string[];
  /** In bytes: what the limits may add up to, and the least that one may be. */
  readonly budget: number;
  readonly floor: number;
  readonly intervalSeconds: number;
  /** The share of each interval for which MONITOR runs. */
  readonly duty: number;
  readonly apply?: boolean;
  readonly method?: string;
  readonly signal?: AbortSignal;
}

/** What `lpca control --json` prints for each interval. */
export interface RedisPlan {
  window: number;
  applied: boolean;
  budget: number;
  instances: {
    name: string;
    up: boolean;
    /** The planned `maxmemory`, and the one in force; null where that is unlimited. */
    bytes: number;
    maxmemory: number | null;
    bytesPerKey: number | null;
    /** Reads seen in the interval. */
    reads: number;
    predictedMissRatio: number | null;
  }[];
}

/** Stands in for the size of a key until an instance holds enough of them to tell. */
const ASSUMED_KEY_BYTES = 256;

/** An instance, and the loop's view of it. */
class Managed {
  reads = 0;
  /** Why it cannot be controlled now, if it cannot. */
  trouble: string | undefined;
  private bytesPerKey = ASSUMED_KEY_BYTES;

  constructor(
    readonly instance: RedisInstance,
    private readonly options: RedisControlOptions,
  ) {}

  /** The loop's blocks are bytes here. An instance in trouble is pinned at `size`, so that its share is kept. */
  tenant(size: number): Tenant {
    const { name, report } = this.instance;
    this.bytesPerKey = report.bytesPerKey ?? this.bytesPerKey;
    const [min, max] = this.trouble ? [size, size] : [this.options.floor, this.options.budget];
    return {
      name,
      min,
      max,
      priority: 1,
      policy: parsePolicy(report.policy),
      entrySize: this.bytesPerKey,
      overhead: report.overhead,
    };
  }

  listen(watch: TenantWatch): Promise<void> {
    return this.instance.listen((key, isWrite) => {
      if (!isWrite) this.reads++;
      watch.observe(key, isWrite);
    });
  }

  async refresh(watch: TenantWatch, onNotice?: Notify): Promise<void> {
    const before = this.trouble;
    this.trouble = await this.instance.refresh();
    if (this.trouble && this.trouble !== before) onNotice?.(`${this.trouble}; its share is kept until that changes`);
    if (before && !this.trouble) onNotice?.(`${this.instance.name} is back`);
    // A connection that died without a word would otherwise pass for a quiet one.
    if (this.trouble) this.instance.stopListening();
    watch.tenant = { ...this.tenant(watch.size), policy: watch.tenant.policy };
  }
}

function checkOptions({ addresses, budget, floor, duty, intervalSeconds }: RedisControlOptions): void {
  checkRange('--duty', duty, 0.001, 1);
  checkRange('--interval, in seconds,', intervalSeconds, 0.01, 2e6);
  if (floor * addresses.length <= budget) return;
  throw new InputError(
    `${addresses.length} floors of ${formatBytes(floor)} exceed the budget of ${formatBytes(budget)}; lower --floor or raise --budget`,
  );
}

function checkInstances(instances: readonly RedisInstance[], floor: number): void {
  for (const [i, { name, report }] of instances.entries()) {
    const twin = instances.slice(0, i).find((other) => other.report.runId === report.runId);
    if (twin) throw new InputError(`${twin.name} and ${name} are the same instance`);
    if (report.overhead >= floor) {
      throw new InputError(
        `${name} needs ${formatBytes(report.overhead)} with no keys at all, so writes would fail at the floor; raise --floor`,
      );
    }
  }
}

/** Shares a memory budget between Redis instances, and yields a plan after each interval until it is aborted. */
export async function* controlRedis(options: RedisControlOptions): AsyncGenerator<RedisPlan> {
  const { budget, floor, duty, signal, onNotice } = options;
  checkOptions(options);
  const addresses = options.addresses.map(parseRedisAddress);
  // Writes move the cache, but only a read can miss.
  const scheme = { ...parseScheme('lpca', options.method), countsReadsOnly: true };
  const loop = await Loop.start(scheme, {
    ...options,
    capacity: budget,
    latencies: DEFAULT_LATENCIES,
    alpha: DEFAULT_ALPHA,
  });
  const instances: RedisInstance[] = [];
  const pause = (share: number): Promise<unknown> =>
    sleep(1000 * options.intervalSeconds * share, undefined, { signal }).catch(() => undefined);
  try {
    for (const address of addresses) instances.push(await RedisInstance.connect(address));
    checkInstances(instances, floor);
    const managed = instances.map((instance) => new Managed(instance, options));
    loop.add(managed.map((each) => each.tenant(0)));
    const watches = [...loop.watches.values()];
    // Limits that are already sound are kept, so that a restart of the controller moves nothing.
    if (sum(instances.map((each) => each.limit)) <= budget && instances.every((each) => each.limit >= floor)) {
      for (const [i, watch] of watches.entries()) watch.size = instances[i].limit;
    }

    /** At the start a refusal is the user's to mend. Later it is reported, and tried again. */
    function failed(window: number, name: string, command: string, error: unknown): void {
      const message = `${name}: ${command} failed (${redisFault(error)})`;
      if (window === 0) throw new InputError(`${message}; the user needs INFO, MONITOR and, for --apply, CONFIG SET`);
      onNotice?.(message);
    }
    async function listen(window: number): Promise<void> {
      for (const [i, each] of managed.entries()) {
        if (!each.trouble)
          await each.listen(watches[i]).catch((error) => failed(window, each.instance.name, 'MONITOR', error));
      }
    }
    async function enforce(window: number): Promise<void> {
      const targets = managed.map((each, i) => (options.apply && !each.trouble ? watches[i].size : undefined));
      for (const { instance, error } of await moveLimits(instances, targets, options))
        failed(window, instance.name, 'CONFIG SET', error);
    }

    await listen(0);
    await enforce(0);
    for (let window = 0; ; await listen(++window)) {
      await pause(duty);
      if (duty < 1) for (const instance of instances) instance.stopListening();
      await pause(1 - duty);
      if (signal?.aborted) return;
      await Promise.all(managed.map((each, i) => each.refresh(watches[i], onNotice)));
      const { sizes, demands } = loop.decide();
      await enforce(window + 1);
      const planned = managed.map(({ instance, trouble, reads }, i) => ({
        name: instance.name,
        up: !trouble,
        bytes: sizes[i],
        maxmemory: Number.isFinite(instance.limit) ? instance.limit : null,
        bytesPerKey: instance.report.bytesPerKey ?? null,
        reads,
        predictedMissRatio: demands[i].counted > 0 ? demands[i].missRatio(sizes[i]) : null,
      }));
      for (const each of managed) each.reads = 0;
      yield { window, applied: options.apply ?? false, budget, instances: planned };
    }
  } finally {
    for (const instance of instances) instance.close();
  }
}
