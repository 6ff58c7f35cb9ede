import { setTimeout as sleep } from 'node:timers/promises';
import { prepareMethod } from '../analyse/methods.js';
import { InputError } from '../base/errors.js';
import { passingTrouble, redisFault } from '../base/redis.js';
import { clamp, Z_90 } from '../base/statistics.js';
import { parsePolicy } from '../cache/registry.js';
import { missRatioAt } from '../curve/curve.js';
import type { Estimator, EstimatorFactory, MethodOptions } from '../curve/estimator.js';
import { AccessBatch, DELETE, IGNORED, RENEWAL, WRITE } from '../trace/batch.js';
import { effectsOf } from '../trace/formats/redis-commands.js';
import { parseMonitorLine } from '../trace/formats/redis-monitor.js';
import { valueKey } from '../trace/keys/key.js';
import { Op } from '../trace/requests.js';
import { Feed, TOO_LARGE, threatTo } from './feed.js';
import type { ReplicaGroup } from './group.js';
import { bytesPerKey } from './info.js';
import type { RedisInstance } from './instance.js';
import type { Banded, Outlook, Source } from './outlook.js';
import { blindOutlook, sizeNow, Traffic } from './outlook.js';
import { pinnedBytes } from './pinned.js';

export interface MonitorOptions extends Pick<MethodOptions, 'maxKeys' | 'seed' | 'onNotice'> {
  readonly budget: number;
  readonly intervalSeconds: number;
  /** The share of each interval for which MONITOR runs. */
  readonly duty: number;
}

const LEASE_MS = 1000;
const CHECK_MS = 100;
/** About what Redis keeps for a key, beside its name and its value. */
const KEY_OVERHEAD = 64;
/** A model that is farther than this from the instance's own miss ratio has missed something. */
const MOST_MISMATCH = 0.1;
const KEY = new Int32Array(2);

/** Finds what memory is worth to an instance by listening to its commands, and following them in an LRU model. */
export class MonitorSource implements Source {
  readonly name = 'monitor';
  readonly traffic: Traffic;
  /** Each member's own. MONITOR hears only the primary's. */
  private readonly heard: Traffic[];
  private readonly estimator: Estimator;
  private readonly batch: AccessBatch;
  private readonly stopping = new AbortController();
  private running: Promise<void> | undefined;
  private feed: Feed | undefined;
  private mismatch: string | undefined;
  private isLeased = true;
  private drops = 0;

  private constructor(
    private readonly group: ReplicaGroup,
    private readonly options: MonitorOptions,
    create: EstimatorFactory,
  ) {
    this.traffic = new Traffic(group);
    this.heard = group.members.map((member) => new Traffic(member));
    const usualBytes = (): number => Math.round(bytesPerKey(group.report) ?? 256);
    this.estimator = create({
      policies: [parsePolicy('lru')],
      sizes: [options.budget],
      continuous: true,
      objects: true,
      usualBytes,
    });
    this.batch = new AccessBatch((full) => this.estimator.add(full));
  }

  private get instance(): RedisInstance {
    return this.group.primary;
  }

  static async start(group: ReplicaGroup, options: MonitorOptions): Promise<MonitorSource> {
    const source = new MonitorSource(
      group,
      options,
      await prepareMethod('shards', { maxKeys: options.maxKeys, seed: options.seed }),
    );
    const feed = await source.open();
    if (feed.fault)
      throw new InputError(
        `${group.name}: MONITOR failed (${feed.fault}); ${passingTrouble(feed.fault) ?? 'the user needs INFO, MONITOR and, for --apply, CONFIG SET'}`,
      );
    source.running = source.run(feed);
    return source;
  }

  outlook(): Outlook {
    for (const traffic of [this.traffic, ...this.heard]) traffic.update();
    const own = this.heard[this.group.members.indexOf(this.instance)];
    const { reads, missRatio, counts } = this.traffic;
    const share = reads > 0 ? own.reads / reads : 1;
    const [modelled, blind] = [this.modelled(own), blindOutlook(this.group.report, missRatio, counts.evicted > 0)];
    return (bytes) => {
      const [heard, unheard] = [modelled(bytes), blind(bytes)];
      const end = (i: number): number => share * heard[i] + (1 - share) * unheard[i];
      return [end(0), end(1), end(2)];
    };
  }

