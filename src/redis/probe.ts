import { setTimeout as sleep } from 'node:timers/promises';
import { isRefusal } from '../base/redis.js';
import { clamp, sum, Z_90 } from '../base/statistics.js';
import { Ghosts } from './ghosts.js';
import type { Info } from './info.js';
import { bytesPerKey, evictsOnlyVolatile } from './info.js';
import type { RedisInstance } from './instance.js';
import { KeyEvents, missingLetters } from './key-events.js';
import type { Banded, Outlook, Source } from './outlook.js';
import { blindOutlook, evictableByCount, Traffic } from './outlook.js';
import { Panel } from './panel.js';
import { retention } from './sampled-eviction.js';
import { Silence } from './silence.js';

const ENABLE_EVENTS = 'CONFIG SET notify-keyspace-events Eem, keeping any letters that it has';
/** The bands allow for this much error in a size, and in the change of miss ratio, besides the counts' own noise. */
const SIZE_SLACK = 0.08;
const MODEL_SLACK = 0.1;

/** Finds what memory is worth to an instance by asking it: a panel of keys for less memory, and ghosts for more. */
export class Probe implements Source {
  readonly name = 'probe';
  readonly traffic: Traffic;
  private readonly panel: Panel;
  private ghosts: Ghosts | undefined;
  private events: KeyEvents | undefined;
  private readonly silences = { evicted: new Silence(), keymiss: new Silence() };
  private samples = 5;
  private setting: string | undefined;
  private readonly stopping = new AbortController();
  private running: Promise<void> | undefined;

  private constructor(
    private readonly instance: RedisInstance,
    longestWait: number,
  ) {
    this.traffic = new Traffic(instance);
    this.panel = new Panel(instance, longestWait);
  }

  /** Whether the user may ask what the probe needs most. */
  static async isAllowed(instance: RedisInstance): Promise<boolean> {
    return !isRefusal((await instance.ask([['randomkey']]))[0]);
  }

  static async start(instance: RedisInstance, longestWait: number): Promise<Probe> {
    const probe = new Probe(instance, longestWait);
    probe.samples = Number((await instance.setting('maxmemory-samples')) ?? 5);
    await probe.listen();
    probe.running = probe.run();
    return probe;
  }

  /** Takes in the instance's last report. */
  update(): void {
    const since = this.traffic.update();
    this.ghosts?.pass(since.hits + since.misses, performance.now() / 1000);
    this.silences.evicted.expect(since.evicted, performance.now());
    this.silences.keymiss.expect(since.misses, performance.now());
  }

  evictableShare(): number {
    const { report } = this.instance;
    const seen =
      this.panel.refused.has('pttl') || this.panel.refused.has('memory') ? undefined : this.panel.evictableShare();
    // A few huge keys with no TTL could escape the panel, so a count of them that it did not bear out is trusted more.
    return !evictsOnlyVolatile(report)
      ? 1
      : seen === undefined || (seen === 1 && report.keysWithTtl < report.keys)
        ? evictableByCount(report)
        : seen;
  }

  outlook(): Outlook {
    this.update();
    const { report } = this.instance;
    const { missRatio } = this.traffic;
    const blind = blindOutlook(report, missRatio, this.isEvicting() || report.isReplica);
    const now = sizeNow(report, this.isEvicting());
    const evictable = Math.max(1, (now - report.overhead) * this.evictableShare());
    const smaller = this.smaller();
    return (bytes) => {
      if (bytes < now)
        return (
          smaller?.(1 - (now - bytes) / evictable) ?? blindOutlook({ ...report, used: now }, missRatio, false)(bytes)
        );
      return bytes === now ? [0, 0, 0] : (this.larger(bytes - now) ?? blind(Math.max(bytes, report.used)));
    };
  }

  /** The share of misses that no memory would cure, as far as it has seen; undefined if it cannot tell. */
  incurableShare(): number | undefined {
    if (this.instance.report.isReplica || this.traffic.counts.misses === 0) return undefined;
    if (!this.isEvicting()) return 1;
    return this.hearsEvents()
      ? Math.max(0, 1 - (this.ghosts?.gain(Number.POSITIVE_INFINITY)[0][1] ?? 0) / this.traffic.missRatio)
      : undefined;
  }

