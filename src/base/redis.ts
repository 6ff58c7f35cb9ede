import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { type ConnectionOptions, createSecureContext } from 'node:tls';
import { Redis, type RedisOptions } from 'ioredis';
import { codeOf, fileError, InputError } from './errors.js';

export interface RedisAddress {
  /** Host and port, or the socket's path. It never holds the password. */
  readonly name: string;
  /** The address without its credentials and files. */
  readonly url: string;
  readonly options: Pick<RedisOptions, 'host' | 'port' | 'path' | 'username' | 'password' | 'db'> & {
    tls?: ConnectionOptions;
  };
}

/** What `?ca=FILE&cert=FILE&key=FILE&servername=NAME` asks for. The server's name is its host's, unless given. */
function tlsOptions(host: string, query: URLSearchParams): ConnectionOptions {
  if ([...query.keys()].some((name) => !['ca', 'cert', 'key', 'servername'].includes(name)))
    throw new InputError('a rediss:// address takes only ca, cert, key and servername');
  if (query.has('cert') !== query.has('key')) throw new InputError('a client certificate needs both cert and key');
  const [ca, cert, key] = ['ca', 'cert', 'key'].map((name) => {
    try {
      return query.has(name) ? readFileSync(query.get(name) as string) : undefined;
    } catch (error) {
      throw fileError(`the address's ${name}`, error);
    }
  });
  try {
    return {
      secureContext: createSecureContext({ ca, cert, key }),
      servername: query.get('servername') ?? (isIP(host) ? undefined : host),
    };
  } catch (error) {
    throw new InputError(`the address's cert and key must be a pair, in PEM with no passphrase (${codeOf(error)})`);
  }
}

/** Reads `redis://[user:password@]host:port[/db]`, `rediss://…`, `host:port`, or the path of a socket. */
export function parseRedisAddress(text: string): RedisAddress {
  const password = process.env.LPCA_REDIS_PASSWORD;
  if (text.startsWith('/')) return { name: text, url: text, options: { path: text, password } };
  try {
    const url = new URL(text.includes('://') ? text : `redis://${text}`);
    // There is no default host: nothing is ever contacted that was not named.
    if (!/^rediss?:$/.test(url.protocol) || !url.hostname || !/^\/?\d*$/.test(url.pathname) || url.hash) throw url;
    const isTls = url.protocol === 'rediss:';
    if (url.search && !isTls) throw url;
    const host = url.hostname.replace(/^\[|\]$/g, '');
    const port = Number(url.port || 6379);
    const options = {
      host,
      port,
      db: Number(url.pathname.slice(1)),
      username: decodeURIComponent(url.username) || undefined,
      password: decodeURIComponent(url.password) || password,
      tls: isTls ? tlsOptions(host, url.searchParams) : undefined,
    };
    const name = `${url.hostname}:${port}`;
    return { name, url: `${url.protocol}//${name}${options.db ? `/${options.db}` : ''}`, options };
  } catch (error) {
    if (error instanceof InputError) throw error;
    // The text is not repeated, as it may hold a password.
    throw new InputError('a Redis address must look like redis://host:6379, with special characters percent-encoded');
  }
}

/** A word for what went wrong. Redis's own messages can quote a command's arguments, so they are never shown. */
export function redisFault(error: unknown): string {
  const reply = error instanceof Error && /^[A-Z]{3,}\b/.exec(error.message)?.[0];
  return codeOf(error) ?? (reply || 'no answer');
}

const PASSING_TROUBLES: Record<string, string> = {
  BUSY: 'it is running a long script; try again when that has ended',
  LOADING: 'it is loading its data; try again when it has done so',
  MASTERDOWN: 'it has lost its primary; try again when it has one',
};

/** What to do about a fault that is the server's state, and no mistake of the user's. */
export function passingTrouble(fault: string): string | undefined {
  return PASSING_TROUBLES[fault];
}

/** Connects, or says why not. If the server goes away later, the client keeps trying to return to it. */
export async function connectRedis(address: RedisAddress, options: RedisOptions = {}): Promise<Redis> {
  const retryStrategy = (attempt: number): number => Math.min(100 * attempt, 1000);
  const client = new Redis({ ...address.options, ...options, lazyConnect: true, connectTimeout: 5000, retryStrategy });
  let fault: unknown;
  client.on('error', (error) => {
    fault ??= error;
  });
  try {
    await client.connect();
    return client;
  } catch (error) {
    client.disconnect();
    const cause = redisFault(fault ?? error);
    const remedy =
      passingTrouble(cause) ?? `check the address${address.options.tls ? ', its certificates' : ''} and the password`;
    throw new InputError(`${address.name}: cannot connect to Redis (${cause}); ${remedy}`);
  }
}

/** Whether Redis answered with an error, so that the command surely did not run. */
export function isRefusal(error: unknown): boolean {
  return error instanceof Error && error.name === 'ReplyError';
}

/** Whether an error reply means that the user may never run the command, as against MOVED, BUSY or LOADING. */
export function isDenial(reply: unknown): boolean {
  return (
    reply instanceof Error &&
    /^(NOPERM|ERR .*(unknown|not allowed|disabled|not supported|unsupported))/i.test(reply.message)
  );
}
