import { InputError } from '../base/errors.js';
import { redisFault } from '../base/redis.js';
import { formatBytes } from '../trace/units.js';
import { EventSetting } from './event-setting.js';
import type { ReplicaGroup } from './group.js';
import type { Limited } from './limits.js';
import { MonitorSource } from './monitor.js';
import type { Source } from './outlook.js';
import { Traffic } from './outlook.js';
import { PinnedGrowth } from './pinned-growth.js';
import type { RedisControlOptions } from './plan.js';
import { Probe } from './probe.js';
import { Readership } from './readership.js';
import type { Standing } from './standing.js';

/** Left free at the floor, for the buffers of a hundred more clients. */
const RESERVE = 4.5 * 2 ** 20;
/** The floor's margin on what was measured. */
const MARGIN = 1.25;
/** A replica that was not given may only be restarting, so it counts for this long after it was last seen. */
const STRANGER_MS = 600_000;

/** Why a group's limit cannot be controlled, if it cannot. */
function unfitness({ name, report }: ReplicaGroup): string | undefined {
  if (report.isReplica)
    return `${name}: a replica ignores maxmemory, and this one's primary was not given or has yet to feed it; give the primary too`;
  if (/^(allkeys|volatile)-/.test(report.eviction)) return undefined;
  return `${name}: under maxmemory-policy ${report.eviction}, writes can fail once it is full; set allkeys-lru, or another that evicts`;
}

/** A primary and its replicas under control: their source of evidence, and the limit that they are meant to have. */
export class Managed implements Limited {
  /** Why it cannot be controlled now, if it cannot. */
  trouble: string | undefined;
  meant = 0;
  /** The limit that it had, or was given, at the start. */
  first = 0;
  source: Source | undefined;
  private readonly interval: Traffic;
  private readonly readership: Readership;
  private readonly eventSettings: EventSetting[];
  private readonly growth = new PinnedGrowth();
  private alarmedAt: number | undefined;
  private peakOverhead = 0;
  private strangerSeen: number;
  private epoch: string;
  private lastSeen: { primary: string; runId: string };

  constructor(
    readonly group: ReplicaGroup,
    private readonly options: RedisControlOptions,
  ) {
    const trouble = unfitness(group);
    if (trouble) throw new InputError(trouble);
    this.interval = new Traffic(group);
    this.readership = new Readership(group.members.map(({ report }) => report));
    this.eventSettings = group.members.map((member) => new EventSetting(member));
    this.strangerSeen = group.strangers > 0 ? performance.now() : Number.NEGATIVE_INFINITY;
    this.epoch = group.epoch;
    this.lastSeen = { primary: group.name, runId: group.report.runId };
  }

  get limit(): number {
    return this.group.primary.limit;
  }

  get hasStrangers(): boolean {
    return performance.now() - this.strangerSeen < STRANGER_MS;
  }

  /** Why its limit must stay as it is, though it could be set. */
  get heldFor(): string | undefined {
    const { name, replicas } = this.group;
    if (this.hasStrangers)
      return `${name} has a replica that was not given, whose reads lpca cannot count and whose limit it cannot keep in step; give its address too`;
    const away = replicas.find(({ isUp }) => !isUp);
    if (away) return `${away.name}, a replica of ${name}, does not answer`;
    const rival = replicas.find(({ report }) => !report.isReplica);
    if (rival) return `${name} and ${rival.name} are now both primaries`;
    return this.readership.isOnlyWritten
      ? `${name} is written and hardly read, so its misses do not show what its keys are worth`
      : undefined;
  }

  /** What someone else has done to its limit, if anyone has. */
  overruledBy(): string | undefined {
    const member = this.group.members.find(({ isOverruled }) => isOverruled);
    if (!member) return undefined;
    const now = Number.isFinite(member.limit) ? formatBytes(member.limit) : '0';
    return `someone else set the maxmemory of ${member.name} to ${now}, from ${this.meant} bytes`;
  }

  /**
   * What it surely needs now; what it may need; and the floor, with a reserve on top. The peak of its overhead is
   * forgotten only slowly.
   */
  needs(): { need: number; least: number; floor: number } {
    const { used, overhead } = this.group.report;
    const [surely, , perhaps] = (this.source as Source).pinnedBytes();
    const kept = this.readership.wasOnlyWritten ? used - overhead : perhaps;
    this.peakOverhead = Math.max(0.999 * this.peakOverhead, overhead);
    const [need, least, floor] = [
      MARGIN * overhead + 1.1 * surely,
      MARGIN * overhead + 1.1 * perhaps,
      Math.ceil(this.peakOverhead + MARGIN * kept + RESERVE),
    ].map((bytes) => Math.max(this.options.floor, bytes));
    // Its writes must not fail sooner than they would have without lpca.
    const due = this.isGrowing() ? this.first : 0;
    return { need: Math.max(need, due), least, floor: Math.max(floor, due) };
  }

  /** Whether it needs memory back before the interval is over. It says so once at each limit. */
  raisesAlarm(): boolean {
    if (this.meant >= this.first || this.alarmedAt === this.meant || !this.isGrowing()) return false;
    this.alarmedAt = this.meant;
    return true;
  }

