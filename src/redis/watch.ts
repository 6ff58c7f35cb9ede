import { setTimeout as sleep } from 'node:timers/promises';
import { missingLetters } from './event-setting.js';
import { TOO_LARGE } from './feed.js';
import { bytesPerKey } from './info.js';
import type { RedisInstance } from './instance.js';
import { KeyDraw } from './key-draw.js';
import type { KeyEvent } from './key-events.js';
import { DENIED, KeyEvents } from './key-events.js';
import { KeyReader } from './key-reader.js';
import { Traffic } from './outlook.js';
import { Panel } from './panel.js';
import { Silence } from './silence.js';

/** The seconds before a subscription is tried again: one that was denied, and one that was too heavy. */
const RETRY_SECONDS: Record<string, number> = { [DENIED]: 30, [TOO_LARGE]: 30 };
const LONG_NAME = 256;

export interface WatchOptions {
  /** The most seconds between two looks at a key. */
  readonly longestWait: number;
  onEvent(event: KeyEvent, name: string): void;
  /** Hears that the instance has reported, a few times a second. */
  onReport(): void;
  /** Whether keys with no TTL are to be ranked by age with the others. */
  ranksAll(): boolean;
}

/** Keeps asking one instance: for its counters, its key events, and a panel of its keys. */
export class Watch {
  readonly traffic: Traffic;
  readonly reader: KeyReader;
  readonly keyDraw: KeyDraw;
  readonly panel: Panel;
  events: KeyEvents | undefined;
  /** `notify-keyspace-events`, if it can be read. */
  setting: string | undefined;
  /** `maxmemory-samples`. */
  samples = 5;
  private readonly silences = { evicted: new Silence(), keymiss: new Silence() };
  private readonly stopping = new AbortController();
  private running: Promise<void> | undefined;
  private lastOpen = Number.NEGATIVE_INFINITY;

  constructor(
    readonly instance: RedisInstance,
    private readonly options: WatchOptions,
  ) {
    this.traffic = new Traffic(instance);
    this.reader = new KeyReader(instance);
    this.keyDraw = new KeyDraw(this.reader);
    this.panel = new Panel(this.reader, this.keyDraw, options.longestWait);
  }

  async start(): Promise<void> {
    this.samples = Number((await this.instance.setting('maxmemory-samples')) ?? 5);
    await this.panel.survey();
    await this.listen();
    this.running = this.run();
  }

  /** Takes in the instance's last report. */
  update(): void {
    const since = this.traffic.update();
    if (!this.events?.isOpen) return;
    this.lastOpen = performance.now();
    this.silences.evicted.expect(since.evicted, performance.now());
    this.silences.keymiss.expect(since.misses, performance.now());
  }

  /** Whether it has a subscription, or lost one to a broken connection. */
  isSubscribed(): boolean {
    return this.events?.isOpen || (this.lastOpen > 0 && !((this.events?.fault ?? '') in RETRY_SECONDS));
  }

  /** Whether the events are sent. Where the setting cannot be read, only their silence tells. */
  isSending(): boolean {
    if (this.setting !== undefined) return missingLetters(this.setting) === '';
    return !Object.values(this.silences).some((silence) => silence.isTooLong(performance.now()));
  }

  hearsEvents(): boolean {
    return this.isSubscribed() && this.isSending();
  }

  /** If CONFIG GET fails after it has worked, the last value is kept. */
  async readSetting(): Promise<void> {
    if (this.setting !== undefined || !this.events)
      this.setting = (await this.instance.setting('notify-keyspace-events')) ?? this.setting;
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.events?.close();
    await this.running;
    this.events?.close();
  }

  private async listen(): Promise<void> {
    await this.readSetting();
    this.events = new KeyEvents(this.instance, (event, name) => {
      this.silences[event].hear(performance.now());
      this.options.onEvent(event, name);
    });
    if (this.isMostlyNames()) this.events.close(TOO_LARGE);
    else await this.events.start();
  }

  /**
   * Where keys are little but long names, the event for an evicted one takes nearly the memory that it freed. Each
   * command of a pipeline then evicts more, up to the last key.
   */
  private isMostlyNames(): boolean {
    const { usualName } = this.keyDraw;
    return usualName > LONG_NAME && usualName > (bytesPerKey(this.instance.report) ?? Number.POSITIVE_INFINITY) / 2;
  }

  private async run(): Promise<void> {
    const { instance, options } = this;
    const { signal } = this.stopping;
    const pause = (ms: number): Promise<unknown> => sleep(ms, undefined, { signal }).catch(() => undefined);
    for (let closedFor = 0; !signal.aborted; ) {
      const isUp = await instance.refresh();
      // Idle times are whole seconds, so the keys are looked at midway through each of Redis's.
      await pause(isUp ? 1000 * ((1.55 - (instance.report.time % 1)) % 1) : 300);
      if (signal.aborted || !isUp) continue;
      closedFor = this.events?.isOpen ? 0 : closedFor + 1;
      if (closedFor > (RETRY_SECONDS[this.events?.fault ?? ''] ?? 0)) {
        closedFor = 0;
        await this.listen();
      } else await this.readSetting();
      if (this.events?.isOpen && this.isMostlyNames()) this.events.close(TOO_LARGE);
      this.events?.widen();
      await this.panel.step(options.ranksAll());
      for (let part = 0; part < 2 && !signal.aborted && (await instance.refresh()); part++) {
        options.onReport();
        await pause(350);
      }
    }
  }
}
