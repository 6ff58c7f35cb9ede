// The slowest PING of a Redis server through a failover and a mass expiry, with `lpca inspect` and without.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { medians, report, run } from '../measure.mjs';
import { startLpca, startServer } from '../redis-load.mjs';

const KEYS = 1_000_000;
const EXPIRE_ALL = `for i = 0, ${KEYS - 1} do redis.call('set', 'key:' .. i, 'v', 'pxat', ARGV[1]) end`;

async function onLoopback() {
  const listener = createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address();
  await once(listener.close(), 'close');
  return { port, ...(await startServer({ port, 'notify-keyspace-events': 'Eem', 'repl-diskless-sync-delay': 0 })) };
}

/** Each prepares a server whose keys all expire at a given time, and returns what happens then. */
const EVENTS = {
  async 'a million keys expire together'() {
    return { others: [], happen: () => sleep(4000) };
  },
  async 'a failover as they expire'(primary) {
    const replica = await onLoopback();
    await replica.client.replicaof('127.0.0.1', primary.port);
    while (!/master_link_status:up/.test(await replica.client.info())) await sleep(50);
    async function happen() {
      // The replica lags, so writes stay paused for three seconds.
      await replica.client.client('PAUSE', 3000, 'ALL');
      await primary.client.set('last', 'write', 'PX', 1);
      await primary.client.failover();
      await sleep(4000);
    }
    return { others: [replica], happen };
  },
};

async function slowestPing(prepare, isInspected) {
  const server = await onLoopback();
  const { others, happen } = await prepare(server);
  const deadline = Date.now() + 6000;
  await server.client.eval(EXPIRE_ALL, 0, deadline);
  const lpca = isInspected && startLpca('inspect', server.path, '--for', '1h');
  const reads = setInterval(() => server.client.get('absent').catch(() => undefined), 10);
  await sleep(deadline - 300 - Date.now());
  const pinger = server.client.duplicate();
  await pinger.ping();
  let [slowest, isOver] = [0, false];
  for (happen().then(() => (isOver = true)); !isOver; await sleep(1)) {
    const start = performance.now();
    await pinger.ping();
    slowest = Math.max(slowest, performance.now() - start);
  }
  clearInterval(reads);
  pinger.disconnect();
  if (lpca && !/cmdstat_scan/.test(await server.client.info('commandstats'))) throw new Error('it drew no keys');
  if (lpca) await (lpca.child.kill() && lpca.ended);
  for (const each of [server, ...others]) each.stop();
  return slowest;
}

export default async function () {
  run(['redis-server', '--version']);
  for (const [name, prepare] of Object.entries(EVENTS)) {
    const [watched, alone] = await medians(3, ...[true, false].map((side) => () => slowestPing(prepare, side)));
    report(`${name}: ms more for the slowest PING`, watched - alone, { most: 20 }, [watched, 'against', alone]);
  }
}
