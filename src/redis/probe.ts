import { isDenial } from '../base/redis.js';
import { clamp, sum } from '../base/statistics.js';
import { eventSpot, panelSpots } from './blind-spots.js';
import { Ghosts } from './ghosts.js';
import type { ReplicaGroup } from './group.js';
import { bytesPerKey, evictsOnlyVolatile } from './info.js';
import type { RedisInstance } from './instance.js';
import type { KeyEvent } from './key-events.js';
import type { Loss } from './less-memory.js';
import { lossOf } from './less-memory.js';
import { cureOf } from './more-memory.js';
import type { Banded, Outlook, Source } from './outlook.js';
import { blindOutlook, sizeNow, Traffic } from './outlook.js';
import { pinnedBytes } from './pinned.js';
import type { ReadMix } from './read-mix.js';
import { changeOfRatio, readMixOf } from './read-mix.js';
import { Watch } from './watch.js';

/** The list of ghosts starts afresh if more than this share of its evictions, and this many, went unheard. */
const MOST_UNHEARD = 0.3;
const TOLERATED = 200;

const seconds = (): number => performance.now() / 1000;
const banded = (end: (i: number) => number): Banded => [end(0), end(1), end(2)];

/** Finds what memory is worth to an instance by asking it: a panel of keys for less memory, and ghosts for more. */
export class Probe implements Source {
  readonly name = 'probe';
  readonly traffic: Traffic;
  private readonly watches: Watch[];
  private ghosts: Ghosts | undefined;
  /** Since the list of ghosts was started, with the older ones faded. */
  private evictions = { counted: 0, heard: 0 };

  private constructor(
    private readonly group: ReplicaGroup,
    longestWait: number,
  ) {
    this.traffic = new Traffic(group);
    this.watches = group.members.map(
      (member) =>
        new Watch(member, {
          longestWait,
          onEvent: (event, name) => this.hear(event, name),
          onReport: () => this.update(member === group.primary),
          ranksAll: () => this.isRefusing() || group.report.keysWithTtl === 0,
        }),
    );
  }

  /** Whether the user may ask what the probe needs most. RANDOMKEY is not safe to try, so OBJECT stands in for it. */
  static async isAllowed(instance: RedisInstance): Promise<boolean> {
    const replies = await instance.ask([
      ['scan', '0', 'count', 1],
      ['object', 'refcount', 'lpca:no-such-key'],
    ]);
    return !replies.every(isDenial);
  }

  static async start(group: ReplicaGroup, longestWait: number): Promise<Probe> {
    const probe = new Probe(group, longestWait);
    await Promise.all(probe.watches.map((watch) => watch.start()));
    return probe;
  }

  private get primary(): Watch {
    return this.watches[this.group.members.indexOf(this.group.primary)];
  }

  pinnedBytes(): Banded {
    return pinnedBytes(this.group.report, this.primary.panel.volatileSizes.all);
  }

  outlook(): Outlook {
    this.update(true);
    const { report } = this.group;
    const { missRatio } = this.traffic;
    const now = sizeNow(report, this.isFull());
    const blind = blindOutlook({ ...report, used: now }, missRatio, this.isFull() || report.isReplica);
    const pinned = this.isRefusing() || report.keysWithTtl === 0 ? 0 : this.pinnedBytes()[1];
    const evictable = Math.max(1, now - report.overhead - pinned);
    const mixes = this.watches.map((watch) => this.mixOf(watch));
    const [smaller, larger] = [this.smaller(mixes), this.larger(mixes)];
    const reads = this.watches.map(({ traffic }) => traffic.reads);
    const usual = mixes[reads.indexOf(Math.max(...reads))];
    return (bytes) => {
      if (bytes === now) return [0, 0, 0];
      const more = bytes < now ? smaller?.(1 - (now - bytes) / evictable) : larger?.(bytes - now);
      return more ? changeOfRatio(more, missRatio, usual) : blind(bytes);
    };
  }

  /** The share of misses that no memory would cure, as far as it has seen; undefined if it cannot tell. */
  incurableShare(): number | undefined {
    if (this.group.report.isReplica || this.traffic.counts.misses === 0) return undefined;
    if (!this.isFull()) return 1;
    if (!this.ghosts || !this.hearsEvents()) return undefined;
    const stored = Math.min(1, this.refusedShare(this.mixOf(this.primary)) ?? 1);
    return Math.max(0, 1 - stored * this.ghosts.gain(Number.POSITIVE_INFINITY)[0][1]);
  }

