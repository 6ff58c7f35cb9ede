// One made-up load, written in each vendor's layout and in each wrapping, must always be read the same.

import { describe, expect, test } from 'vitest';
import { lines, noticed, stats } from '../../support/traces.js';

const LOAD = [
  [0, 'GET', 'a.example', '/app.js?v=7', 200, 9000, 'miss'],
  [1, 'GET', 'b.example', '/app.js?v=7', 200, 7000, 'miss'],
  [2, 'POST', 'a.example', '/cart', 200, 20, 'miss'],
  [3, 'GET', 'a.example', '/app.js?v=8', 200, 9100, 'miss'],
  [4, 'GET', 'a.example', '/nope', 404, 150, 'miss'],
  [5, 'GET', 'a.example', '/app.js?v=7', 304, 0, 'hit'],
  [6, 'GET', 'a.example', '/', 200, 700, 'miss'],
  [8, 'GET', 'b.example', '/app.js?v=7', 200, 7000, 'hit'],
].map(([second, method, site, url, status, bytes, outcome], i) => ({
  ...{ method, site, url, status, bytes, outcome },
  client: `192.0.2.${10 + i}`,
  path: url.split('?')[0],
  query: url.split('?')[1],
  line: `${method} ${url} HTTP/1.1`,
  isHit: outcome === 'hit',
  upper: outcome.toUpperCase(),
  epoch: 1772355600 + second,
  iso: `2026-03-01T09:00:0${second}Z`,
  clock: `09:00:0${second}`,
  local: `01/Mar/2026:09:00:0${second} +0000`,
}));
const RIGHT = { accesses: 6, distinct: 4, seconds: 8, footprintBytes: 25_800, requestedBytes: 41_800 };
const OBSERVED = { ...RIGHT, observedMissRatio: 4 / 6 };

const combined = (r) => `${r.client} - - [${r.local}] "${r.line}" ${r.status} ${r.bytes} "-" "agent/1.0 (a; b)"`;
const sited = (r) => `${r.site} ${combined(r)}`;
const front = (r) =>
  `2026-03-01 ${r.clock} AAA1-C1 ${r.bytes} ${r.client} ${r.method} d1.example ${r.path} ${r.status} - agent ${r.query ?? '-'} - ${r.isHit ? 'Hit' : 'Miss'} id ${r.site} https`.replaceAll(
    ' ',
    '\t',
  );
const elb = (r) =>
  `${r.iso} lb ${r.client}:1 - -1 -1 -1 ${r.status} - 99999 ${r.bytes} "${r.method} https://${r.site}:443${r.url} HTTP/2.0" "a b"`;
const envoy = (r, details) =>
  `[${r.iso}] "${r.line}" ${r.status} - ${details}0 ${r.bytes} 3 - "${r.client}" "a b" "id" "${r.site}" "10.0.0.1:80"`;
const azure = (r, isReceivedFromClient = true) => ({
  time: r.iso,
  properties: {
    ...{ httpMethod: r.method, requestUri: `https://${r.site}:443${r.url}`, requestBytes: '99', isReceivedFromClient },
    ...{ responseBytes: `${r.bytes}`, httpStatusCode: `${r.status}`, cacheStatus: r.isHit ? 'REMOTE_HIT' : 'MISS' },
  },
});
const google = (r) => ({
  httpRequest: {
    ...{ requestMethod: r.method, requestUrl: `https://${r.site}${r.url}`, requestSize: '99', status: r.status },
    ...{ responseSize: `${r.bytes}`, cacheLookup: true, cacheHit: r.isHit || undefined },
  },
  receiveTimestamp: '2026-03-02T00:00:00Z',
  timestamp: r.iso,
});
const text = (write) => lines(LOAD.flatMap(write).map((row) => (typeof row === 'string' ? row : JSON.stringify(row))));

