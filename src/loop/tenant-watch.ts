import type { Scheme } from '../allocate/scheme.js';
import type { Demand, Tenant } from '../allocate/tenant.js';
import { demandOf, entriesIn } from '../allocate/tenant.js';
import { asReadOnly, WriteUseMonitor } from '../allocate/write-use.js';
import { clamp } from '../base/statistics.js';
import { isBuiltIn } from '../cache/registry.js';
import type { Curve } from '../curve/curve.js';
import type { Estimator, EstimatorFactory } from '../curve/estimator.js';
import { recyclable } from '../curve/exact/key-stack.js';
import { isEmpty } from '../curve/sampling/sample-size.js';
import { evenSizes, logSizes } from '../curve/sizes.js';
import { AccessBatch, BATCH_ACCESSES, IGNORED, WRITE } from '../trace/batch.js';
import type { Key } from '../trace/keys/key.js';
import { Pace } from './pace.js';

/** How a loop watches its tenants. */
export interface Watching {
  readonly scheme: Scheme;
  readonly capacity: number;
  readonly objects?: boolean;
  readonly create?: EstimatorFactory;
  /** For a scheme that can turn a tenant read-only: makes the estimator of that curve. */
  readonly createReadOnly?: EstimatorFactory;
  /** Whether each size costs the method a cache of its own. */
  readonly replays: boolean;
  /** Whether what is cached, and when each key was last used, carries over from window to window. */
  readonly history: boolean;
  readonly decay: number;
}

/** A faded count below this is taken as zero: as when only reads count, and a tenant has done nothing but write. */
const LEAST_ACCESSES = 1e-6;
/** A light estimator gets small batches, so that a tenant costs a few kilobytes. */
const LIGHT_BATCH = 256;
/** How far off the cliffs of a curve at fixed sizes may be, as a share of their size. */
const COARSE_BLUR = 0.08;
const MOST_BLUR = 0.14;

/** Follows one tenant's accesses, and says at the end of each window what they demand. */
export class TenantWatch {
  size = 0;
  /** What the last plan gave it, before others came or went. */
  planned = 0;
  measured: Demand['measured'];
  private readonly batch: AccessBatch;
  private readonly writeFlags: number;
  private estimator: Estimator | undefined;
  private writes: WriteUseMonitor | undefined;
  private readOnly: { estimator: Estimator; add(batch: AccessBatch): void } | undefined;
  private recycle: (() => void) | undefined;
  /** The accesses behind its curve, which fade as the curve's counts do; and those of the present window. */
  private accesses = 0;
  private fresh = 0;
  private readonly pace: Pace;

  constructor(
    public tenant: Tenant,
    private readonly watching: Watching,
  ) {
    this.writeFlags = watching.scheme.countsReadsOnly ? WRITE | IGNORED : WRITE;
    this.pace = new Pace(watching.history ? watching.decay : 0);
    this.restart();
    const isLight = this.estimator?.breakpoints !== undefined && !this.writes;
    this.batch = new AccessBatch((full) => this.take(full), isLight ? LIGHT_BATCH : BATCH_ACCESSES);
  }

  observe(key: Key, isWrite: boolean): void {
    this.batch.pushValue(key, isWrite ? this.writeFlags : 0);
  }

  observeWords(low: number, high: number, flags: number): void {
    this.batch.push(low, high, flags & WRITE ? flags | this.writeFlags : flags);
  }

  /** From a trace, in which sizes are known and expiry is deletes. */
  observeObject(low: number, high: number, flags: number, bytes: number): void {
    this.batch.pushObject(low, high, flags & WRITE ? flags | this.writeFlags : flags, bytes);
  }

  /** From a running program. A size or a TTL of 0 is none. */
  observeLive(low: number, high: number, flags: number, bytes: number, ttl: number, time: number): void {
    this.batch.pushLiveObject(low, high, flags & WRITE ? flags | this.writeFlags : flags, bytes, ttl, time);
  }

  /** The accesses in the present window. */
  get recent(): number {
    this.batch.flush();
    return this.fresh;
  }