  /** The `maxmemory` up to which it has watched evicted keys come back. */
  reach(): number | undefined {
    const { report } = this.group;
    return this.isFull() && this.hearsEvents()
      ? sizeNow(report, true) + (this.ghosts?.reach() ?? 0) * (bytesPerKey(report) ?? 0)
      : undefined;
  }

  /** About how long a watch would reach this `maxmemory`; undefined if none would, or it cannot tell. */
  secondsToReach(bytes: number): number | undefined {
    const { report } = this.group;
    const needed = this.ghosts?.secondsToReach((bytes - sizeNow(report, true)) / (bytesPerKey(report) ?? 1));
    return Number.isFinite(needed) && this.hearsEvents() ? needed : undefined;
  }

  /** Whether it is full, and fails writes as it has nothing that it may evict. */
  isRefusing(): boolean {
    const { report } = this.group;
    const { rejected, writes } = this.traffic.counts;
    const hasNoVictim =
      report.eviction === 'noeviction' || (evictsOnlyVolatile(report) && report.keysWithTtl <= 0.01 * report.keys);
    const isAtLimit = report.used >= report.limit || (report.used > 0.9 * report.limit && rejected > 0.01 * writes);
    return hasNoVictim && isAtLimit && !report.isReplica;
  }

  blindSpots(): string[] {
    const { primary } = this;
    const { isReplica, eviction } = this.group.report;
    const spots = this.watches.flatMap((watch) => {
      const { reads } = watch.traffic;
      const own = [
        (isReplica ? undefined : eventSpot(watch)) ?? [],
        panelSpots(watch),
        reads >= 100 && reads > 0.1 * this.traffic.reads && watch.panel.rounds > 1.5
          ? this.mixOf(watch).causes.map((cause) => `its bands are wider, as ${cause}`)
          : [],
      ].flat();
      return watch === primary ? own : own.map((spot) => `on its replica ${watch.instance.name}, ${spot}`);
    });
    if (isReplica)
      spots.unshift(
        'it is a replica, whose keys its primary evicts, so what more memory would do is unknown; give its primary too',
      );
    if (this.isRefusing())
      spots.push(
        `it is full and refuses writes, as under ${eviction} it has no key to evict; the curve is for an instance that filled up under each limit, and allkeys-lru would let writes succeed`,
      );
    else if (eviction === 'noeviction')
      spots.push('under noeviction it fails writes instead of evicting; the curve is for allkeys-lru');
    else if (evictsOnlyVolatile(this.group.report) && this.group.report.keysWithTtl === 0 && this.group.report.keys > 0)
      spots.push(`under ${eviction} it fails writes once full, as no key has a TTL; the curve is for allkeys-lru`);
    return spots;
  }

  fade(factor: number): void {
    this.update(true);
    for (const part of [this.traffic, this.ghosts, ...this.watches.flatMap(({ traffic, panel }) => [traffic, panel])])
      part?.fade(factor);
    this.evictions = { counted: factor * this.evictions.counted, heard: factor * this.evictions.heard };
  }

  resized(): void {
    this.fade(0);
    this.ghosts = undefined;
  }

  async rereadSettings(): Promise<void> {
    await Promise.all(this.watches.map((watch) => watch.readSetting()));
  }

  async stop(): Promise<void> {
    await Promise.all(this.watches.map((watch) => watch.stop()));
  }

  /** Takes in the members' last reports. */
  private update(agesGhosts: boolean): void {
    for (const watch of this.watches) watch.update();
    const { evicted } = this.traffic.update();
    if (!this.ghosts) return;
    this.evictions.counted += evicted;
    const { counted, heard } = this.evictions;
    if (counted - heard > Math.max(TOLERATED + 2 * Math.min(evicted, heard), MOST_UNHEARD * counted)) {
      this.ghosts.forget();
      this.evictions = { counted: 0, heard: 0 };
    }
    if (agesGhosts) this.ghosts.pass(seconds(), this.primary.panel.survival(this.meanStay()));
  }

  /** One that has evicted before, and is near its limit, may merely have paused. */
  private isFull(): boolean {
    const { counters, used, limit, isReplica } = this.group.report;
    const hasPaused = counters.evicted > 0 && used > 0.97 * limit && !isReplica;
    return this.traffic.counts.evicted > 0 || hasPaused || this.isRefusing();
  }

