// The kernel for web logs against the plain reader.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Random } from '../../../src/base/random.js';
import { openBytes } from '../../../src/trace/open.js';
import { WebRule } from '../../../src/trace/web/rule.js';
import { ROOT } from '../../support/environment.js';

const mode = vi.hoisted(() => ({ isPlain: false }));
vi.mock('../../../src/trace/web/kernel-plan.js', async (original) => {
  const real = await original();
  return { ...real, kernelPlan: (...args) => (mode.isPlain ? undefined : real.kernelPlan(...args)) };
});

/** Everything that reading gives, and how many rows the plain rule saw. */
async function read(bytes, options, isPlain) {
  mode.isPlain = isPlain;
  const { read: plainRead } = WebRule.prototype;
  let plainRows = 0;
  WebRule.prototype.read = function (...args) {
    plainRows++;
    plainRead.apply(this, args);
  };
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += 70_001) yield bytes.subarray(at, at + 70_001);
  }
  const said = [];
  const rows = [];
  try {
    const trace = await openBytes('log', chunks(), { ...options, onNotice: (text) => said.push(text) });
    for await (const { length, keys, ops, volumes, times, details, outcomes, groups } of trace.requests) {
      for (let i = 0; i < length; i++) {
        const names = [trace.volumes[volumes[i]], trace.groups[groups?.[i]]];
        const sizes = details?.subarray(3 * i, 3 * i + 3);
        rows.push([keys[2 * i], keys[2 * i + 1], ops[i], times[i], sizes, outcomes?.[i], names].join());
      }
    }
  } catch (error) {
    if (error.name !== 'InputError') throw error;
    said.push(error.message);
  } finally {
    WebRule.prototype.read = plainRead;
  }
  return { rows, said, plainRows };
}

/** Returns the number of requests, and the share of the rows that the kernel read. */
async function compare(bytes, options = {}) {
  const [plain, quick] = [await read(bytes, options, true), await read(bytes, options, false)];
  const first = plain.rows.findIndex((row, i) => row !== quick.rows[i]);
  expect([quick.rows[first], quick.rows.length, quick.said]).toEqual([
    plain.rows[first],
    plain.rows.length,
    plain.said,
  ]);
  return { requests: plain.rows.length, share: 1 - quick.plainRows / plain.plainRows };
}

const CASES = ['access.log', ...readdirSync(join(ROOT, 'test/trace/cases/logs')).map((name) => `logs/${name}`)];

// A signature's first row is the plain reader's, so the rows come several times.
test.each(CASES.filter((name) => /\.(log|jsonl)$/.test(name)))('%s reads the same', async (name) => {
  await compare(Buffer.concat(Array(40).fill(readFileSync(join(ROOT, 'test/trace/cases', name)))));
});

