import type { Scheme } from '../allocate/scheme.js';
import type { Demand, Tenant } from '../allocate/tenant.js';
import { demandOf, entriesIn } from '../allocate/tenant.js';
import { WriteUseMonitor } from '../allocate/write-use.js';
import type { Estimator, EstimatorFactory } from '../curve/estimator.js';
import { recyclable } from '../curve/exact/key-stack.js';
import { isEmpty } from '../curve/sampling/sample-size.js';
import { evenSizes, logSizes } from '../curve/sizes.js';
import { AccessBatch, IGNORED, WRITE } from '../trace/batch.js';

/** How a loop watches its tenants. */
export interface Watching {
  readonly scheme: Scheme;
  readonly capacity: number;
  readonly objects?: boolean;
  readonly create?: EstimatorFactory;
  /** Whether each size costs the method a cache of its own. */
  readonly replays: boolean;
  /** Whether what is cached, and when each key was last used, carries over from window to window. */
  readonly history: boolean;
  readonly decay: number;
}

/** Follows one tenant's accesses, and says at the end of each window what they demand. */
export class TenantWatch {
  size = 0;
  measured: Demand['measured'];
  private readonly batch = new AccessBatch((full) => this.take(full));
  private readonly writeFlags: number;
  private estimator: Estimator | undefined;
  private writes: WriteUseMonitor | undefined;
  private recycle: (() => void) | undefined;
  /** Both decay, so their ratio is accesses for each window, however late the tenant came. */
  private accesses = 0;
  private windows = 0;

  constructor(
    public tenant: Tenant,
    private readonly watching: Watching,
  ) {
    this.writeFlags = watching.scheme.countsReadsOnly ? WRITE | IGNORED : WRITE;
    this.restart();
  }

  observe(key: number | string | bigint, isWrite: boolean): void {
    this.batch.pushValue(key, isWrite ? this.writeFlags : 0);
  }

  observeWords(low: number, high: number, isWrite: boolean): void {
    this.batch.push(low, high, isWrite ? this.writeFlags : 0);
  }

  /** From a trace, in which sizes are known and expiry is deletes. */
  observeObject(low: number, high: number, flags: number, bytes: number): void {
    this.batch.pushObject(low, high, flags & WRITE ? flags | this.writeFlags : flags, bytes);
  }

  /** From a running program. A size or a TTL of 0 is none. */
  observeLive(key: number | string | bigint, flags: number, bytes: number, ttl: number, time: number): void {
    this.batch.pushLiveObject(key, flags & WRITE ? flags | this.writeFlags : flags, bytes, ttl, time);
  }

  /** Ends the window. What the tenant did in it then starts to fade. */
  close(): Demand {
    this.batch.flush();
    const { estimator, tenant, watching } = this;
    const windows = this.windows + 1;
    const sizes = this.curveSizes();
    const [curve] = estimator && estimator.accesses > 0 ? estimator.estimate(sizes) : [];
    const counts = {
      accesses: this.accesses,
      counted: estimator?.accesses ?? 0,
      requestedBytes: estimator?.requestedBytes,
    };
    const demand = {
      // An empty sample would promise no misses at any size.
      ...demandOf(tenant, isEmpty(estimator?.sample?.(sizes)) ? undefined : curve, counts, windows),
      writeUse: this.writes?.result(),
      measured: this.measured,
    };
    const decay = watching.history ? watching.decay : 0;
    this.measured = undefined;
    this.accesses *= decay;
    this.windows = windows * decay;
    if (!watching.history) this.restart();
    this.estimator?.fade(decay);
    this.writes?.fade(decay);
    return demand;
  }

  private restart(): void {
    const { create, scheme, objects } = this.watching;
    this.recycle?.();
    [[this.estimator, this.writes], this.recycle] = recyclable(
      () =>
        [
          create?.({ policies: [this.tenant.policy], sizes: this.curveSizes(), continuous: true, objects }),
          scheme.watchesWrites ? new WriteUseMonitor() : undefined,
        ] as const,
    );
  }

  /** In entries: even steps up to the most that it can get, and finer ones below the first, for small tenants. */
  private curveSizes(): number[] {
    const { tenant, watching } = this;
    const most = Math.max(1, entriesIn(tenant, Math.min(tenant.max, watching.capacity)));
    const even = evenSizes(most, watching.replays && (watching.objects || tenant.policy.label !== 'lru') ? 50 : 200);
    return [...new Set([...logSizes(Math.ceil(even[0] / 32), even[0], 8), ...even])];
  }

  private take(batch: AccessBatch): void {
    this.accesses += batch.accesses;
    this.estimator?.add(batch);
    this.writes?.add(batch);
  }
}
