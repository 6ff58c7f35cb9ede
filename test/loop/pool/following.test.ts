// The pool under loads that shift, beside one shared LRU. All the workloads are synthetic.
import { LRUCache } from 'lru-cache';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Random } from '../../../src/base/random.js';
import { CachePool } from '../../../src/cache-pool.js';
import { missRatioAt } from '../../../src/curve/curve.js';
import { missRatioCurves } from '../../../src/index.js';
import { loop, zipf } from '../../support/traces.js';

afterEach(() => vi.unstubAllGlobals());

const WAYS = {
  get: (cache, key) => cache.get(key) !== undefined,
  has: (cache, key) => cache.has(key),
  peek: (cache, key) => cache.peek(key) !== undefined,
};

/** Looks each key up, and sets it if it is not there. Returns the misses. */
function missesOf(cache, keys, finds = WAYS.get, options = undefined) {
  let misses = 0;
  for (const key of keys) {
    if (finds(cache, key)) continue;
    cache.set(key, true, options);
    misses++;
  }
  return misses;
}

describe.each(['lru', 'density', 's3fifo'])('under %s', (policy) => {
  const BUSY = loop(9500, 150_000);
  const WAKING = loop(8000, 50_000).map((key) => -1 - key);

  test.each(Object.keys(WAYS))(
    'a cache that wakes and uses %s misses at most twice as often as a shared LRU',
    (way) => {
      const [pool, shared] = [new CachePool({ capacity: 10_000, policy }), new LRUCache({ max: 10_000 })];
      const [busy, waking] = [pool.cache('busy'), pool.cache('waking')];
      for (const cache of [busy, shared]) missesOf(cache, BUSY);
      expect(missesOf(waking, WAKING, WAYS[way])).toBeLessThanOrEqual(2 * missesOf(shared, WAKING, WAYS[way]));
    },
  );

  test("another's expired entries go first, whatever their priority", () => {
    let now = 0;
    vi.stubGlobal('performance', { now: () => now });
    const pool = new CachePool({ capacity: 10_000, policy });
    missesOf(pool.cache('busy', { ttl: 10, priority: 1e9 }), BUSY);
    now = 11;
    expect(missesOf(pool.cache('waking'), WAKING)).toBe(8000);
  });

  test.each(['get', 'has'])(
    'it takes the room of a scan for a loop of %s, which one LRU or an equal split would lose',
    (way) => {
      const pool = new CachePool({ capacity: 1000, policy });
      const [laps, scan] = [pool.cache('laps'), pool.cache('scan')];
      let misses = 0;
      for (let i = 0; i < 20_000; i++) {
        misses += missesOf(laps, [i % 800], WAYS[way]);
        missesOf(scan, [i]);
      }
      expect(misses).toBeLessThan(3000);
      expect(pool.stats()[0].share).toBeGreaterThanOrEqual(800);
    },
  );
});

/** Gives each cache one key in turn, and returns their miss ratios over the second half. */
function steady(caches, keyOf, steps, optionsOf = () => undefined) {
  const misses = caches.map(() => 0);
  for (let i = 0; i < steps; i++) {
    for (const [c, cache] of caches.entries()) {
      const missed = missesOf(cache, [keyOf(c, i)], WAYS.get, optionsOf(c));
      if (2 * i >= steps) misses[c] += (2 * missed) / steps;
    }
  }
  return misses;
}

test('of two loops that do not both fit, one is served; and a priority says which', () => {
  for (const priority of [0.5, 1, 2]) {
    const pool = new CachePool({ capacity: 1000 });
    const misses = steady([pool.cache('a', { priority }), pool.cache('b')], (_, i) => i % 700, 30_000);
    expect(priority === 1 ? Math.min(...misses) : misses[priority > 1 ? 0 : 1]).toBeLessThan(0.05);
  }
});

test('one of two equal loops is served, whatever their length', () => {
  for (const length of [160, 200, 270]) {
    const pool = new CachePool({ capacity: 300 });
    expect(Math.min(...steady([pool.cache('a'), pool.cache('b')], (_, i) => i % length, 9000))).toBeLessThan(0.05);
  }
});

/** A cache of 600 hot keys and a far larger one take turns, of this many accesses each. Returns the sizes of the first. */
function sizesAfterPauses(turn, turns) {
  const pool = new CachePool({ capacity: 1000 });
  const [small, large] = [pool.cache('small'), pool.cache('large')];
  const random = new Random(4);
  const draw = (keys) => Array.from({ length: turn }, () => random.below(keys));
  return Array.from({ length: turns }, () => {
    missesOf(small, draw(600));
    missesOf(large, draw(3000));
    return small.size;
  });
}

