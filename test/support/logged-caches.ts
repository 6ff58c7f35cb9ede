// Plain models of caches that write logs, so that a fit can be held against another size of the same cache.

import { Random } from '../../src/base/random.js';
import { blockSource } from '../../src/trace/synthetic/patterns.js';

export const CAPACITY = 1_000_000;
const PER_SECOND = 100;
const START = 1_700_000_000;

/** `kind` gives an object's `{ group, isPrivate, ttl }` from a draw of its own. An object has about 1,000 bytes. */
export function loadOf({ kind = () => ({}), length = 16_000, warming = 10_000, purges = 0, updates = 0 } = {}) {
  const random = new Random(24);
  const next = blockSource({ kind: 'zipf', blocks: 10_000, skew: 0.8 }, random);
  return Array.from({ length: warming + length }, (_, i) => {
    const id = next();
    const own = new Random(id);
    const draw = random.next();
    return {
      ...{ id, size: 200 + own.below(1600), group: 'static', ttl: Number.POSITIVE_INFINITY, ...kind(own.next()) },
      ...{ time: START + i / PER_SECOND, isRecorded: i >= warming },
      op: draw < purges ? 'purge' : draw < purges + updates ? 'update' : 'read',
    };
  });
}

/** The same load, but 80 s before its end the cache loses the groups that `wipes` picks. */
export const wiped = (load, wipes) => load.with(-8000, { ...load.at(-8000), wipes });

/** Runs a load through LRU nodes in turn. Gives the recorded requests with their `outcome`, and their miss ratio. */
export function served(
  load,
  capacity,
  { nodes = 1, overhead = 0, keepsExpired = false, grace = 0, idle = Number.POSITIVE_INFINITY } = {},
) {
  const caches = Array.from({ length: nodes }, () => ({ held: new Map(), used: 0 }));
  // Starting anew at each eviction would step over every deleted entry again.
  const oldest = caches.map(({ held }) => held.keys());
  const expires = !keepsExpired && load.some(({ ttl }) => Number.isFinite(ttl));
  const rows = load.map((request, i) => {
    const { id, size, time, ttl, op, isPrivate } = request;
    const cache = caches[i % nodes];
    const drop = (key) => {
      cache.used -= cache.held.get(key)?.size ?? 0;
      cache.held.delete(key);
    };
    if (expires && i % 50 < nodes) for (const [key, { end }] of cache.held) if (end + grace <= time) drop(key);
    if (request.wipes) for (const [key, { group }] of cache.held) if (request.wipes(group)) drop(key);
    const found = cache.held.get(id);
    const isHit = op === 'read' && found !== undefined && time < found.end + grace && time < found.used + idle;
    drop(id);
    if (op !== 'purge' && !isPrivate) {
      cache.held.set(id, {
        size: size + overhead,
        group: request.group,
        used: time,
        end: isHit && time < found.end ? found.end : time + ttl,
      });
      for (cache.used += size + overhead; cache.used > capacity / nodes; ) drop(oldest[i % nodes].next().value);
    }
    return { ...request, outcome: isHit ? 'hit' : found && keepsExpired && time >= found.end ? 'expired' : 'miss' };
  });
  const recorded = rows.filter((row) => row.isRecorded);
  const reads = recorded.filter((row) => row.op === 'read');
  return { rows: recorded, missRatio: reads.filter((row) => row.outcome !== 'hit').length / reads.length };
}

function webLine({ id, size, group, time, op }, word) {
  const [, day, month, year, clock] = new Date(1000 * time).toUTCString().split(' ');
  const request = `${op === 'purge' ? 'PURGE' : 'GET'} /${group}/${id} HTTP/1.1`;
  return `10.0.0.1 - - [${day}/${month}/${year}:${clock} +0000] "${request}" 200 ${size} "-" "-" ${word}\n`;
}

const stores = ({ op, outcome, isPrivate }) => !isPrivate && (op === 'update' || (op === 'read' && outcome !== 'hit'));

/** Each system's lines for a request. */
export const LINES = {
  varnish: (row) => webLine(row, row.outcome),
  nginx: (row) => webLine(row, row.outcome.toUpperCase()),
  redis(row) {
    const line = (delay, ...words) =>
      `${(row.time + delay).toFixed(6)} [0 10.0.0.1:5000] ${words.map((word) => `"${word}"`).join(' ')}\n`;
    const key = `${row.group}:${row.id}`;
    const expiry = Number.isFinite(row.ttl) ? line(0.002, 'expire', key, row.ttl) : '';
    const first = row.op === 'update' ? '' : line(0, row.op === 'purge' ? 'del' : 'get', key);
    return first + (stores(row) ? line(0.001, 'set', key, 'v'.repeat(row.size)) + expiry : '');
  },
  memcached(row) {
    const start = (delay, type) =>
      `ts=${(row.time + delay).toFixed(6)} gid=1 type=${type} key=${row.group}%3A${row.id}`;
    const found = row.outcome === 'hit' ? `found clsid=1 cfd=9 size=${row.size}` : 'not_found clsid=0 cfd=9 size=0';
    const ttl = Number.isFinite(row.ttl) ? row.ttl : 0;
    const store = `${start(0.001, 'item_store')} status=stored cmd=set ttl=${ttl} clsid=1 cfd=9 size=${row.size}\n`;
    return (row.op === 'read' ? `${start(0, 'item_get')} status=${found}\n` : '') + (stores(row) ? store : '');
  },
};

export const logOf = (system, rows) => rows.map(LINES[system]).join('');
