import { InputError } from '../base/errors.js';
import { redisFault } from '../base/redis.js';
import type { Standing } from './standing.js';
import type { RedisInstance } from './instance.js';
import { enableEvents } from './key-events.js';
import { MonitorSource } from './monitor.js';
import type { Source } from './outlook.js';
import { evictableByCount, Traffic } from './outlook.js';
import type { RedisControlOptions } from './plan.js';
import { Probe } from './probe.js';

/** Left free at the floor, for the buffers of a hundred more clients. */
const RESERVE = 4.5 * 2 ** 20;
/** The floor's margin on what was measured. */
const MARGIN = 1.25;

/** Why an instance's limit cannot be controlled, if it cannot. */
function unfitness({ name, report }: RedisInstance): string | undefined {
  if (report.isReplica) return `${name}: a replica ignores maxmemory; give its primary instead`;
  if (/^(allkeys|volatile)-/.test(report.eviction)) return undefined;
  return `${name}: under maxmemory-policy ${report.eviction}, writes can fail once it is full; set allkeys-lru, or another that evicts`;
}

/** An instance under control: its source of evidence, and the limit that it is meant to have. */
export class Managed {
  /** Why it cannot be controlled now, if it cannot. */
  trouble: string | undefined;
  limit = 0;
  source: Source | undefined;
  private readonly interval: Traffic;
  private peakOverhead = 0;
  private restoreEvents: (() => Promise<void>) | undefined;
  private runId: string;

  constructor(
    readonly instance: RedisInstance,
    private readonly options: RedisControlOptions,
  ) {
    const trouble = unfitness(instance);
    if (trouble) throw new InputError(trouble);
    this.interval = new Traffic(instance);
    this.runId = instance.report.runId;
  }

  /** What it needs now, and the floor with a reserve on top. The peak of its overhead is forgotten only slowly. */
  needs(): { need: number; floor: number } {
    const { report } = this.instance;
    const pinned =
      Math.max(0, report.used - report.overhead) * (1 - (this.source?.evictableShare() ?? evictableByCount(report)));
    this.peakOverhead = Math.max(0.999 * this.peakOverhead, report.overhead);
    const floor = Math.max(this.options.floor, Math.ceil(this.peakOverhead + MARGIN * pinned + RESERVE));
    return { need: Math.max(this.options.floor, MARGIN * report.overhead + 1.1 * pinned), floor };
  }

  /** Sets the limit that it already has, which shows that it can be set. */
  async checkSettable(): Promise<void> {
    const { name, limit } = this.instance;
    await this.instance.set('maxmemory', Number.isFinite(limit) ? limit : 0).catch((error: unknown) => {
      throw new InputError(
        `${name}: CONFIG SET maxmemory failed (${redisFault(error)}), so --apply cannot work; nothing was changed`,
      );
    });
  }

  async start(): Promise<void> {
    const { instance, options } = this;
    const usesProbe = options.source === 'probe' && (await Probe.isAllowed(instance));
    if (!usesProbe) {
      const why = options.source === 'probe' ? 'RANDOMKEY is refused, so it falls back to MONITOR. ' : '';
      options.onNotice?.(
        `${instance.name}: ${why}MONITOR slows Redis, and a large value can make it evict keys; the probe does neither`,
      );
    }
    if (usesProbe && options.apply) this.restoreEvents = await enableEvents(instance);
    this.source = await (usesProbe
      ? Probe.start(instance, Math.max(1, 3 * options.intervalSeconds))
      : MonitorSource.start(instance, options));
  }

  /** Asks how it is, as an interval ends. */
  async standing(): Promise<Standing> {
    const { instance, options } = this;
    const source = this.source as Source;
    const before = this.trouble;
    this.trouble = (await instance.refresh()) ? unfitness(instance) : `${instance.name} does not answer`;
    if (this.trouble && this.trouble !== before)
      options.onNotice?.(`${this.trouble}; its share is kept until that changes`);
    if (before && !this.trouble) options.onNotice?.(`${instance.name} is back`);
    if (instance.report.runId !== this.runId) {
      this.runId = instance.report.runId;
      if (source.name === 'probe' && options.apply) this.restoreEvents = await enableEvents(instance);
      source.resized();
    }
    const { hits, misses } = this.interval.update();
    const outlook = source.outlook();
    const { reads, missRatio, seconds } = source.traffic;
    const evidence = { reads, missRatio, perSecond: reads / (seconds || 1) };
    const { limit } = this;
    return {
      limit,
      used: instance.report.used,
      ...this.needs(),
      isFixed: this.trouble !== undefined,
      reads: hits + misses,
      misses,
      evidence,
      outlook,
    };
  }

  async stop(): Promise<void> {
    await this.source?.stop();
    await this.restoreEvents?.().catch(() =>
      this.options.onNotice?.(`${this.instance.name}: notify-keyspace-events could not be put back`),
    );
  }
}