/** A request whose every field is usual, or with the chance `oddness` one of the forms that servers also write. */
function requestOf(random, row, oddness) {
  const any = (...choices) => choices[random.below(choices.length)];
  const field = (usual, ...odd) => (random.next() < oddness ? any(...odd) : usual);
  const id = random.below(300);
  const ms = Date.UTC(2026, 2, 1, 23, 30) + 733 * row - random.below(2000);
  const iso = new Date(ms).toISOString();
  const [day, clock] = [iso.slice(8, 10), iso.slice(11, 19)];
  const half = `${String(((Number(iso.slice(11, 13)) + 11) % 12) + 1).padStart(2, '0')}${iso.slice(13, 19)}`;
  const odd = [
    ...[iso, `${iso.slice(0, 19)}+05:30`, `${iso.slice(0, 19)},250Z`, `${iso.slice(0, 19)}.`, `${iso.slice(0, 17)}60Z`],
    ...[
      `${day}/Mar/2026:${clock}.${id} -0700`,
      `${day}/Mar/2026:${clock.slice(0, 5)} +0000`,
      `Mar ${day} ${clock} 2026`,
    ],
    ...[
      `2026-03-${day} ${half} ${any('AM', 'PM')}`,
      `${iso.slice(0, 23)}4567890123456789Z`,
      clock,
      `${ms / 1000}`,
      '-',
    ],
  ];
  return {
    local: field(`${day}/Mar/2026:${clock} +0000`, ...odd),
    iso: field(iso, ...odd),
    epoch: field(`${ms / 1000}`, `${Math.floor(ms / 1000)}`, `${ms}e-3`, `${ms / 1000}000000000000001`, '12.5', iso),
    nanoseconds: `${ms}${100_000 + id}`,
    method: field('GET', 'HEAD', 'POST', 'PURGE', 'get', '', '-'),
    site: field(any('a.example', 'b.example'), 'A.example:443', '192.0.2.1', '-', '', '[::1]'),
    url: field(
      any(`/img/${id}.png`, `/${id}.css`, `/list?page=${id}&a=b`, `/${'long/'.repeat(id % 9)}${id}`),
      ...[
        `http://c.example/${id}`,
        'https://a.example',
        `https://a.example?${id}`,
        `/a b/${id}`,
        `/é/${id}`,
        '/',
        '-',
        '',
      ],
      ...[
        `/é&${id}`,
        `/"${id}"`,
        `/a\\${id}`,
        `/\t${id}`,
        `${id}`,
        `0${id}`,
        `${id}234567890123456`,
        `/.${id}.abcde`,
        `x:/${id}`,
      ],
      ...[`/${id}.html?x.y`, `/a" 200 ${id}`, `/ "A${id}`, `/u${id}/x`, '/😀', '*'],
    ),
    query: field(any('', `q=${id}`), '-', '?', `?q=${id}`),
    protocol: field(' HTTP/1.1', ' HTTP/2', '', '  HTTP/1.0', ' HTTP/1.0 ', ' H', ' other'),
    status: field(any('200', '200', '304', '404'), '206', '206', '203', '-', '000', '200.0', '20', '200 OK'),
    size: field(`${100 + 7 * id}`, '0', '-', '', '-1', '12.0', '1e3', '007', '999999999999', '9999999999999'),
    length: field('-', `${5000 + id}`, '1', 'x'),
    range: field('-', `bytes=${id}-`, `bytes 0-9/${9000 + id}`),
    agent: field(
      '"Mozilla/5.0 (X11; Linux) Firefox/121.0"',
      '"a \\"b\\" c"',
      '"open',
      'a=b',
      '[x]',
      '""',
      'w '.repeat(130),
    ),
    outcome: field(any('HIT', 'MISS'), 'EXPIRED', '-', 'cs=HIT', '"HIT"', '[MISS]', 'TCP_MISS_ABORTED', 'odd', ''),
    ttl: field('60', '0', '-', '1.5', 'x'),
    user: field('-', '""', 'a b', '[2001:db8:0:0:0:0:0:1]', 'x[1]'),
    isEdge: field(true, false),
    any,
    field,
  };
}

const request = (r) => `${r.method} ${r.url}${r.protocol}`;
const combined = (r, between = '') =>
  `192.0.2.1 - ${r.user} [${r.local}] ${between}"${request(r)}" ${r.status} ${r.size} "-" ${r.agent}`;

/** JSON as servers write it: with other escapes, with spaces, with bare numbers, and with a field twice. */
function json(r, object) {
  const text = JSON.stringify(object).replace(/"([\d.]+)"/g, (quoted, bare) => r.any(quoted, bare));
  return r.any(
    text,
    text.replaceAll('/', '\\/').replaceAll('&', '\\u0026'),
    r.field(
      text.replaceAll('":', '": ').replaceAll(',"', ' , "'),
      ...[text.replaceAll('é', '\\u00e9'), text.replaceAll('\\"', '\\x22'), text.replace('":', '":\t'), `${text},`],
      ...[
        text.replace(/"-?"/, 'null'),
        text.replace(/}$/, ',"url":"/t\\/wice","status":200}'),
        text.replace(/}$/, ',}'),
      ],
      text.replace('{', '{"x":[{"url":"/no"},[1,2],{}],"y":{"url":[]},"z\\"":1,'),
    ),
  );
}

const W3C_FIELDS =
  '#Fields: date time cs-method cs-host cs-uri-stem cs-uri-query sc-status sc-bytes x-edge-result-type';
const w3c = (r) => [
  r.iso.slice(0, 10),
  r.iso.slice(11, 19),
  r.method,
  r.site,
  r.url,
  r.query || '-',
  r.status,
  r.size,
  r.outcome,
];

const LOG_FORMATS = {
  '--log-format with bars': '$time_iso8601|$host|$request_method|$request_uri|$status|$_|$body_bytes_sent|$outcome',
  '--log-format with spaces': '$host:$port [$time_local] "$agent" $outcome "$request" $status $size $http_range',
};