  /** The `maxmemory` up to which it has watched evicted keys come back. */
  reach(): number | undefined {
    const { report } = this.instance;
    return this.isEvicting() && this.hearsEvents()
      ? sizeNow(report, true) + (this.ghosts?.reach() ?? 0) * (bytesPerKey(report) ?? 0)
      : undefined;
  }

  isEvicting(): boolean {
    return this.traffic.counts.evicted > 0;
  }

  blindSpots(): string[] {
    const { panel, events, setting } = this;
    const { isReplica, eviction, keysIn } = this.instance.report;
    const lacksEvents = !isReplica && !this.hearsEvents();
    const spots = [
      isReplica &&
        'it is a replica, whose keys its primary evicts, so what more memory would do is unknown; inspect the primary for that',
      lacksEvents &&
        !events?.isOpen &&
        'its key events cannot be heard, so what more memory would do is unknown; allow +subscribe +unsubscribe and &__keyevent@*__:evicted &__keyevent@*__:keymiss, on Redis 6 or later',
      lacksEvents &&
        events?.isOpen &&
        `${setting === undefined ? 'it sends no key events' : 'its key events are off'}, so what more memory would do is unknown; run ${ENABLE_EVENTS}`,
      !lacksEvents &&
        events?.isOpen &&
        !events.isLeased &&
        "if lpca stalls, key events pile up to Redis's own limit for subscribers; allow +wait to prevent that",
      !panel.hasIdleTimes &&
        `under ${eviction} there are no idle times, so what less memory would do is unknown but for a bound; an LRU policy has them`,
      ...Object.entries({ randomkey: 'RANDOMKEY', object: 'OBJECT' }).map(
        ([name, label]) =>
          panel.refused.has(name) &&
          `${label} is refused, so what less memory would do is unknown; allow +${name}, on all keys`,
      ),
      panel.refused.has('memory') && 'MEMORY USAGE is refused, so all keys count as equally large; allow +memory|usage',
      panel.refused.has('pttl') &&
        'PTTL is refused, so expiry is not seen, and more memory may seem better than it is; allow +pttl',
      panel.refused.has('select') &&
        keysIn.size > 1 &&
        'SELECT is refused, so one database stands for all; allow +select',
      eviction === 'noeviction' && 'under noeviction it fails writes instead of evicting; the curve is for allkeys-lru',
    ];
    return spots.filter((spot) => typeof spot === 'string');
  }

  fade(factor: number): void {
    this.update();
    this.traffic.fade(factor);
    this.panel.fade(factor);
    this.ghosts?.fade(factor);
  }

  resized(): void {
    this.fade(0);
    this.ghosts = undefined;
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.events?.close();
    await this.running;
    this.events?.close();
  }

  private hearsEvents(): boolean {
    const isDeaf = Object.values(this.silences).some((silence) => silence.isTooLong(performance.now()));
    const isOff = this.setting !== undefined && missingLetters(this.setting) !== '';
    return (this.events?.isOpen ?? false) && !isOff && !isDeaf;
  }

  /** The seconds from storing a key to losing it, by Little's law; 0 until one was lost. */
  private meanStay(): number {
    const { counts, seconds } = this.traffic;
    const lost = counts.evicted + counts.expired;
    return lost > 0 ? (this.instance.report.keys * seconds) / lost : 0;
  }