test('a cache that comes in short bursts keeps its entries between them, and one that stops for long does not', () => {
  expect(Math.min(...sizesAfterPauses(1500, 40).slice(-10))).toBeGreaterThan(550);
  expect(Math.max(...sizesAfterPauses(20_000, 4).slice(1))).toBeLessThan(50);
});

test('a loop that could never fit takes nothing from one that does', () => {
  const pool = new CachePool({ capacity: 1000 });
  const misses = steady([pool.cache('vain', { priority: 9 }), pool.cache('b')], (c, i) => i % [1300, 900][c], 30_000);
  expect(misses[1]).toBeLessThan(0.05);
});

test('keys that are looked up but never set, or that expire before they return, earn no room', () => {
  let now = 0;
  vi.stubGlobal('performance', { now: () => now });
  const pool = new CachePool({ capacity: 1000 });
  const [absent, brief, laps] = [
    pool.cache('absent', { priority: 9 }),
    pool.cache('brief', { ttl: 500, priority: 3 }),
    pool.cache('laps'),
  ];
  let misses = 0;
  for (; now < 30_000; now++) {
    absent.get(now % 300);
    absent.set(-1 - now, true);
    missesOf(brief, [now % 600]);
    misses += missesOf(laps, [now % 800]);
  }
  expect(misses).toBeLessThan(6000);
});

test('a scan of large entries does not flush the others', () => {
  const pool = new CachePool({ capacity: '1000B' });
  const caches = [pool.cache('scan'), pool.cache('laps')];
  const misses = steady(
    caches,
    (c, i) => (c ? i % 800 : i),
    20_000,
    (c) => ({ size: c ? 1 : 400 }),
  );
  expect(misses[1]).toBeLessThan(0.05);
});

test('large entries that are written, and read soon after, are let in', () => {
  const pool = new CachePool({ capacity: '1000B' });
  const [busy, large] = [pool.cache('busy'), pool.cache('large')];
  let misses = 0;
  for (let i = 0; i < 1000; i++) {
    large.set(i, true, { size: 20 });
    missesOf(
      busy,
      loop(1e9, 5).map((k) => (5 * i + k) % 1000),
      WAYS.get,
      { size: 1 },
    );
    if (!large.get(i)) misses++;
  }
  expect(misses).toBeLessThan(100);
});

test('a cache of large entries that stops scanning is soon served', () => {
  const pool = new CachePool({ capacity: '1000B' });
  const caches = [pool.cache('small'), pool.cache('large')];
  const [random, sizeOf] = [new Random(3), (c) => ({ size: c ? 50 : 1 })];
  steady(caches, (c, i) => (c ? i : random.below(3000)), 10_000, sizeOf);
  expect(steady(caches, (c, i) => (c ? -1 - (i % 15) : random.below(3000)), 600, sizeOf)[1]).toBeLessThan(0.1);
});

test('a small hot set is found in a cache that had only scanned, in a large pool', () => {
  const pool = new CachePool({ capacity: 50_000 });
  const [large, small] = [pool.cache('large'), pool.cache('small')];
  const random = new Random(1);
  steady([large, small], (c, i) => (c ? i : random.below(80_000)), 150_000);
  expect(small.size).toBeLessThan(100);
  expect(steady([large, small], (c, i) => (c ? -(i % 200) : random.below(80_000)), 20_000)[1]).toBeLessThan(0.01);
});

test('density keeps the keys that come back, among those that do not, and prefers small entries', () => {
  const random = new Random(2);
  const keys = loop(1e9, 100_000).map((key) => (key % 2 ? key : -random.below(900)));
  const [plain, dense] = ['lru', 'density'].map((policy) =>
    missesOf(new CachePool({ capacity: 1000, policy }).cache('a'), keys),
  );
  expect([plain > 70_000, dense < 54_000]).toEqual([true, true]);
  const cache = new CachePool({ capacity: 1000, policy: 'density', sizeOf: (_, key) => (key % 2 ? 1 : 64) }).cache('a');
  expect(
    missesOf(
      cache,
      Array.from({ length: 40_000 }, () => random.below(1000)),
    ),
  ).toBeLessThan(21_000);
});

test("a cache's curve is LRU's, also at sizes that it never had", async () => {
  const [keys, sizes] = [zipf(60_000, 400_000), [100, 1000, 5000, 15_000]];
  const pool = new CachePool({ capacity: 20_000 });
  const [cache, hoarder] = [pool.cache('a', { priority: 0 }), pool.cache('hoarder')];
  missesOf(hoarder, loop(18_000, 18_000));
  missesOf(cache, keys);
  const [{ used, curve }] = pool.stats();
  const exact = (await missRatioCurves(keys, { sizes })).curves[0].missRatios;
  expect(used).toBe(2000);
  for (const [i, size] of sizes.entries()) expect(Math.abs(missRatioAt(curve)(size) - exact[i])).toBeLessThan(0.025);
});
