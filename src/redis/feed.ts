import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { RedisAddress } from '../base/redis.js';
import { redisFault } from '../base/redis.js';
import { TIMEOUT_MS } from './instance.js';

/** After a read of more than this, the next follows at once. */
const TRICKLE_BYTES = 1 << 14;

/** A reply in Latin-1, a character to a byte. `type` is RESP's first byte. */
export interface Reply {
  readonly type: string;
  readonly text: string;
  readonly items: readonly Reply[];
}

const OK: Reply = { type: '+', text: 'OK', items: [] };

/** The reply that starts at `start`, and where it ends; undefined if it is not all there. */
function parse(data: string, start: number): [Reply, number] | undefined {
  const lineEnd = data.indexOf('\r\n', start);
  if (lineEnd < 0) return undefined;
  const [type, line] = [data[start], data.slice(start + 1, lineEnd)];
  let end = lineEnd + 2;
  if ('$=!'.includes(type) && line !== '-1') {
    const stop = end + Number(line);
    return stop + 2 <= data.length ? [{ type, text: data.slice(end, stop), items: [] }, stop + 2] : undefined;
  }
  const items: Reply[] = [];
  for (let left = '*>~%'.includes(type) ? Number(line) * (type === '%' ? 2 : 1) : 0; left > 0; left--) {
    const item = parse(data, end);
    if (!item) return undefined;
    items.push(item[0]);
    end = item[1];
  }
  return [{ type, text: line, items }, end];
}

/**
 * A connection on which Redis sends without being asked. What lpca has not read waits in Redis's memory, and evicts
 * keys. So this reads the socket itself: it must queue commands behind a blocking one, which a client library keeps
 * a subscriber from doing, and must see a huge message coming before it has all of it.
 */
export class Feed {
  /** Why it ended, once it has. */
  fault: string | undefined;
  /** A message longer than this ends the connection. */
  mostBytes = 1 << 20;
  /** How long it leaves a trickle of messages to gather. Waking a reader for each costs Redis more than sending it. */
  restMs = 0;
  readonly ended: Promise<unknown>;
  private readonly socket: Socket;
  private data = '';
  private readonly waiting: ((reply: Reply) => void)[] = [];

  /** `take` returns whether a reply was a message, and not the answer to a command. */
  constructor(
    private readonly address: RedisAddress,
    private readonly take: (reply: Reply) => boolean,
  ) {
    const { host, port = 0, path, tls } = address.options;
    const buffer = Buffer.allocUnsafe(1 << 16);
    const onread = { buffer, callback: (bytes: number): boolean => this.read(buffer.toString('latin1', 0, bytes)) };
    const target = { host, port, onread };
    this.socket = path ? connect({ path, onread }) : tls ? connectTls({ ...target, ...tls }) : connect(target);
    this.ended = new Promise((resolve) => this.socket.once('close', resolve));
    this.socket.setNoDelay();
    this.socket.on('error', (error) => this.close(redisFault(error))).on('close', () => this.close('closed'));
  }

  /** Signs in; with `resp3`, in the protocol that lets a subscriber send any command. Returns the last reply. */
  async open(resp3: boolean): Promise<Reply> {
    const { username, password } = this.address.options;
    const signedIn = password ? await this.ask(['auth', ...(username ? [username] : []), password]) : OK;
    return resp3 && signedIn.type !== '-' ? this.ask(['hello', '3']) : signedIn;
  }

  /** Sends commands whose answers, if they have any, `take` deals with. */
  send(...commands: (readonly string[])[]): void {
    const encoded = commands.map(
      (words) => `*${words.length}\r\n${words.map((word) => `$${Buffer.byteLength(word)}\r\n${word}\r\n`).join('')}`,
    );
    if (!this.fault) this.socket.write(encoded.join(''));
  }

  /** The next reply that is no message. If the connection ends or falls silent first, that is an error reply. */
  answer(): Promise<Reply> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.close('no answer'), 5 * TIMEOUT_MS);
      this.waiting.push((reply) => {
        clearTimeout(timer);
        resolve(reply);
      });
      if (this.fault) this.close(this.fault);
    });
  }

  ask(command: readonly string[]): Promise<Reply> {
    this.send(command);
    return this.answer();
  }

  close(fault = 'closed'): void {
    this.fault ??= fault;
    this.socket.destroy();
    for (const resolve of this.waiting.splice(0)) resolve({ type: '-', text: this.fault, items: [] });
  }

  /** Returns whether to read on at once. */
  private read(text: string): boolean {
    this.data += text;
    let at = 0;
    for (let next = parse(this.data, at); next && !this.fault; next = parse(this.data, at)) {
      at = next[1];
      if (!this.take(next[0])) this.waiting.shift()?.(next[0]);
    }
    this.data = this.data.slice(at);
    if (this.data.length > this.mostBytes) this.close(TOO_LARGE);
    if (this.restMs === 0 || text.length > TRICKLE_BYTES) return true;
    setTimeout(() => this.socket.resume(), this.restMs);
    return false;
  }
}

export const TOO_LARGE = 'a huge message';

/** The most of an instance's memory that a feed may hold, given its limit. */
export function threatTo(limit: number): number {
  return Math.max(1 << 18, 0.02 * limit);
}
