// The cache pool against the lru-cache package: what a hit costs, and the misses on real traces.
import { LRUCache } from 'lru-cache';
import { Random } from '../../dist/base/random.js';
import { createCachePool } from '../../dist/cache-pool.js';
import { setUp } from '../../dist/scenario/setup.js';
import { blockSource } from '../../dist/trace/synthetic/patterns.js';
import { medians, report, seconds } from '../measure.mjs';
import { FILES, MIXES } from '../mixes.mjs';

const KEYS = 100_000;
const GETS = 2e6;

/** Four caches with a quarter of the keys each, and synthetic Zipf gets that all hit. */
async function speed(label, keyOf, options = {}, sizeOf = undefined) {
  const names = Array.from({ length: KEYS }, (_, i) => keyOf(i));
  const picks = Int32Array.from(
    { length: GETS },
    blockSource({ kind: 'zipf', blocks: KEYS, skew: 0.8 }, new Random(1)),
  );
  const pool = await createCachePool({ capacity: sizeOf ? 100 * KEYS : KEYS, sizeOf });
  const ours = [0, 1, 2, 3].map((i) => pool.cache(`cache ${i}`, options));
  const theirs = ours.map(() => new LRUCache({ max: KEYS / 4, ttl: options.ttl }));
  for (const caches of [ours, theirs]) for (const [i, key] of names.entries()) caches[i & 3].set(key, i);
  // Two loops, so that neither call is slowed by having met the other's class.
  const [own, plain] = await medians(
    7,
    () =>
      seconds(() => {
        for (const i of picks) ours[i & 3].get(names[i]);
      }),
    () =>
      seconds(() => {
        for (const i of picks) theirs[i & 3].get(names[i]);
      }),
  );
  let pause = 0;
  for (let k = 0, last = performance.now(); k < GETS; k++) {
    ours[picks[k] & 3].get(names[picks[k]]);
    const now = performance.now();
    pause = Math.max(pause, now - last);
    last = now;
  }
  if (pool.stats().some(({ misses }) => misses > 0)) throw new Error('a get missed');
  report(`get ÷ lru-cache's: ${label}`, own / plain, { most: 2.5 }, [
    (1e9 * own) / GETS,
    'ns ÷',
    (1e9 * plain) / GETS,
    'ns; longest pause',
    pause,
    'ms',
  ]);
}

async function misses(trace, names, capacity) {
  const tenants = names.split(' ').map((name) => ({ trace: trace(FILES[name]) }));
  const setup = await setUp({ version: 1, capacity, tenants }, {});
  const streams = setup.tenants.map((tenant) => tenant.stream.ids);
  function replay(caches) {
    const positions = streams.map(() => 0);
    let count = 0;
    for (const t of setup.schedule().turns) {
      const key = 8 * streams[t][positions[t]++] + t;
      if (caches[t].get(key) !== undefined) continue;
      caches[t].set(key, true);
      count++;
    }
    return count;
  }
  const [pool, one] = [await createCachePool({ capacity }), new LRUCache({ max: capacity })];
  const own = replay(streams.map((_, t) => pool.cache(String(t))));
  const split = replay(streams.map(() => new LRUCache({ max: Math.floor(capacity / streams.length) })));
  const shared = replay(streams.map(() => one));
  report(`${names}: misses ÷ the fewer of theirs`, own / Math.min(split, shared), { most: 1 }, [
    'one each',
    own / split,
    '; shared',
    own / shared,
  ]);
}

export default async function ({ trace }) {
  await speed('integer keys', (i) => i);
  await speed('string keys', (i) => `user:${i}:profile`);
  await speed('string keys, with a TTL', (i) => `user:${i}:profile`, { ttl: 3.6e6 });
  await speed(
    'string keys, in bytes',
    (i) => `user:${i}:profile`,
    {},
    (value) => 1 + (value % 150),
  );
  for (const [names, capacity] of MIXES) await misses(trace, names, capacity);
}
