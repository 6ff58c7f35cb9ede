import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { HABITS } from '../../bench/redis-habits.mjs';
import { Random } from '../../src/base/random.js';
import { eventually, launch, start } from './cli.js';
import { scratch } from './environment.js';

const folder = scratch();
const running = new AsyncLocalStorage();

export const MIB = 2 ** 20;
export const EVENTS = { 'notify-keyspace-events': 'Eem' };

/** A test that mostly waits on real servers, and so runs beside others of its kind. */
export function together(name, work) {
  test.concurrent(name, (context) => running.run(context, work));
}

export function afterTest(work) {
  (running.getStore()?.onTestFinished ?? onTestFinished)(work);
}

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
  const files = { dir: folder(), dbfilename: `${port}.rdb`, save: '', 'repl-diskless-sync-delay': 0 };
  const all = { bind: '127.0.0.1', ...files, 'maxmemory-policy': 'allkeys-lru', ...settings, port };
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
  afterTest(stop);
  const stat = async (name) => Number(new RegExp(`^${name}:(\\d+)`, 'm').exec(await client.info())[1]);
  return { port, url: `redis://127.0.0.1:${port}`, client, stop, stat };
}

export const limitsOf = (servers) => Promise.all(servers.map((server) => server.stat('maxmemory')));

export const urlsOf = (servers) => servers.map((server) => server.url);
export const withLimits = (...mebibytes) => Promise.all(mebibytes.map((each) => startRedis({ maxmemory: each * MIB })));
export const plans = (controller, count) => () => controller.lines().length >= count;
export const fill = ({ client }, count, prefix = 'old', ...options) =>
  client
    .pipeline(Array.from({ length: count }, (_, i) => ['set', `${prefix}:${i}`, 'v'.repeat(4000), ...options]))
    .exec();

/** Starts a replica, and waits until it is fed. */
export async function startReplica(primary, settings = {}) {
  const replica = await startRedis({ replicaof: ['127.0.0.1', primary.port], ...settings });
  await eventually(async () => /master_link_status:up/.test(await replica.client.info()), 'the replica');
  // The stream of writes starts with the replica's first acknowledgement.
  await primary.client.publish('fed', '');
  await primary.client.wait(1, 5000);
  return replica;
}

export function startControl(urls, budget, ...flags) {
  const run = start(['control', ...urls, '--budget', budget, '--interval', '300ms', '--json', ...flags]);
  afterTest(() => run.child.kill('SIGKILL'));
  return run;
}

/** Inspects each address, or list of them, while the loads run. */
export async function inspected(urls, loads, seconds, ms = 10) {
  const runs = urls.map((url) => start(['inspect', url, '--for', `${seconds}s`, '--json'].flat()));
  await drive(loads, () => runs.every((run) => run.code !== undefined), ms);
  for (const run of runs) expect(run.code, run.stderr).toBe(0);
  return runs.flatMap((run) => run.lines());
}

/** A synthetic load with one of the benchmark's habits, on keys that grow rarer by a power of their number. */
export function habitual({ client }, { habit, keys, batch = 40, power = 2 }) {
  const random = new Random(keys);
  const object = ['v'.repeat(4000)];
  const name = () => `key:${Math.floor(keys * random.next() ** power)}`;
  return () => HABITS[habit](client, [...new Set(Array.from({ length: batch }, name))], () => object);
}

export async function missRatioOf({ stat }) {
  const [hits, misses] = [await stat('keyspace_hits'), await stat('keyspace_misses')];
  return misses / (hits + misses);
}

/** Over all of the loads' reads. */
export const missRatioOver = (loads) =>
  loads.reduce((total, { misses }) => total + misses, 0) / loads.reduce((total, { reads }) => total + reads, 0);

/** A synthetic load. Each call reads a batch of uniformly drawn keys, stores those that it missed, and counts both. */
export function cacheAside({ client }, { keys, batch = 50, bytes = 4000, ttlMs = 0, reader = client, prefix = 'key' }) {
  const random = new Random(keys);
  const value = 'v'.repeat(bytes);
  async function step() {
    const names = [...new Set(Array.from({ length: batch }, () => `${prefix}:${random.below(keys)}`))];
    const values = await reader.mget(names);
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
  for (const end = Date.now() + 120_000; !(await condition()); ) {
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
  afterTest(() => listener.close());
  return `redis://127.0.0.1:${port}`;
}

/** Adds a user with these ACL rules, and gives its address. */
export async function urlAs(server, rules) {
  await server.client.acl('SETUSER', 'limited', 'on', '>word', ...rules.split(' '));
  return server.url.replace('//', '//limited:word@');
}