  /** A replica with hardly any of the misses need not be heard. */
  private hearsEvents(): boolean {
    const { misses } = this.traffic.counts;
    const matters = (watch: Watch): boolean => watch === this.primary || watch.traffic.counts.misses > 0.05 * misses;
    return this.watches.filter(matters).every((watch) => watch.hearsEvents());
  }

  /** The seconds from storing a key to losing it, by Little's law; 0 until one was lost. */
  private meanStay(): number {
    const { counts, seconds: span } = this.traffic;
    const lost = counts.evicted + counts.expired;
    return lost > 0 ? (this.group.report.keys * span) / lost : 0;
  }

  private mixOf({ traffic, panel, instance }: Watch): ReadMix {
    const { counts, added } = this.primary.traffic;
    // A replica is told of evictions and expiry as deletes.
    const gone = this.group.report.isReplica ? counts.deletes : counts.evicted + counts.expired;
    return readMixOf({
      report: instance.report,
      counts: { ...traffic.counts, writes: counts.writes, increments: counts.increments, rejected: counts.rejected },
      stored: Math.max(0, gone + added),
      uses: panel.usesPerSecond() * traffic.seconds,
      tinyUses: panel.tinyUsesPerSecond() * traffic.seconds,
      sharedShare: panel.sharedShare,
      missesPerReturn: this.ghosts?.missesPerReturn(),
      isFollower: instance.report.isReplica,
    });
  }

  private refusedShare({ missesPerUse }: ReadMix): number | undefined {
    const { rejected, writes, misses } = this.traffic.counts;
    // Redis before 6.2 does not count the writes that it refuses.
    return this.isRefusing() ? (rejected > 0 ? ((rejected + writes) * missesPerUse[1]) / (misses || 1) : 1) : undefined;
  }

  private smaller(mixes: readonly ReadMix[]): Loss | undefined {
    const { counts, reads } = this.traffic;
    const eviction = {
      samples: /lru|lrm|noeviction/.test(this.group.report.eviction) ? this.primary.samples : 1,
      isEvicting: counts.evicted > 0 || (this.isFull() && !this.isRefusing()),
      isRefusing: this.isRefusing(),
    };
    const losses = this.watches.map((watch, i) => lossOf(watch, mixes[i], eviction));
    if (reads === 0 || !losses.every((loss) => loss !== undefined)) return undefined;
    return (share) => {
      const each = losses.map((loss) => loss(share));
      return banded((end) => sum(each.map((loss, i) => loss[end] * this.watches[i].traffic.reads)) / reads);
    };
  }

  private larger(mixes: readonly ReadMix[]): ((moreBytes: number) => Banded) | undefined {
    const { ghosts, traffic, evictions } = this;
    const size = bytesPerKey(this.group.report);
    if (!ghosts || !size || !this.isFull() || !this.hearsEvents()) return undefined;
    const hits = this.watches.map((watch) => watch.traffic.counts.hits);
    const ignoresUse = /random|ttl/.test(this.group.report.eviction);
    const doubts = {
      untouched: banded((end) =>
        ignoresUse ? 1 : sum(mixes.map(({ untouched }, i) => untouched[end] * hits[i])) / (sum(hits) || 1),
      ),
      unheard: clamp(1 - evictions.heard / evictions.counted || 0, 0, MOST_UNHEARD),
      refusedShare: this.refusedShare(mixes[this.watches.indexOf(this.primary)]),
    };
    return (moreBytes) => {
      const cure = cureOf(ghosts, moreBytes / size, doubts);
      return banded((end) => -traffic.missRatio * cure[2 - end]);
    };
  }

  private hear(event: KeyEvent, name: string): void {
    for (const { panel } of this.watches) panel.leave(name);
    const staysOut = this.isRefusing();
    // The instance may have filled since its last report.
    const { report } = this.group;
    const keys = (Math.min(report.limit, 2 ** 50) - report.overhead) / (bytesPerKey(report) ?? Number.NaN);
    if (!this.ghosts && (event === 'evicted' || staysOut) && keys > 0) {
      this.ghosts = new Ghosts(keys);
      this.evictions = { counted: 0, heard: 0 };
    }
    if (event === 'keymiss') this.ghosts?.miss(name, seconds(), staysOut);
    else this.ghosts?.evict(name, seconds());
    if (event === 'evicted') this.evictions.heard++;
  }
}
