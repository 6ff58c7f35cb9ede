import { Feed } from './feed.js';
import type { RedisInstance } from './instance.js';

const SETTING = 'notify-keyspace-events';

const LEASE_MS = '400';
const REST_MS = 20;

/** The letters that the setting lacks. `A` stands for most classes, but not for misses. */
export function missingLetters(setting: string): string {
  return [...'Eem']
    .filter((letter) => !setting.includes(letter) && !(letter === 'e' && setting.includes('A')))
    .join('');
}

/** Turns on the events that are missing. Returns a function that puts the setting back, unless someone else changed it. */
export async function enableEvents(instance: RedisInstance): Promise<(() => Promise<void>) | undefined> {
  const before = await instance.setting(SETTING);
  if (before === undefined || missingLetters(before) === '') return undefined;
  const isSet = await instance.set(SETTING, before + missingLetters(before)).then(
    () => true,
    () => false,
  );
  const after = await instance.setting(SETTING);
  if (!isSet && after === before) return undefined;
  return async () => {
    if ((await instance.setting(SETTING)) === after) await instance.set(SETTING, before);
  };
}

/** Ways to make Redis wait. A replica refuses the first; the second counts as a miss. */
const WAITS = [
  (ms: string) => ['wait', '9999', ms],
  (ms: string) => ['xread', 'block', ms, 'streams', 'lpca:no-such-stream', '$'],
];

/**
 * Hears of evicted and missed keys. The subscription is leased: the command that ends it is sent with the one that
 * starts it, behind a short wait. So if lpca stalls, Redis stops sending by itself.
 */
export class KeyEvents {
  isLeased = false;
  private readonly feed: Feed;
  private isListening = false;

  constructor(
    private readonly instance: RedisInstance,
    listener: (event: 'evicted' | 'keymiss', key: string) => void,
    /** Hears that events were lost between two leases. */
    private readonly onGap: () => void,
  ) {
    this.feed = new Feed(instance.address, ({ type, items }) => {
      if (type !== '>') return false;
      const [kind, channel, key] = items.map((item) => item.text);
      if (kind === 'subscribe') this.isListening = true;
      if (kind === 'message')
        listener(
          channel.endsWith('evicted') ? 'evicted' : 'keymiss',
          `${Number.parseInt(channel.slice(11), 10)} ${key}`,
        );
      return true;
    });
  }

  get isOpen(): boolean {
    return this.isListening && !this.feed.fault;
  }

  async start(): Promise<void> {
    const { feed } = this;
    if (!(await feed.open(true))) return feed.close('refused');
    let wait: (typeof WAITS)[number] | undefined;
    for (const each of WAITS) if (!wait && (await feed.ask(each('1'))).type !== '-') wait = each;
    if (wait === WAITS[1]) this.instance.noteOwn('misses');
    // A subscription is confirmed by messages, so the first answer is either its refusal or that of the command after.
    feed.send(this.subscription(), ...(wait ? [['unsubscribe']] : []), ['hello', '3']);
    if ((await feed.answer()).type === '-') return feed.close('refused');
    this.isLeased = wait !== undefined;
    feed.restMs = REST_MS;
    if (wait) this.renew(wait);
  }

  /** Takes in databases that have gained keys. A lease does so by itself. */
  widen(): void {
    if (this.isOpen && !this.isLeased) this.feed.send(this.subscription());
  }

  close(): void {
    this.feed.close();
  }

  /** The channels are named in full, as Redis would match every event against a pattern. */
  private subscription(): string[] {
    const { report, address } = this.instance;
    const databases = [...new Set([address.options.db ?? 0, ...report.keysIn.keys()])];
    return ['subscribe', ...databases.flatMap((db) => [`__keyevent@${db}__:evicted`, `__keyevent@${db}__:keymiss`])];
  }

  /** One lease always waits behind the one that runs, so that no event falls between them. */
  private async renew(wait: (ms: string) => string[]): Promise<void> {
    const { feed } = this;
    const lease = (): void => feed.send(this.subscription(), wait(LEASE_MS), ['unsubscribe']);
    lease();
    for (let last = performance.now(); !feed.fault; last = performance.now()) {
      lease();
      if (wait === WAITS[1]) this.instance.noteOwn('misses');
      if ((await feed.answer()).type === '-') feed.close('refused');
      if (performance.now() - last > 3 * Number(LEASE_MS)) this.onGap();
    }
  }
}
