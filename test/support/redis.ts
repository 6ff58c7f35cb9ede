import { once } from 'node:events';
import { createServer } from 'node:net';
import { Redis } from 'ioredis';
import { onTestFinished } from 'vitest';
import { eventually, launch } from './cli.js';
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
    Object.entries(all).flatMap(([name, value]) => [`--${name}`, value]),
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