  /** Ends the window, and returns what to expect of the next: its long-run curve, at its present rate. */
  close(): Demand {
    const { history } = this.watching;
    const fading = this.pace.add(this.recent);
    const demand = this.demand();
    // A scheme that asks for each window alone gets nothing from an idle one.
    const factor = history && !this.watching.scheme.remembers ? fading : 0;
    this.measured = undefined;
    this.fresh = 0;
    this.accesses *= factor;
    if (!history) this.restart();
    this.estimator?.fade(factor);
    this.readOnly?.estimator.fade(factor);
    this.writes?.startInterval();
    return demand;
  }

  /** By the windows that have closed. */
  demand(): Demand {
    const { tenant, watching, measured } = this;
    const writeUse = this.writes?.result();
    const estimator =
      (writeUse && watching.scheme.turnsReadOnly?.(writeUse) && this.readOnly?.estimator) || this.estimator;
    const scale = this.accesses > 0 ? this.pace.rate / this.accesses : 0;
    const counts = {
      accesses: scale * this.accesses,
      counted: scale * (estimator?.accesses ?? 0),
      requestedBytes: estimator?.requestedBytes === undefined ? undefined : scale * estimator.requestedBytes,
    };
    const [curve, lruCurve] = estimator ? this.curvesOf(estimator) : [];
    const plain = lruCurve && demandOf(tenant, lruCurve, counts);
    return Object.assign(demandOf(tenant, curve, counts), {
      underLru: plain && { missRatio: plain.missRatio, bytes: plain.bytes },
      writeUse,
      measured,
      held: this.size,
      blur: blurOf(estimator, curve?.sizes ?? []),
    });
  }

  /** None if there is nothing to go by: an empty sample would promise no misses at any size. */
  private curvesOf(estimator: Estimator): Curve[] {
    if (!(estimator.accesses > LEAST_ACCESSES)) return [];
    const sizes = estimator.breakpoints?.(this.mostEntries()) ?? this.curveSizes(estimator);
    const curves = estimator.estimateWithLru?.(sizes) ?? estimator.estimate(sizes);
    return isEmpty(estimator.sample?.(sizes)) || !curves[0].missRatios.every(Number.isFinite) ? [] : curves;
  }

  private restart(): void {
    const { create, createReadOnly, scheme } = this.watching;
    const job = {
      policies: [this.tenant.policy],
      sizes: this.curveSizes(),
      continuous: true,
      objects: this.watching.objects,
    };
    this.recycle?.();
    [[this.estimator, this.writes], this.recycle] = recyclable(
      () => [create?.(job), scheme.watchesWrites ? new WriteUseMonitor() : undefined] as const,
    );
    const estimator = isBuiltIn(this.tenant.policy) ? createReadOnly?.({ ...job, objects: true }) : undefined;
    this.readOnly = estimator && { estimator, add: asReadOnly((batch) => estimator.add(batch)) };
  }

  private mostEntries(): number {
    return Math.max(1, entriesIn(this.tenant, Math.min(this.tenant.max, this.watching.capacity)));
  }

  /**
   * In entries: even steps up to the most that it can get, and finer ones below the first, for small tenants. A method
   * that can be asked at any size is asked only as far as the tenant's footprint.
   */
  private curveSizes(estimator?: Estimator): number[] {
    const { tenant, watching } = this;
    const most = this.mostEntries();
    const isFixed = watching.replays && (this.watching.objects || tenant.policy.label !== 'lru');
    const reach = isFixed || !estimator ? most : clamp(Math.ceil(estimator.footprint()), 1, most);
    const even = evenSizes(reach, isFixed ? 50 : 200);
    return [...new Set([...logSizes(Math.ceil(even[0] / 32), even[0], 8), ...even, most])];
  }

  private take(batch: AccessBatch): void {
    const { accesses } = batch;
    this.accesses += accesses;
    this.fresh += accesses;
    this.estimator?.add(batch);
    this.writes?.add(batch);
    this.readOnly?.add(batch);
  }
}

/** A count of n sampled keys is good to about 1 ÷ √n of itself, and so is a size that holds a fair part of them. */
function blurOf(estimator: Estimator | undefined, sizes: readonly number[]): number {
  const { keys = 0, rate = 1 } = estimator?.sample?.(sizes) ?? {};
  return Math.max(estimator?.breakpoints ? 0 : COARSE_BLUR, rate < 1 ? Math.min(MOST_BLUR, 3 / Math.sqrt(keys)) : 0);
}
