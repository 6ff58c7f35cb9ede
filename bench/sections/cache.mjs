// The cache pool against the lru-cache package: what a hit and a new cache cost, and how a cache wakes.
import { LRUCache } from 'lru-cache';
import { Random } from '../../dist/base/random.js';
import { CachePool } from '../../dist/cache-pool.js';
import { blockSource } from '../../dist/trace/synthetic/patterns.js';
import { medians, report, seconds } from '../measure.mjs';

const KEYS = 100_000;
const GETS = 2e6;

/** Four caches with a quarter of the keys each, and synthetic Zipf gets that all hit. */
async function speed(label, keyOf, options = {}, sizeOf = undefined) {
  const names = Array.from({ length: KEYS }, (_, i) => keyOf(i));
  const picks = Int32Array.from(
    { length: GETS },
    blockSource({ kind: 'zipf', blocks: KEYS, skew: 0.8 }, new Random(1)),
  );
  const pool = new CachePool({ capacity: sizeOf ? 100 * KEYS : KEYS, sizeOf });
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

/** The seconds that it takes to make this many caches, and to set one entry in each. */
const making = (count) => () =>
  seconds(() => {
    const pool = new CachePool({ capacity: 100 * count });
    for (let i = 0; i < count; i++) pool.cache(`tenant ${i}`).set(i, i);
  });

async function growth() {
  const theirs = (length) => () =>
    seconds(() => Array.from({ length }, (_, i) => new LRUCache({ max: 100 }).set(i, i)));
  const [few, some, many, plainSome, plain] = await medians(
    15,
    making(100),
    making(1000),
    making(10_000),
    theirs(1000),
    theirs(10_000),
  );
  report('making 1,000 caches ÷ making 100', some / few, { most: 15 });
  report('making 10,000 caches ÷ making 1,000', many / some, { most: 15 }, [1000 * many, 'ms']);
  report('the same for lru-cache', plain / plainSome);
  report("making 10,000 caches ÷ lru-cache's, of 100 entries", many / plain);
}

/** One cache has 2 million gets over 9,500 synthetic keys. Then another has 100,000, in a loop over 8,000. */
function waking(policy) {
  function misses(busy, waking) {
    for (let i = 0; i < 2e6; i++) busy.get(i % 9500) ?? busy.set(i % 9500, true);
    let count = 0;
    for (let i = 0; i < 100_000; i++) {
      if (waking.get(-1 - (i % 8000))) continue;
      waking.set(-1 - (i % 8000), true);
      count++;
    }
    return count;
  }
  const [pool, shared] = [new CachePool({ capacity: 10_000, policy }), new LRUCache({ max: 10_000 })];
  const [own, plain] = [misses(pool.cache('busy'), pool.cache('waking')), misses(shared, shared)];
  report(`${policy}: misses of a cache that wakes ÷ a shared LRU's`, own / plain, { most: 2 }, [
    String(own),
    '÷',
    plain,
  ]);
}

export default async function () {
  await speed('integer keys', (i) => i);
  await speed('string keys', (i) => `user:${i}:profile`);
  await speed('string keys, with a TTL', (i) => `user:${i}:profile`, { ttl: 3.6e6 });
  await speed(
    'string keys, in bytes',
    (i) => `user:${i}:profile`,
    {},
    (value) => 1 + (value % 150),
  );
  await speed('integer keys, density', (i) => i, { policy: 'density' });
  await growth();
  for (const policy of ['lru', 'density']) waking(policy);
}
