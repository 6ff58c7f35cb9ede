// Redis servers of the benchmark's own, on Unix sockets, and synthetic cache-aside loads for them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { Random } from '../dist/base/random.js';
import { blockSource } from '../dist/trace/synthetic/patterns.js';
import { LPCA, scratch } from './measure.mjs';
import { HABITS } from './redis-habits.mjs';

let started = 0;
process.setMaxListeners(0);

export async function startServer(settings) {
  const path = scratch(`redis-${started++}.sock`);
  const files = { dir: scratch(''), dbfilename: `${started}.rdb`, save: '' };
  const all = {
    port: 0,
    bind: '127.0.0.1',
    unixsocket: path,
    ...files,
    'maxmemory-policy': 'allkeys-lru',
    ...settings,
  };
  const server = spawn(
    'redis-server',
    Object.entries(all).flatMap(([name, value]) => [`--${name}`, value].flat()),
    { stdio: 'ignore' },
  );
  process.once('exit', () => server.kill());
  await sleep(300);
  const client = new Redis({ path });
  async function stats(...names) {
    const info = await client.info();
    return names.map((name) => Number(new RegExp(`^${name}:([\\d.]+)`, 'm').exec(info)[1]));
  }
  function stop() {
    client.disconnect();
    server.kill();
  }
  const counts = () => stats('keyspace_hits', 'keyspace_misses');
  return { path, client, stats, counts, stop, misses: 0 };
}

const FILLER = Buffer.alloc(1 << 17);

/** Each gives the next key; and for a key, its value and its TTL in ms, or nothing if it is never stored. */
export function loadOf(
  { pattern, habit = 'plain', ttlShare = 0, ttlMs = [5000, 40_000], unstoredShare = 0 },
  seed = 1,
) {
  const source = blockSource(pattern, new Random(seed));
  return {
    use: HABITS[habit],
    next: () => `key:${source()}`,
    objectOf(key) {
      const random = new Random(Number(key.slice(4)), seed);
      if (random.next() < unstoredShare) return undefined;
      return [
        FILLER.subarray(0, Math.round(random.logBetween(40, 3600))),
        random.next() < ttlShare ? Math.round(random.logBetween(...ttlMs)) : 0,
      ];
    },
  };
}

/**
 * Sends the same requests to each of the servers, `perSecond` of them, until the promise settles. Each one's `misses`
 * counts the keys that it lacked.
 */
export async function drive(servers, load, perSecond, until) {
  let isOver = false;
  until.finally(() => {
    isOver = true;
  });
  for (let due = performance.now(); !isOver; due += 20) {
    const keys = [...new Set(Array.from({ length: perSecond / 50 }, load.next))];
    await Promise.all(
      servers.map((server) =>
        load.use(server.client, keys, (key) => {
          server.misses++;
          return load.objectOf(key);
        }),
      ),
    );
    await sleep(Math.max(0, due + 20 - performance.now()));
  }
}

/** Starts lpca. Its `ended` gives the JSON lines that it printed. */
export function startLpca(...args) {
  const child = spawn(LPCA[0], [LPCA[1], ...args.map(String), '--json'], { stdio: ['ignore', 'pipe', 'inherit'] });
  let output = '';
  child.stdout.on('data', (text) => {
    output += text;
  });
  return {
    child,
    ended: once(child, 'close').then(() =>
      output
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ),
  };
}
