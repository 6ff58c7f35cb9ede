// The logs of real servers, held against the synthetic load that they were sent.

import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, test } from 'vitest';
import { sum } from '../../src/base/statistics.js';
import { traceStats } from '../../src/index.js';
import { eventually, json } from '../support/cli.js';
import { findProgram } from '../support/environment.js';
import { stats, zipf } from '../support/traces.js';
import {
  send,
  startCaddy,
  startHaproxy,
  startMemcached,
  startNginx,
  startOrigin,
  startSquid,
  startVarnish,
} from '../support/web-servers.js';

const bytesOf = (url) => 500 + 37 * Number(/\d+/.exec(url));
const answer = (url) => ({
  bytes: bytesOf(url),
  status: url.startsWith('/gone') ? 404 : 200,
  cacheControl: url.startsWith('/account') ? 'private' : undefined,
});
const urlOf = (id) => [`/static/${id}.css`, `/list?page=${id}&q=a%20b`, `/img/${id}.png`, `/account/${id}`][id % 4];

/** Reads of objects on two sites, with rows that must not count among them. */
function loadOn(sites) {
  const reads = zipf(120, 400).map((id, i) => ({ site: sites[i % 3 === 0 ? sites.length - 1 : 0], url: urlOf(id) }));
  const others = [
    { method: 'POST', site: sites[0], url: '/cart/1' },
    { site: sites[0], url: '/gone/1' },
  ];
  const objects = new Map(reads.map(({ site, url }) => [site + url, bytesOf(url)]));
  return {
    requests: reads.flatMap((read, i) => (i % 20 === 0 ? [read, others[(i / 20) % 2]] : read)),
    counts: { accesses: reads.length, distinct: objects.size },
    footprintBytes: sum(objects.values()),
  };
}
const LOAD = loadOn(['a.example', 'b.example']);

/** The share of the reads that reached the origin. */
const missRatioAt = ({ requests }) =>
  requests.filter(({ method, url }) => method === 'GET' && !url.startsWith('/gone')).length / LOAD.counts.accesses;

/** For a server that counts the headers among the bytes. */
function expectLoad(found, origin, system) {
  expect(found).toMatchObject({ ...LOAD.counts, system, observedMissRatio: missRatioAt(origin) });
  expect((found.footprintBytes - LOAD.footprintBytes) / found.distinct).toSatisfy((more) => more > 50 && more < 500);
}

describe.runIf(findProgram('nginx'))('nginx', () => {
  test('one load gives one curve from Combined, JSON and a custom format', async () => {
    const custom = `'$msec|$request_length|$upstream_cache_status|$status|$request_time|'
      '$request_method $scheme://$host$uri$is_args$args|$body_bytes_sent|$http_user_agent'`;
    const fields = 'request_time request_length time_iso8601 remote_addr request_method uri request_uri status';
    const pairs = `${fields} bytes_sent body_bytes_sent upstream_cache_status`.replace(/\w+/g, '"$&":"$$$&"');
    const origin = await startOrigin(answer);
    const nginx = await startNginx(origin, {
      combined: '',
      json: `escape=json '{${pairs.replaceAll(' ', ',')}}'`,
      custom,
    });
    const { requests, counts, footprintBytes } = loadOn(['a.example']);
    // Parts and confirmations come before the whole objects, and must not size them.
    const early = [{ range: 'bytes=0-9' }, { 'if-none-match': '"1"' }].map((headers, i) => ({
      ...requests.filter(({ url }) => url.startsWith('/img'))[i],
      headers,
    }));
    const answers = await send(nginx.port, [...early, ...requests]);
    expect(answers.slice(0, 2).map(({ status }) => status)).toEqual([206, 304]);

    const curves = [];
    for (const [name, ...flags] of [
      ['combined'],
      ['json'],
      ['custom', '--log-format', `log_format custom ${custom};`],
    ]) {
      const path = await nginx.log(name, answers.length);
      const [found] = await json(['stats', path, ...flags]);
      expect(found).toMatchObject({ accesses: counts.accesses + 2, distinct: counts.distinct, footprintBytes });
      if (name !== 'combined')
        expect(found).toMatchObject({ system: 'nginx', outcomes: { miss: Math.round(400 * missRatioAt(origin)) } });
      curves.push((await json(['mrc', path, '--policy', 'lru,gdsf', '--points', 20, ...flags]))[0].curves);
    }
    expect(new Set(curves[0][0].missRatios).size).toBeGreaterThan(10);
    expect(curves).toEqual([curves[0], curves[0], curves[0]]);
  });

  test("the manual's format gives the sites and the outcomes", async () => {
    const cache = `'$host $remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_referer" "$http_user_agent" $upstream_cache_status'`;
    const origin = await startOrigin(answer);
    const nginx = await startNginx(origin, { cache });
    await send(nginx.port, LOAD.requests);
    expect(await traceStats(await nginx.log('cache', LOAD.requests.length))).toMatchObject({
      ...LOAD.counts,
      footprintBytes: LOAD.footprintBytes,
      system: 'nginx',
      observedMissRatio: missRatioAt(origin),
    });
  });
});