  private modelled(traffic: Traffic): Outlook {
    const { estimator } = this;
    const { report } = this.instance;
    this.batch.flush();
    const isEvicting = traffic.counts.evicted > 0;
    const blind = blindOutlook(report, traffic.missRatio, isEvicting);
    if (estimator.accesses < 100) return blind;
    const sizes = estimator.breakpoints?.(this.options.budget) ?? [];
    const curve = missRatioAt(estimator.estimate(sizes)[0]);
    const now = sizeNow(report, isEvicting);
    const at = (bytes: number): number => curve(Math.max(0, bytes - report.overhead));
    const gap = at(isEvicting ? now : this.options.budget) - traffic.missRatio;
    // Keys that were stored before it began look new to the model, which so starts with too many misses.
    const isOff = traffic.reads >= 100 && gap < -MOST_MISMATCH;
    this.mismatch = isOff ? 'it misses much more than its commands explain, so its curve is not trusted' : undefined;
    if (isOff) return blind;
    const noise = Z_90 / Math.sqrt(estimator.accesses);
    // What the model takes for new keys may be hits, at any depth.
    const unexplained = Math.max(0, gap);
    return (bytes) => {
      if (bytes >= now && !isEvicting) return [0, 0, 0];
      const change = (size: number): number => clamp(at(size) - at(now), -traffic.missRatio, 1 - traffic.missRatio);
      const slack = 0.1 * Math.abs(bytes - now);
      const spread = noise * Math.sqrt(Math.abs(change(bytes)));
      return [
        change(bytes + slack) - spread,
        change(bytes),
        Math.min(1 - traffic.missRatio, change(bytes - slack) + spread + unexplained * Math.max(0, 1 - bytes / now)),
      ];
    };
  }

  pinnedBytes(): Banded {
    return pinnedBytes(this.group.report);
  }

  blindSpots(): string[] {
    return [
      this.mismatch ?? [],
      this.group.members.length > 1
        ? "MONITOR does not hear its replicas' reads, so no memory that they may need is taken"
        : [],
      this.isLeased ? [] : "if lpca stalls, MONITOR's backlog grows without bound; allow +wait to prevent that",
    ].flat();
  }

  fade(factor: number): void {
    for (const traffic of [this.traffic, ...this.heard]) traffic.fade(factor);
    this.batch.flush();
    this.estimator.fade(factor);
  }

  /** The model holds at any size. Only the miss ratio that it is set against is out of date. */
  resized(): void {
    for (const traffic of [this.traffic, ...this.heard]) {
      traffic.update();
      traffic.fade(0);
    }
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.feed?.close();
    await this.running;
    this.feed?.close();
  }

  /** MONITOR is dropped once its backlog, or one command, is above this. */
  private threat(): number {
    return threatTo(Math.min(this.instance.limit, this.options.budget));
  }

  /** Starts MONITOR. Where it may, it also queues the end of it behind a wait, so that a stalled lpca is cut off. */
  private async open(): Promise<Feed> {
    const feed = new Feed(this.instance.address, ({ type, text }) => type === '+' && this.hear(text));
    this.feed = feed;
    feed.mostBytes = this.threat();
    if ((await feed.open(false)).type !== '-') this.isLeased = (await feed.ask(['wait', '0', '1'])).type !== '-';
    const { duty, intervalSeconds } = this.options;
    const lease = Math.ceil(duty < 1 ? Math.min(LEASE_MS, 1000 * duty * intervalSeconds) : LEASE_MS);
    feed.send(['monitor'], ...(this.isLeased ? [['wait', '9999', String(lease)], ['quit']] : []));
    const { type, text } = await feed.answer();
    if (type === '-') feed.close(redisFault(new Error(text)));
    return feed;
  }

  private hear(line: string): boolean {
    const command = parseMonitorLine(line);
    if (!command) return false;
    const { seconds, database, words } = command;
    effectsOf(words, seconds, (key, op, valueBytes, ttl) => {
      valueKey(`${database} ${key}`, KEY, 0);
      const flags =
        op === Op.read
          ? 0
          : IGNORED | (op === Op.write ? WRITE : op === Op.delete ? DELETE : op === Op.expire ? RENEWAL : 0);
      // The allocator rounds a value up, by an eighth on average.
      const bytes = valueBytes > 0 ? Math.round(1.125 * valueBytes) + key.length + KEY_OVERHEAD : 0;
      this.batch.pushLiveObject(KEY[0], KEY[1], flags, bytes, ttl, seconds);
    });
    return true;
  }

  private async run(first: Feed): Promise<void> {
    const { options } = this;
    const { signal } = this.stopping;
    const pause = (ms: number): Promise<unknown> => sleep(ms, undefined, { signal }).catch(() => undefined);
    const [period, start] = [1000 * options.intervalSeconds, performance.now()];
    const phase = (): number => ((performance.now() - start) % period) / period;
    for (let feed = first; !signal.aborted; feed = signal.aborted ? feed : await this.open()) {
      const { instance } = this;
      const opened = performance.now();
      while (!feed.fault && phase() < options.duty && instance === this.instance) {
        await Promise.race([pause(CHECK_MS), feed.ended]);
        if (feed.fault) break;
        // The largest buffer is a recent peak, so what the clients hold now must bear it out.
        const before = instance.report.overhead;
        if (!(await instance.refresh())) feed.close('no answer');
        else if (instance.report.largestBuffer > this.threat() && instance.report.overhead > before)
          feed.close(TOO_LARGE);
      }
      feed.close();
      if (feed.fault === TOO_LARGE) {
        const seconds = 10 * 2 ** Math.min(8, this.drops++);
        options.onNotice?.(
          `${instance.name}: MONITOR's buffer threatened its memory, so it is dropped for ${seconds} s`,
        );
        await pause(1000 * seconds);
      } else if (phase() >= options.duty) {
        await pause((1 - phase()) * period);
      } else if (performance.now() - opened < CHECK_MS) {
        await pause(2 * CHECK_MS);
      }
    }
  }
}