  /** The change with `share` of the evictable bytes. */
  private smaller(): ((share: number) => Banded) | undefined {
    const { panel, traffic } = this;
    const { counts, seconds, reads, missRatio } = traffic;
    const hitRatio = 1 - missRatio;
    // LFU evicts what is used least, so it loses no more than its share of the hits.
    if (!panel.hasIdleTimes)
      return (share) => [0, (hitRatio * (1 - Math.max(0, share))) / 2, hitRatio * (1 - Math.max(0, share))];
    if (panel.rounds < 1.5 || reads === 0) return undefined;
    // A write resets the idle time too, unless it made the key.
    const overwrites = Math.max(0, counts.writes - counts.evicted - counts.expired - Math.max(0, traffic.added));
    const reuses = panel.reuses(counts.hits / seconds, counts.hits / (counts.hits + overwrites || 1));
    const samples = /lru|noeviction/.test(this.instance.report.eviction) ? this.samples : 1;
    const perRead = seconds / reads;
    const lossAt = (share: number): [value: number, variance: number] => {
      const kept = retention(share, samples, this.isEvicting());
      const lost = reuses.map(({ depth }) => 1 - kept(depth));
      return [
        perRead * sum(reuses.map((reuse, i) => lost[i] * reuse.perSecond)),
        perRead ** 2 * sum(reuses.map((reuse, i) => lost[i] ** 2 * reuse.variance)),
      ];
    };
    return (share) => {
      const [value, variance] = lossAt(share);
      const slack = SIZE_SLACK * Math.min(1, 2 * (1 - share));
      // A panel that saw no use at some depth still leaves room for a few.
      const noise = Z_90 * Math.sqrt(variance) + MODEL_SLACK * value;
      const unseen = 2 * perRead * panel.grain() * Math.min(1, 1 - share);
      const blur = share < panel.unresolved() ? 0.5 : 0;
      const [lower, upper] = [
        lossAt(share * (1 + slack + blur))[0] - noise,
        lossAt(share * (1 - slack - blur))[0] + noise + unseen,
      ];
      return [clamp(lower, 0, value), value, clamp(upper, value, Math.max(value, hitRatio))];
    };
  }

  private larger(moreBytes: number): Banded | undefined {
    const { ghosts } = this;
    const { missRatio } = this.traffic;
    const size = bytesPerKey(this.instance.report);
    if (!ghosts || !size || !this.isEvicting() || !this.hearsEvents()) return undefined;
    const gainAt = (keys: number): number[] => ghosts.gain(keys)[0].map((gain) => Math.min(missRatio, gain));
    const keys = moreBytes / size;
    const value = gainAt(keys)[1];
    const noise = Z_90 * Math.sqrt(ghosts.gain(keys)[1]) + MODEL_SLACK * value;
    const slack = SIZE_SLACK * Math.min(2 * keys, keys + ghosts.heldKeys);
    // Beyond the ghosts that it has watched, any of the other misses may be cured.
    const most = keys > ghosts.reach() ? missRatio : Math.min(missRatio, gainAt(keys + slack)[2] + noise);
    return [-most, -value, -Math.max(0, gainAt(keys - slack)[0] - noise)];
  }

  private async listen(): Promise<void> {
    this.setting = await this.instance.setting('notify-keyspace-events');
    this.ghosts = undefined;
    this.events = new KeyEvents(
      this.instance,
      (event, name) => this.hear(event, name),
      () => this.resized(),
    );
    await this.events.start();
  }

  private hear(event: 'evicted' | 'keymiss', name: string): void {
    this.silences[event].hear(performance.now());
    this.panel.leave(name);
    // The instance may have filled since its last report.
    const { report } = this.instance;
    const keys = (Math.min(report.limit, 2 ** 50) - report.overhead) / (bytesPerKey(report) ?? Number.NaN);
    if (event === 'evicted' && keys > 0)
      this.ghosts ??= new Ghosts(keys, (seconds) => this.panel.survival(seconds, this.meanStay()));
    this.ghosts?.hear(event, name, performance.now() / 1000);
  }

  private async run(): Promise<void> {
    const { instance } = this;
    const { signal } = this.stopping;
    for (let step = 1; !signal.aborted; step++) {
      const isUp = await instance.refresh();
      // Idle times are whole seconds, so the keys are looked at midway through each of Redis's.
      const untilMiddle = isUp ? (1.55 - (instance.report.time % 1)) % 1 : 1;
      await sleep(1000 * untilMiddle, undefined, { signal }).catch(() => undefined);
      if (signal.aborted || !isUp) continue;
      if (!this.events?.isOpen && (this.events?.isLeased || step % 30 === 0)) await this.listen();
      else if (!this.hearsEvents() && this.setting !== undefined)
        this.setting = await instance.setting('notify-keyspace-events');
      this.events?.widen();
      await this.panel.step();
      for (let part = 0; part < 2 && (await instance.refresh()); part++) {
        this.update();
        await sleep(350, undefined, { signal }).catch(() => undefined);
      }
    }
  }
}

/** The size that the instance's present miss ratio is for. */
export function sizeNow({ limit, used }: Info, isEvicting: boolean): number {
  return isEvicting && Number.isFinite(limit) ? limit : used;
}