test.runIf(findProgram('varnishd'))("Varnish's log has the load, its misses and its purges", async () => {
  const origin = await startOrigin(answer);
  const varnish = await startVarnish(
    origin,
    '%h %l %u %t "%r" %s %b "%{Referer}i" "%{User-agent}i" %{Varnish:handling}x',
  );
  await send(varnish.port, [...LOAD.requests, { ...LOAD.requests[0], method: 'PURGE' }]);
  expect(await traceStats(await varnish.log('access', LOAD.requests.length + 1, /"[GP]/))).toMatchObject({
    ...LOAD.counts,
    footprintBytes: LOAD.footprintBytes,
    deletes: 1,
    system: 'varnish',
    observedMissRatio: missRatioAt(origin),
  });
});

test.runIf(findProgram('squid'))("Squid's log has the load and its misses", async () => {
  const origin = await startOrigin(answer);
  const squid = await startSquid(origin);
  await send(squid.port, LOAD.requests);
  expectLoad(await traceStats(await squid.log('access', LOAD.requests.length, 'http://')), origin, 'squid');
});

test.runIf(findProgram('haproxy'))("HAProxy's log has the load and its misses", async () => {
  const origin = await startOrigin(answer);
  const { port, run } = await startHaproxy(origin);
  await send(port, LOAD.requests);
  await eventually(() => run.stdout.split('HTTP/1.1').length > LOAD.requests.length, "HAProxy's log");
  expectLoad(await stats(run.stderr + run.stdout), origin, 'haproxy');
});

test.runIf(findProgram('caddy'))(
  "Caddy's log has the load, though its debugging rows repeat each request",
  async () => {
    const { port, run } = await startCaddy(await startOrigin(answer));
    await send(port, LOAD.requests);
    await eventually(() => run.stderr.split(/handled request.*\n/).length > LOAD.requests.length, "Caddy's log");
    expect(await stats(run.stderr)).toMatchObject({
      ...LOAD.counts,
      footprintBytes: LOAD.footprintBytes,
      system: 'caddy',
    });
  },
);

test.runIf(findProgram('memcached'))("memcached's watch has the gets that found their keys", async () => {
  const { port } = await startMemcached();
  const [watcher, client] = [0, 1].map(() => connect(port, '127.0.0.1').setEncoding('latin1'));
  watcher.write('watch fetchers mutations\r\n');
  let [log] = await once(watcher, 'data');
  watcher.on('data', (text) => {
    log += text;
  });
  const ask = async (command) => client.write(`${command}\r\n`) && (await once(client, 'data'))[0];
  for (const id of [1, 2, 3]) await ask(`set user:${id} 0 0 5\r\nhello`);
  for (const id of [1, 2, 4, 1, 5, 3, 4, 1]) await ask(`get user:${id}`);
  await ask('set last 0 0 1\r\nx');
  await eventually(() => /item_store key=last.*\n/.test(log), "memcached's log");
  for (const socket of [watcher, client]) socket.destroy();
  expect(await stats(log)).toMatchObject({ system: 'memcached', outcomes: { hit: 5, miss: 3 }, writes: 4 });
});
