// Synthetic web logs, for timing. Every layout gets the same requests: Zipf URLs on three sites, 500 a second.
import { appendFileSync } from 'node:fs';
import { Random } from '../dist/base/random.js';

const AGENTS = [
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0.0.0 Safari/537.36',
  'Mozilla/5.0 (iPhone; CPU iPhone OS 17_1 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Mobile/15E148',
  'Mozilla/5.0 (X11; Linux x86_64; rv:121.0) Gecko/20100101 Firefox/121.0',
  'curl/8.5.0',
];
const SITES = ['www.example.com', 'static.example.com', 'shop.example.org'];
const URLS = [
  (id) => `/static/img/${id % 97}/photo-${id}.jpg`,
  (id) => `/products/${id}/reviews?page=${id % 7}&sort=newest`,
  (id) => `/assets/app.${(id * 2654435761).toString(16)}.js`,
  (id) => `/item/${id}`,
];
const OBJECTS = 1e6;

function requestAt(row, random) {
  const id = Math.floor(OBJECTS ** random.next());
  const kind = random.below(100);
  const status = kind < 88 ? 200 : kind < 95 ? 304 : kind < 96 ? 206 : kind < 98 ? 404 : 302;
  const ms = 1.7e12 + 2 * row;
  return {
    ms,
    iso: new Date(ms).toISOString(),
    client: `198.51.${random.below(200)}.${random.below(250)}`,
    method: random.below(50) === 0 ? 'POST' : 'GET',
    site: SITES[id % 3],
    url: URLS[id % 4](id),
    status,
    bytes: status === 304 ? 0 : 200 + ((id * 7919) % 90_000),
    referrer: random.below(3) === 0 ? '-' : `https://www.example.com/products/${random.below(5000)}`,
    agent: AGENTS[random.below(4)],
    outcome: id < 5000 ? 'HIT' : random.below(10) === 0 ? 'EXPIRED' : 'MISS',
  };
}

const common = (r) =>
  `${r.client} - - [${r.iso.slice(8, 10)}/Nov/2023:${r.iso.slice(11, 19)} +0000] "${r.method} ${r.url} HTTP/1.1" ${r.status} ${r.bytes}`;
const combined = (r) => `${common(r)} "${r.referrer}" "${r.agent}"`;

export const LAYOUTS = {
  common,
  combined,
  outcomes: (r) => `${r.site} ${combined(r)} ${r.outcome}`,
  json: (r) =>
    JSON.stringify({
      time: `${r.iso.slice(0, 19)}+00:00`,
      remote_addr: r.client,
      host: r.site,
      request_method: r.method,
      request_uri: r.url,
      status: r.status,
      body_bytes_sent: r.bytes,
      http_referer: r.referrer,
      http_user_agent: r.agent,
      upstream_cache_status: r.outcome,
    }),
  // Nested, with lists, with a time that differs in every row, and with & and / escaped, as Go and PHP write them.
  escaped: (r) =>
    JSON.stringify({
      ts: r.ms / 1000,
      logger: 'http.log.access',
      request: { method: r.method, host: r.site, uri: r.url, headers: { 'User-Agent': [r.agent] } },
      size: r.bytes,
      status: r.status,
    })
      .replaceAll('&', '\\u0026')
      .replaceAll('/', '\\/'),
  squid: (r) =>
    `${(r.ms / 1000).toFixed(3)}     12 ${r.client} TCP_${r.outcome === 'HIT' ? 'HIT' : 'MISS'}/${r.status} ${r.bytes} ${r.method} http://${r.site}${r.url} - HIER_DIRECT/203.0.113.1 text/html`,
  syslog: (r) => `Nov ${r.iso.slice(8, 10)} ${r.iso.slice(11, 19)} web1 nginx[812]: ${combined(r)}`,
};

/** Writes `rows` requests. `pathOf` gives the file for each row's number. */
export function writeLog(layout, rows, pathOf) {
  const random = new Random(1);
  for (let first = 0; first < rows; first += 50_000) {
    const files = new Map();
    for (let row = first; row < Math.min(rows, first + 50_000); row++) {
      const path = pathOf(row);
      files.set(path, `${files.get(path) ?? ''}${LAYOUTS[layout](requestAt(row, random))}\n`);
    }
    for (const [path, text] of files) appendFileSync(path, text);
  }
}