test.each([
  ['nginx', (r) => `${sited(r)} rt=0.002 cs="${r.upper}" up=10.0.0.1:80`],
  ['nginx', (r) => `${combined(r)} "-" "${r.site}" [${r.upper}]`],
  [
    'nginx',
    (r) =>
      `[${r.local}] ${r.upper} - ${r.status} - ${r.method} https ${r.site} "${r.url}" [Client ::1] [Length ${r.bytes}]`,
  ],
  ['varnish', (r) => `${combined(r).replace(' /', ` http://${r.site}/`)} 0.0001 ${r.outcome}`],
  ['squid', (r) => `${combined(r).replace(' /', ` http://${r.site}/`)} TCP_${r.upper}:HIER_NONE`],
  [
    'squid',
    (r) =>
      `${r.epoch}.5 7 ${r.client} TCP_${r.upper}/${r.status} ${r.bytes} ${r.method} http://${r.site}${r.url} - NONE/- -`,
  ],
  [
    'haproxy',
    (r) => [
      `${r.client}:1 [${r.local.slice(0, 20)}.000] fe~ be/${r.isHit ? '<CACHE>' : 's1'} 0/0/0/1/1 ${r.status} ${r.bytes} - - ---- 1/1/0/0/0 0/0 {${r.site}|a b} {x} "${r.line}"`,
      `${r.client}:1 [${r.local.slice(0, 20)}.000] fe/1: SSL handshake failure`,
    ],
  ],
  ['cloudfront', front],
  ['azure', (r) => [azure(r), azure(r, false)]],
  ['azure', (r) => ({ records: [azure(r)] })],
  ['google-cloud', google],
  [
    'akamai',
    (r) => ({
      ...{ reqTimeSec: `${r.epoch}.000`, bytes: `${r.bytes}`, statusCode: `${r.status}`, reqHost: r.site },
      ...{ reqMethod: r.method, reqPath: r.path.slice(1) || undefined, queryStr: r.query, cacheStatus: `${+r.isHit}` },
    }),
  ],
  [
    'cloudflare',
    (r) => ({
      ...{ ClientRequestBytes: 99, ClientRequestHost: r.site, ClientRequestMethod: r.method, ClientRequestURI: r.url },
      ...{ EdgeStartTimestamp: r.epoch * 1e9, OriginResponseStatus: 0, EdgeResponseStatus: r.status },
      ...{ EdgeResponseBytes: r.bytes, CacheCacheStatus: r.outcome },
    }),
  ],
  [
    'fastly',
    (r) => ({
      ...{ timestamp: r.iso.replace('Z', '+0000'), host: r.site, url: r.url, request_method: r.method },
      ...{ response_state: `${r.upper}-CLUSTER`, response_status: r.status, response_body_size: r.bytes },
      ...{ original_url: r.isHit ? '/old' : '', fastly_is_edge: true },
    }),
  ],
])('%s, with outcomes (%#)', async (system, write) => {
  expect(await stats(text(write))).toMatchObject({ ...OBSERVED, system });
});

test.each([
  ['ALB', (r) => `h2 ${elb(r)}`],
  ['Classic ELB', elb],
  ['Envoy', (r) => envoy(r, '')],
  ['Istio', (r) => envoy(r, 'via_upstream - "-" ')],
  ['Traefik', (r) => [sited(r), `${r.client} - - [${r.local}] "GET /ws HTTP/1.1" - - "-" "-" 7`]],
  [
    'S3, with signed URLs',
    (r) => [
      `o ${r.site} [${r.local}] ${r.client} - id REST.${r.method}.OBJECT ${r.path.slice(1) || 'i'} "${r.line.replace(/( |\?\S*) ?HTTP/, (all) => `${all.trim().slice(0, -4).trim() || '?'}&X-Amz-Date=${r.epoch} HTTP`).replace('?&', '?')}" ${r.status} - 5 ${r.bytes || '-'} 9`,
      `o ${r.site} [${r.local}] ${r.client} - id REST.GET.BUCKET - "GET /?list-type=2 HTTP/1.1" 200 - 5 - 9`,
    ],
  ],
  [
    'Elastic Common Schema',
    (r) => ({
      '@timestamp': r.iso,
      host: { name: `web${r.epoch % 2}.example` },
      log: { file: { path: '/var/log/a' } },
      url: { domain: r.site, original: r.url },
      http: {
        request: { method: r.method, body: { bytes: 99 } },
        response: { status_code: r.status, body: { bytes: r.bytes } },
      },
    }),
  ],
  [
    'JSON from a template, with its faults',
    (r) =>
      `{"time":"${r.local}", "vhost":"${r.site}", "request":"${r.isHit ? r.line.replaceAll('/', '\\/') : r.line}", "up":-, "age":, "agent":"\\x22", "status":${r.status}, "bytes":${r.bytes}}`,
  ],
])('%s', async (_, write) => {
  expect(await stats(text(write))).toMatchObject(RIGHT);
});

describe.each([
  ['text', sited],
  ['JSON', (r) => JSON.stringify(google(r))],
])('%s', (_, write) => {
  test.each([
    ['syslog', (line, r) => `<190>Mar  1 ${r.clock} web1.example nginx: ${line}`],
    ['RFC 5424', (line, r) => `<190>1 ${r.iso} web1.example nginx 7 - [a b="c"] ${line}`],
    ['kubectl', (line, r) => `[pod/web-1/nginx] ${r.iso} ${line}`],
    ["a runtime's file", (line, r) => `${r.iso} stdout F ${line}`],
    ['Compose', (line) => `\x1b[36mweb-1  |\x1b[0m ${line}`],
    ['grep', (line, r) => `logs/access.log.1:${r.status}:${line}`],
    ['Docker', (line, r) => ({ log: `${line}\n`, stream: 'stdout', time: r.iso })],
    ['journald', (line) => ({ _PID: '7', MESSAGE: line })],
  ])('in %s, among other messages', async (_, wrap) => {
    const log = text((r) => [wrap('reloading the configuration', r), wrap(write(r), r)]);
    expect(await noticed(log)).toMatchObject({ ...RIGHT, said: expect.stringContaining('other messages (8)') });
    const damaged = log + text((r) => (r.isHit ? wrap(write(r).slice(0, 45), r) : []));
    await expect(stats(damaged)).rejects.toThrow(/^trace:17: /);
  });
});

test('a W3C log may change its fields, and a row that lacks one is damage', async () => {
  const first = 'date time cs-host cs-method cs-uri-stem cs-uri-query sc-status sc-bytes cs-bytes';
  const row = (r) =>
    `2026-03-01 ${r.clock} ${r.site} ${r.method} ${r.path} ${r.query ?? '-'} ${r.status} ${r.bytes} 99`;
  const reversed = (line) => line.split(' ').reverse().join(' ');
  const log = [`#Fields: ${first}`, ...LOAD.slice(0, 3).map(row), `#Fields: ${reversed(first)}`];
  log.push(...LOAD.slice(3).map(row).map(reversed));
  expect(await stats(lines(log))).toMatchObject(RIGHT);
  await expect(stats(lines([...log, log.at(-1).slice(0, 30)]))).rejects.toThrow(/^trace:11: /);
  await expect(stats(lines([...log, '#Fields: date time sc-status']))).rejects.toThrow(/^trace:11: the fields change/);
});

test('--columns names the fields of a table or of JSON, and the rule still holds', async () => {
  const row = (r) => ({
    at: r.epoch,
    verb: r.method,
    shop: r.site,
    asset: r.url,
    rc: r.status,
    out: r.bytes,
    how: r.upper,
  });
  const options = { objects: true, columns: 'time=at,site=shop,url=asset,status=rc,size=out,outcome=how' };
  const table = lines([Object.keys(row(LOAD[0])), ...LOAD.map((r) => Object.values(row(r)))]);
  expect(await stats(table, options)).toMatchObject(OBSERVED);
  expect(await stats(text(row), options)).toMatchObject(OBSERVED);
  expect(await stats(table, { columns: 'url=asset,status=none,method=none' })).toMatchObject({ accesses: 8 });
  await expect(stats(table.replace('9100', '9I00'), options)).rejects.toThrow(/^trace:5: size "9I00"/);
});

test('beside a status, a table keeps its keys, buckets, TTLs and counts', async () => {
  const rows = ['0,a,k,200,5,2', '1,b,k,200,5,1', '2,a,k,404,5,7', '9,a,k,200,5,1'];
  expect(await stats(lines(['time,bucket,object,status,ttl,count', ...rows]), { objects: true })).toMatchObject({
    accesses: 4,
    distinct: 2,
    expiries: 2,
  });
});

test('a question mark that was decoded in one path does not hide the queries', async () => {
  const rows = ['/a?b,,200', '/list,p=1,200', '/list,p=2,200', '/list,p=3,200'];
  expect(await stats(lines(['uri,args,status', ...rows]))).toMatchObject({ distinct: 4 });
});

test('a host that is the client is no part of the key, though it has a name', async () => {
  const row = (r, i) => [i % 2 ? r.client : `pc${i}.example`, r.epoch, r.url, r.status];
  expect(await stats(lines(['host,time,url,response', ...LOAD.map(row)]))).toMatchObject({ accesses: 7, distinct: 4 });
});

describe('extra fields of a Combined log', () => {
  const twice = (write) => text(write) + text((r) => write({ ...r, isAgain: true }));

  test("of two outcomes, the origin's constant one is not taken", async () => {
    for (const write of [(r) => `${r.upper} MISS`, (r) => `MISS ${r.upper}`]) {
      const found = await noticed(text((r) => `${sited(r)} ${r.method === 'GET' ? write(r) : write({ upper: '-' })}`));
      expect(found).toMatchObject({ ...OBSERVED, said: expect.stringContaining('two fields hold outcomes') });
    }
  });

  test('of two names, the one that varies is the site', async () => {
    expect(await stats(text((r) => `${combined(r)} www.example ${r.site}`))).toMatchObject(RIGHT);
  });

  test.each([
    ['a duration', (r) => (r.isAgain ? 90_000 : 20_000) * ((r.epoch % 5) + 1)],
    ["the request's length", (r) => 190 + (r.epoch % 9)],
  ])('%s is not the size, before it or after it', async (_, number) => {
    for (const order of [(r) => `${number(r)} ${r.bytes}`, (r) => `${r.bytes} ${number(r)}`]) {
      const found = await noticed(twice((r) => sited({ ...r, bytes: order(r) })));
      expect(found).toMatchObject({
        footprintBytes: 25_800,
        said: expect.stringContaining('of the 2 after the status'),
      });
    }
  });

  test("sites that come after many health checks count, and clients' addresses in their place do not", async () => {
    const check = `10.0.0.5 ${combined({ ...LOAD[0], line: 'GET /health HTTP/1.1' })}\n`;
    expect(await stats(check.repeat(300) + text(sited).repeat(20))).toMatchObject({ distinct: 5 });
    expect(await stats(text((r) => `${r.client} ${combined(r)}`))).toMatchObject({ distinct: 3 });
  });

  test('outcomes that start late are pointed out', async () => {
    const early = `${sited(LOAD[0])} -\n`.repeat(900);
    expect((await noticed(early)).said).not.toMatch(/later lines/);
    expect((await noticed(early + text((r) => `${sited(r)} ${r.upper}`).repeat(20))).said).toMatch(
      /later lines have outcomes/,
    );
  });
});

test.each([
  [(first, rest, r) => [`${r.iso} stdout P ${first}`, `${r.iso} stdout F ${rest}`]],
  [(first, rest) => [{ log: first }, { log: `${rest}\n` }]],
])('a line that a container runtime split is joined (%#)', async (write) => {
  const log = text((r, i) =>
    [`${sited(r)} ${r.upper}`].flatMap((line) => write(line.slice(0, 9 + 9 * i), line.slice(9 + 9 * i), r)),
  );
  expect(await stats(log)).toMatchObject(OBSERVED);
});

describe('--log-format', () => {
  const UNKNOWN = [
    (r) =>
      `1 123456 ${r.epoch}.760 ${r.bytes} ${r.status} ${r.site} ${r.method} ${r.path.slice(1) || 'i'} 443 ${r.query ?? '-'} ${r.upper}`,
    (r) =>
      `site="www.example" server="${r.site}" t="${r.local}" status="${r.status}" bytes_out="${r.bytes}" uri_query="${r.query ?? ''}" uri_path="${r.path}" m="${r.method}" c="${r.upper}"`,
    (r) =>
      `time:${r.local}\treq:${r.line}\tstatus:${r.status}\tsize:${r.bytes}\tua:a \\x22 $b\tvhost:${r.site}\tcache:${r.upper}`,
    (r) => `${r.iso}|${r.site}|${r.method}|${r.url}|${r.status}|99|${r.bytes}|${r.upper}|agent (a; b)`,
    (r) =>
      `${r.epoch}.5\t${r.client}\t${r.upper}\t${r.site}\t${r.line}\t${r.status}\t${(r.epoch % 7) ** 7}\t${r.bytes}`,
    (r) => `${r.site} [${r.local}] "${r.line}" ${r.status} 0.002 ${r.bytes} "it's (a; b)" ${r.upper}`,
    (r) =>
      `ts=${r.iso} host=${r.site} method=${r.method} path="${r.url}" status=${r.status} bytes=${r.bytes} cache=${r.outcome}`,
    (r) => `${r.epoch},${r.site},${r.method},${r.url},${r.status},${r.bytes},${r.upper},x`,
    (r) =>
      `Mar  1 ${r.clock} web1 edge[7]: ${r.iso} ${r.status} ${r.upper} ${r.bytes} ${r.method} http://${r.site}${r.url}`,
  ];

  test.each(UNKNOWN)('a refusal gives one that reads the file (%#)', async (write) => {
    const { message } = await stats(text(write)).catch((error) => error);
    const logFormat = /--log-format '(.*)'$/.exec(message)?.[1];
    expect(logFormat, message).toBeDefined();
    expect(await stats(text(write), { logFormat }), logFormat).toMatchObject(OBSERVED);
  });

  test('takes padding, lists of upstreams, empty fields and keys that are no URLs', async () => {
    const log = text(
      (r) =>
        `${r.local}  10.0.0.1:80, 10.0.0.2:80 : 10.0.0.3:80 ${r.site}${r.url} ${r.line.split(' ')[0]}   ${r.status} ${r.bytes}`,
    );
    const logFormat = '$time_local $upstream_addr $host$uri$is_args$args $request_method $status $bytes_sent';
    expect(await stats(log, { logFormat })).toMatchObject(RIGHT);
    expect(await stats('a  5\nb x 7\na  5\n', { logFormat: '$key $_ $size' })).toMatchObject({ requestedBytes: 17 });
  });

  test.each([
    ['$remote_addr [$time_local] "$request"', /fits none .* goes wrong after \$remote_addr/],
    ['$host $remote_addr', /names no URL or key/],
    ['%h %l %u %t "%r"', /nginx's notation/],
    [' - [] "" ', /single quotes/],
  ])('%s is refused', (logFormat, message) => expect(stats(text(sited), { logFormat })).rejects.toThrow(message));

  test('a row that does not fit is an error that says where', async () => {
    const log = text(combined).replace(' 404 ', ' 4x4 ');
    await expect(stats(log, { logFormat: 'combined' })).rejects.toThrow(/^trace:5: .* after \$status/);
    expect(await stats(log, { logFormat: 'combined', skipBadRows: true })).toMatchObject({ skippedRows: 1 });
  });
});
