import { isDenial } from '../base/redis.js';
import { clamp } from '../base/statistics.js';
import type { Reply } from './feed.js';
import { Feed, TOO_LARGE, threatTo } from './feed.js';
import type { RedisInstance } from './instance.js';

export type KeyEvent = 'evicted' | 'keymiss';

const LEASE_MS = 400;
const SHORTEST_LEASE_MS = 50;
const REST_MS = 20;
/** What a message takes beside its key; and what the kernel holds for a socket, outside Redis's memory. */
const MESSAGE_BYTES = 60;
const SOCKET_BYTES = 1 << 19;
const NO_STREAM = 'lpca:no-such-stream';
/** A node of a cluster serves only some names, so this many are tried. */
const STREAM_NAMES = 300;

/** Why a subscription has ended, where trying again soon is no use. */
export const DENIED = 'denied';

/**
 * Hears of evicted and missed keys. The subscription is leased: the command that ends it is sent with the one that
 * starts it, behind a short wait. So if lpca stalls, Redis stops sending by itself.
 */
export class KeyEvents {
  isLeased = false;
  private readonly feed: Feed;
  private isListening = false;
  private heardBytes = 0;

  constructor(
    private readonly instance: RedisInstance,
    listener: (event: KeyEvent, key: string) => void,
  ) {
    this.feed = new Feed(instance.address, ({ type, items }) => {
      if (type !== '>') return false;
      const [kind, channel, key] = items.map((item) => item.text);
      if (kind === 'subscribe') this.isListening = true;
      if (kind !== 'message' || key.startsWith(NO_STREAM)) return true;
      this.heardBytes += MESSAGE_BYTES + key.length;
      listener(channel.endsWith('evicted') ? 'evicted' : 'keymiss', `${Number.parseInt(channel.slice(11), 10)} ${key}`);
      return true;
    });
  }

  get isOpen(): boolean {
    return this.isListening && !this.feed.fault;
  }

  /** Why it ended, once it has: `DENIED`, `TOO_LARGE`, or an error. */
  get fault(): string | undefined {
    return this.feed.fault;
  }

  async start(): Promise<void> {
    const { feed } = this;
    const opened = await feed.open(true);
    if (opened.type === '-') return this.end(opened);
    const wait = await this.findWait();
    // A subscription is confirmed by messages, so the first answer is either its refusal or that of the command after.
    feed.send(this.subscription(), ...(wait ? [['unsubscribe']] : []), ['hello', '3']);
    const answer = await feed.answer();
    if (answer.type === '-') return this.end(answer);
    this.isLeased = wait !== undefined;
    feed.restMs = REST_MS;
    if (wait) this.renew(wait);
  }

  /** Takes in databases that have gained keys. A lease does so by itself. */
  widen(): void {
    if (this.isOpen && !this.isLeased) this.feed.send(this.subscription());
  }

  close(fault?: string): void {
    this.feed.close(fault);
  }

  private end({ text }: Reply): void {
    this.feed.close(isDenial(new Error(text)) || text.startsWith('NOPROTO') ? DENIED : 'interrupted');
  }

  /** A way to make Redis wait, if the user has one. A replica refuses WAIT, and reading a stream counts as a miss. */
  private async findWait(): Promise<((ms: number) => string[]) | undefined> {
    const { feed, instance } = this;
    const wait = (ms: number): string[] => ['wait', '9999', String(ms)];
    let reply = await feed.ask(wait(1));
    if (reply.type !== '-') return wait;
    if (instance.report.mode === 'cluster') await feed.ask(['readonly']);
    for (let i = 0; i === 0 || (i < STREAM_NAMES && reply.text.startsWith('MOVED')); i++) {
      const read = (ms: number): string[] => ['xread', 'block', String(ms), 'streams', `${NO_STREAM}:${i}`, '$'];
      reply = await feed.ask(read(1));
      if (reply.type === '-') continue;
      instance.noteStreamRead();
      return (ms) => {
        instance.noteStreamRead();
        return read(ms);
      };
    }
    // A server that is busy or loading has denied nothing, so its error must not turn the leases off.
    if (/^(BUSY|LOADING|MASTERDOWN|CLUSTERDOWN)/.test(reply.text)) this.end(reply);
    return undefined;
  }

  /** The channels are named in full, as Redis would match every event against a pattern. */
  private subscription(): string[] {
    const { report, address } = this.instance;
    const databases = [...new Set([address.options.db ?? 0, ...report.databases.keys()])];
    return ['subscribe', ...databases.flatMap((db) => [`__keyevent@${db}__:evicted`, `__keyevent@${db}__:keymiss`])];
  }

  /**
   * A lease is a SUBSCRIBE, a blocking wait and an UNSUBSCRIBE, sent together, so that it ends even if lpca stalls.
   * The next one is always queued behind it, so that no event falls between them. If lpca stalls, the events of
   * both stay in Redis's memory. So leases start short, and are only as long as makes that harmless.
   */
  private async renew(wait: (ms: number) => string[]): Promise<void> {
    const { feed } = this;
    const lease = (ms: number): void => feed.send(this.subscription(), wait(Math.round(ms)), ['unsubscribe']);
    let [safeMs, bytesPerMs, last] = [SHORTEST_LEASE_MS, 0, performance.now()];
    lease(safeMs);
    while (!feed.fault) {
      lease(clamp(safeMs, SHORTEST_LEASE_MS, LEASE_MS));
      const answer = await feed.answer();
      if (answer.type === '-') return this.end(answer);
      const [now, bytes] = [performance.now(), this.heardBytes];
      // About the last second counts, so that one burst does not end the watch.
      bytesPerMs = (1000 * bytesPerMs + bytes) / (1000 + now - last);
      const room = threatTo(this.instance.limit) + SOCKET_BYTES;
      safeMs = Math.min(2 * safeMs, room / (2 * Math.max(bytesPerMs, bytes / Math.max(now - last, SHORTEST_LEASE_MS))));
      safeMs = clamp(safeMs, SHORTEST_LEASE_MS / 2, LEASE_MS);
      feed.restMs = safeMs < LEASE_MS / 2 ? 0 : REST_MS;
      [last, this.heardBytes] = [now, 0];
      if (2 * SHORTEST_LEASE_MS * bytesPerMs > room) feed.close(TOO_LARGE);
    }
  }
}
