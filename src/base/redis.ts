import { Redis, type RedisOptions } from 'ioredis';
import { codeOf, InputError } from './errors.js';

export interface RedisAddress {
  /** Host and port, or the socket's path. It never holds the password. */
  readonly name: string;
  readonly options: Pick<RedisOptions, 'host' | 'port' | 'path' | 'username' | 'password' | 'db' | 'tls'>;
}

/** Reads `redis://[user:password@]host:port[/db]`, `rediss://…`, `host:port`, or the path of a socket. */
export function parseRedisAddress(text: string): RedisAddress {
  const password = process.env.LPCA_REDIS_PASSWORD;
  if (text.startsWith('/')) return { name: text, options: { path: text, password } };
  try {
    const url = new URL(text.includes('://') ? text : `redis://${text}`);
    // There is no default host: nothing is ever contacted that was not named.
    if (!/^rediss?:$/.test(url.protocol) || !url.hostname || !/^\/?\d*$/.test(url.pathname) || url.search || url.hash)
      throw url;
    const port = Number(url.port || 6379);
    const options = {
      host: url.hostname.replace(/^\[|\]$/g, ''),
      port,
      db: Number(url.pathname.slice(1)),
      username: decodeURIComponent(url.username) || undefined,
      password: decodeURIComponent(url.password) || password,
      tls: url.protocol === 'rediss:' ? {} : undefined,
    };
    return { name: `${url.hostname}:${port}`, options };
  } catch {
    // The text is not repeated, as it may hold a password.
    throw new InputError('a Redis address must look like redis://host:6379, with special characters percent-encoded');
  }
}

/** A word for what went wrong. Redis's own messages can quote a command's arguments, so they are never shown. */
export function redisFault(error: unknown): string {
  const reply = error instanceof Error && /^[A-Z]{3,}\b/.exec(error.message)?.[0];
  return codeOf(error) ?? (reply || 'no answer');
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
    throw new InputError(`${address.name}: cannot connect to Redis (${cause}); check the address and the password`);
  }
}
