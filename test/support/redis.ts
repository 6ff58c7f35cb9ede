import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { onTestFinished } from 'vitest';
import { Random } from '../../src/base/random.js';
import { eventually, launch, start } from './cli.js';
import { scratch } from './environment.js';

const folder = scratch();

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts a Redis server on loopback, for the length of one test. */
export async function startRedis(settings = {}) {
  const port = settings.port ?? (await freePort());
  const all = { bind: '127.0.0.1', save: '', dir: folder(), 'maxmemory-policy': 'allkeys-lru', ...settings, port };
  const server = launch(
    'redis-server',
    Object.entries(all).flatMap(([name, value]) => [`--${name}`, value].flat()),
  );
  await eventually(() => /Ready to accept/.test(server.stdout), 'redis-server');
  const client = new Redis({ host: '127.0.0.1', port, password: settings.requirepass, retryStrategy: null });
  client.on('error', () => undefined);
  async function stop() {
    client.disconnect();
    server.child.kill('SIGKILL');
    await server.ended;
  }
  onTestFinished(stop);
  const stat = async (name) => Number(new RegExp(`^${name}:(\\d+)`, 'm').exec(await client.info())[1]);
  return { port, url: `redis://127.0.0.1:${port}`, client, stop, stat };
}

export const limitsOf = (servers) => Promise.all(servers.map((server) => server.stat('maxmemory')));

export const startControl = (urls, budget, ...flags) =>
  start(['control', ...urls, '--budget', budget, '--interval', '300ms', '--json', ...flags]);

/** A synthetic load. Each call reads a batch of uniformly drawn keys, stores those that it missed, and counts both. */
export function cacheAside({ client }, { keys, batch = 50, bytes = 4000, ttlMs = 0 }) {
  const random = new Random(keys);
  const value = 'v'.repeat(bytes);
  async function step() {
    const names = [...new Set(Array.from({ length: batch }, () => `key:${random.below(keys)}`))];
    const values = await client.mget(names);
    const missed = names.filter((_, i) => values[i] === null);
    const replies = await client
      .pipeline(missed.map((key) => ['set', key, value, ...(ttlMs ? ['PX', ttlMs] : [])]))
      .exec();
    step.reads += names.length;
    step.misses += missed.length;
    step.failures += replies.filter(([error]) => error).length;
  }
  return Object.assign(step, { reads: 0, misses: 0, failures: 0 });
}

/** Runs the loads in step, about every `ms`, until the condition holds. */
export async function drive(loads, condition, ms = 10) {
  for (const end = Date.now() + 60_000; !(await condition()); ) {
    if (Date.now() > end) throw new Error('gave up driving the load');
    await Promise.all([sleep(ms), ...loads.map((step) => step())]);
  }
}

/** Passes a connection on to a server, and shows `look` what the client sends before the server gets it. */
export async function relay(server, look) {
  const port = await freePort();
  const listener = createServer((client) => {
    const upstream = connect(server.port, '127.0.0.1');
    for (const socket of [client, upstream]) socket.on('error', () => undefined);
    client.on('data', (data) => look(data.toString()) && upstream.write(data)).on('close', () => upstream.end());
    upstream.pipe(client);
  }).listen(port, '127.0.0.1');
  onTestFinished(() => listener.close());
  return `redis://127.0.0.1:${port}`;
}

/** Adds a user with these ACL rules, and gives its address. */
export async function urlAs(server, rules) {
  await server.client.acl('SETUSER', 'limited', 'on', '>word', ...rules.split(' '));
  return server.url.replace('//', '//limited:word@');
}