  /** Sets the limits that they already have, which shows that they can be set. */
  async checkSettable(): Promise<void> {
    for (const member of this.group.members) {
      await member.set('maxmemory', Number.isFinite(member.limit) ? member.limit : 0).catch((error: unknown) => {
        throw new InputError(
          `${member.name}: CONFIG SET maxmemory failed (${redisFault(error)}), so --apply cannot work; nothing was changed`,
        );
      });
    }
  }

  /** A replica never has less than its primary, so that a failover in between evicts nothing. */
  async setLimit(bytes: number): Promise<void> {
    const { primary, replicas } = this.group;
    for (const replica of replicas) if (replica.isUp && replica.limit < bytes) await replica.setLimit(bytes);
    await primary.setLimit(bytes);
  }

  async keepReplicasInStep(): Promise<void> {
    for (const replica of this.group.replicas)
      if (replica.isUp && replica.limit !== this.limit) await replica.setLimit(this.limit);
  }

  async start(): Promise<void> {
    const { group, options } = this;
    const usesProbe = options.source === 'probe' && (await Probe.isAllowed(group.primary));
    if (!usesProbe) {
      const why = options.source === 'probe' ? 'SCAN and OBJECT are refused, so it falls back to MONITOR. ' : '';
      options.onNotice?.(
        `${group.name}: ${why}MONITOR slows Redis, and a large value can make it evict keys; the probe does neither`,
      );
    }
    this.source = await (usesProbe
      ? Probe.start(group, Math.max(1, 3 * options.intervalSeconds))
      : MonitorSource.start(group, options));
  }

  /** Has the key events on that the probe needs, where that is safe. */
  async keepEvents(): Promise<void> {
    if (!(this.source instanceof Probe)) return;
    await Promise.all(this.eventSettings.map((setting) => setting.keep().catch(() => undefined)));
    await this.source.rereadSettings();
  }

  /** Drops the evidence, as a limit has changed. */
  async startAfresh(): Promise<void> {
    await this.group.refresh();
    this.epoch = this.group.epoch;
    this.source?.resized();
  }

  /** Asks how it is, as an interval ends. */
  async standing(): Promise<Standing> {
    const { group } = this;
    const source = this.source as Source;
    await this.catchUp();
    const since = this.interval.update();
    this.readership.add(since);
    const outlook = source.outlook();
    const { reads, missRatio, seconds } = source.traffic;
    const { need, floor } = this.needs();
    return {
      limit: this.meant,
      used: group.report.used,
      need,
      floor,
      isFixed: (this.trouble ?? this.heldFor) !== undefined,
      reads: since.hits + since.misses,
      misses: since.misses,
      evidence: { reads, missRatio, perSecond: reads / (seconds || 1) },
      outlook,
    };
  }

  /** What keeps lpca from acting on it, for as long as that lasts. */
  states(): string[] {
    const { trouble, heldFor, group } = this;
    if (trouble) return [`${trouble}; its share is kept until that changes`];
    const states = [
      heldFor && `a limit is held, as ${heldFor}`,
      this.isGrowing() &&
        `${group.name}: its keys with no TTL are growing, so it keeps at least the limit that it started with`,
      this.eventSettings.some(({ isUnreadable }) => isUnreadable) &&
        `${group.name}: its key events are left as they are, as their setting cannot be read; allow +config|get`,
    ];
    return states.filter((state) => typeof state === 'string');
  }

  blindSpots(): string[] {
    return this.trouble ? [] : (this.source?.blindSpots() ?? []).map((spot) => `${this.group.name}: ${spot}`);
  }

  async stop(): Promise<void> {
    const restored = this.eventSettings.map((setting, i) =>
      setting
        .restore()
        .catch(() =>
          this.options.onNotice?.(`${this.group.members[i].name}: notify-keyspace-events could not be put back`),
        ),
    );
    await Promise.all([...restored, this.source?.stop()]);
  }

  private isGrowing(): boolean {
    return this.growth.isGrowing(this.group.report, (this.source as Source).pinnedBytes());
  }

  /** Takes in what has happened to the servers: an outage, a restart, a failover, or another limit. */
  private async catchUp(): Promise<void> {
    const { group, lastSeen } = this;
    const { apply, onNotice } = this.options;
    const wasAway = this.trouble !== undefined;
    this.trouble = (await group.refresh()) ? unfitness(group) : `${group.name} does not answer`;
    const { name, report } = group;
    if (name !== lastSeen.primary) onNotice?.(`${name} has taken over from ${lastSeen.primary} as the primary`);
    else if (wasAway && !this.trouble) onNotice?.(`${name} is back`);
    if (apply && name === lastSeen.primary && report.runId !== lastSeen.runId && this.limit !== this.meant)
      onNotice?.(`${name} has restarted with another limit, and gets its planned one again`);
    this.lastSeen = { primary: name, runId: report.runId };
    if (group.strangers > 0) this.strangerSeen = performance.now();
    if (apply) await this.keepEvents();
    if (group.epoch === this.epoch) return;
    // A plan that is only printed starts from the limit that is in force.
    if (!apply && Number.isFinite(this.limit) && group.primary.isOverruled) this.meant = this.limit;
    await this.startAfresh();
  }
}