const LAYOUTS = {
  common: (r) => `192.0.2.1 - ${r.user} [${r.local}] "${request(r)}" ${r.status} ${r.size}`,
  'a site first, and an outcome last': (r) => `${r.site} ${combined(r)} ${r.outcome}`,
  'fields after the date': (r) => combined(r, `${r.site} "${r.outcome}" `),
  'a site and a labelled outcome at the end': (r) => `${combined(r)} rt=0.1 host="${r.site}" cs=${r.outcome} x`,
  'an outcome after a varying number of fields': (r) => `${combined(r)}${r.any('', ' a', ' a b')} ${r.outcome}`,
  'absolute URLs': (r) => combined({ ...r, url: `http://${r.site}${r.url}` }),
  squid: (r) =>
    `${r.epoch} ${r.any('    12', '123456')} 192.0.2.1 TCP_${r.outcome}/${r.status} ${r.size} ${r.method} http://${r.site}${r.url}${r.field('', '?')} - HIER_NONE/- -`,
  'a load balancer': (r) =>
    `https ${r.iso} lb ${r.field('c', 'c, d', 'c : d')} t 0 0 0 ${r.status} 200 9 ${r.size} "${request(r)}" ${r.agent}`,
  '--log-format with bars': (r) =>
    `${r.iso}|${r.site}|${r.method}|${r.url}|${r.status}|${r.agent}|${r.size}|${r.outcome}`,
  '--log-format with spaces': (r) =>
    `${r.site}:80 [${r.local}] ${r.agent} ${r.outcome} "${request(r)}" ${r.status} ${r.size} ${r.range}`,
  'W3C with tabs': (r) => w3c(r).join('\t') + r.field('', '\tmore'),
  'W3C with spaces': (r) => w3c(r).join(' ') + r.field('', ' more'),
  'JSON with a request line': (r) =>
    json(r, { time_local: r.local, request: request(r), status: r.status, body_bytes_sent: r.size, agent: r.agent }),
  'JSON with every role': (r) =>
    json(r, {
      ...{ time: r.iso, host: r.site, method: r.method, uri: r.url, args: r.query, status: r.status, bytes: r.size },
      ...{ sent_http_content_length: r.length, http_range: r.range, cache_status: r.outcome, ttl: r.ttl },
    }),
  'nested JSON': (r) =>
    json(r, {
      ...{ ts: r.epoch, logger: r.field('http.log.access', 'tls') },
      request: { method: r.method, host: r.site, uri: r.url, headers: { 'User-Agent': [r.agent] } },
      ...{ size: r.size, status: r.status, resp_headers: { 'Content-Length': r.any([r.length, '1'], [r.length], []) } },
    }),
  'JSON with dots in names, and nanoseconds': (r) =>
    json(r, {
      ...{ timestamp: r.nanoseconds, fastly_is_edge: r.isEdge, url: r.url, object_size: r.length, cacheable: r.isEdge },
      ...r.any({ 'response.status': r.status }, { response: { status: r.status } }),
      ...{ bytes: r.size, cache_status: r.outcome },
    }),
  'JSON with the day apart': (r) =>
    json(r, { date: r.iso.slice(0, 10), time: r.iso.slice(11, 19), url: r.url, status: r.status, bytes: r.size }),
};

/** Drops, doubles or replaces one character. */
function damaged(line, { any }, random) {
  const at = random.below(line.length + 1);
  return line.slice(0, at) + any('', line.slice(at, at + 1).repeat(2), ...' \t"\\[]{},:=-.0A\r') + line.slice(at + 1);
}

function logOf(name, seed, oddness) {
  const lineOf = LAYOUTS[name];
  const random = new Random(seed);
  const lines = Array.from({ length: 6000 }, (_, row) => {
    // The layout is settled from the first lines.
    const r = requestOf(random, row, row < 400 ? 0 : oddness);
    const line = lineOf(r);
    return r.field(line, ...Array(6).fill(damaged(line, r, random)), `${line}\r`, ` ${line} `, '', '# note');
  });
  // Near its end, two fields change places.
  if (name.startsWith('W3C')) [lines[0], lines[5800]] = [W3C_FIELDS, W3C_FIELDS.replace(/(cs-host) (\S+)/, '$2 $1')];
  return Buffer.from(`${lines.join('\n')}\n`);
}

const ROUNDS = Number(process.env.LPCA_TEST_ROUNDS ?? 1);

test.each(Object.keys(LAYOUTS))('random rows read the same: %s', { timeout: 60_000 * ROUNDS }, async (name) => {
  const logFormat = LOG_FORMATS[name];
  const usual = await compare(logOf(name, 0, 0), { logFormat, objects: false });
  expect(usual.share).toBeGreaterThan(0.9);
  for (let seed = 1; seed <= ROUNDS; seed++) {
    const log = logOf(name, seed, 0.1);
    const odd = await compare(log, { logFormat, skipBadRows: true });
    expect([odd.requests > 2000, odd.share > 0.3]).toEqual([true, true]);
    // The first bad row has the same line number.
    await compare(log, { logFormat });
  }
});
