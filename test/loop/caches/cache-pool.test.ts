import { afterEach, describe, expect, test, vi } from 'vitest';
import { sum } from '../../../src/base/statistics.js';
import { CachePool, createCachePool, InputError } from '../../../src/cache-pool.js';
import { launch } from '../../support/cli.js';
import { runsSlowTests } from '../../support/environment.js';

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

const warnings = () => vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined).mock.calls;

test('nobody evicts while there is room, and a cache can then always get its minimum', () => {
  const pool = new CachePool({ capacity: 100 });
  const [greedy, modest] = [pool.cache('greedy', { policy: 'arc' }), pool.cache('modest', { min: 30 })];
  for (let i = 0; i < 100; i++) greedy.set(i, i);
  expect(pool.stats().map(({ share, used }) => [share, used])).toEqual([
    [70, 100],
    [30, 0],
  ]);
  for (let i = 0; i < 30; i++) modest.set(i, i);
  for (let i = 0; i < 20_000; i++) greedy.get(i % 95) ?? greedy.set(i % 95, i);
  expect([greedy.size, modest.size]).toEqual([70, 30]);
});

test('evicted keys are let go, ghosts and all', () => {
  const cache = new CachePool({ capacity: 50 }).cache('a', { policy: 'lirs' });
  for (let i = 0; i < 20_000; i++) cache.set(i, i);
  expect(cache.held.ids.size).toBeLessThan(200);
});

test('bad options are refused, and a failed set changes nothing', async () => {
  await expect(createCachePool({ capacity: 0 })).rejects.toThrow(/capacity/);
  expect(() => new CachePool({ capacity: '1000' })).toThrow(/number of entries, or bytes with a unit/);
  expect(() => new CachePool({ capacity: 9, policy: 'best' })).toThrow(/choose from .*density/);
  expect(() => new CachePool({ capacity: 9 }).cache('a', { max: '1kB' })).toThrow(
    /max of a must be a number of entries/,
  );
  const pool = new CachePool({ capacity: '1kB', sizeOf: (value) => value.length });
  const bad = [{ ttl: -1 }, { policy: 'belady' }, { min: '2kB' }, { min: 9, max: 8 }, { priority: Number.NaN }];
  for (const options of [...bad, { max: '1 mile' }, { maxEntrySize: -1 }, { dispose: 1 }, { fetchMethod: 'f' }])
    expect(() => pool.cache('bad', options)).toThrow(InputError);
  const cache = pool.cache('a', { ttl: 1e6 }).set('k', 'old');
  expect(() => cache.set('k', 'new', { ttl: '10' })).toThrow('not the text "10"');
  expect(() => cache.set('k', 5)).toThrow(/what sizeOf returns/);
  expect(() => cache.set('k', 'new', { size: -1 })).toThrow(/size must be/);
  expect([cache.get('k'), pool.cache('a') === cache, pool.stats().length]).toEqual(['old', true, 1]);
  expect(cache.set('k', 'x'.repeat(1001)).has('k')).toBe(false);
  expect(() => pool.cache('a', { ttl: 1 })).toThrow(/other options/);
});

test('sizes take units, and may come with each set', () => {
  const pool = new CachePool({ capacity: '4KiB' });
  const cache = pool.cache('a', { min: '1KiB', max: '2KiB', maxEntrySize: '1kB' });
  for (const [key, size] of [1000, 1000, 1000, 1001].entries()) cache.set(key, 'v', { size });
  expect([[...cache.keys()], pool.stats()[0].used]).toEqual([[2, 1], 2000]);
  expect(() => cache.set('k', 'v')).toThrow(/needs sizeOf, or a size/);
  expect(() => pool.cache('b', { min: '3.5KiB' })).toThrow(/a 1024, b 3584/);
});

test('what createCachePool has always accepted still works', async () => {
  const said = warnings();
  const { cache, stats } = await createCachePool({ capacity: '1000', sizeOf: (value) => value, later: 1 });
  const options = { ttl: 0.5e6 + 0.5, min: 0, max: 5000, priority: 0, policy: ' 2Q:in=0.3', newer: true };
  const [odd, none] = [cache('', options), cache('none', { max: 0, ttl: Infinity, policy: null })];
  odd.set(undefined, 0).set(null, 1.5, null).set(3, 1, { ttl: Infinity }).set(3, undefined);
  none.set(1, 1);
  expect([cache('', { ...options }) === odd, cache('', null) === odd]).toEqual([true, true]);
  expect([undefined, null, 3].map(odd.get, odd)).toEqual([0, 1.5, undefined]);
  expect(stats()).toMatchObject([
    { used: 3, hits: 2, misses: 1 },
    { used: 0, share: 0 },
  ]);
  const entries = (await createCachePool({ capacity: 2, sizeOf: null })).cache('a');
  expect(entries.set(1, 1, { size: 50 }).set(2, 2, { size: 50 }).size).toBe(2);
  expect(said.map(([text]) => /"later"|"newer"|counts entries/.exec(text)[0])).toEqual([
    '"later"',
    '"newer"',
    'counts entries',
  ]);
});

test('a deleted cache disposes of its entries, frees its name and minimum, and keeps nothing more', async () => {
  const said = warnings();
  const pool = new CachePool({ capacity: 10 });
  const dispose = vi.fn();
  const old = pool.cache('a', { min: 10, dispose, fetchMethod: () => new Promise(() => undefined) }).set('k', 'v');
  const load = old.fetch('slow');
  expect([pool.delete('a'), pool.delete('a'), dispose.mock.calls]).toEqual([true, false, [['v', 'k', 'delete']]]);
  await expect(load).rejects.toThrow('deleted');
  let now = 0;
  vi.stubGlobal('performance', { now: () => now });
  const [heir, other] = [pool.cache('a', { min: 9, ttl: 5 }).set('k', 'new'), pool.cache('b')];
  old.set(1, 1).set(2, 2).clear();
  expect([old.size, old.get('k'), heir.get('k'), said.length]).toEqual([0, undefined, 'new', 1]);
  now = 6;
  for (let i = 0; i < 10; i++) other.set(i, i);
  expect([heir.size, other.size]).toEqual([0, 10]);
});

describe('dispose', () => {
  test('may use the pool', () => {
    const pool = new CachePool({ capacity: 20 });
    const second = pool.cache('second', { min: 5, max: 5 });
    const first = pool.cache('first', { dispose: (value, key) => second.set(key, value) });
    for (let i = 0; i < 100; i++) first.set(i, i);
    expect([...first.keys(), ...second.keys()].sort()).toEqual(Array.from({ length: 20 }, (_, i) => 80 + i));
  });

  test('may set off a long chain', () => {
    const cache = new CachePool({ capacity: 20_000 }).cache('a', { dispose: (_, key) => cache.delete(key + 1) });
    for (let i = 0; i < 20_000; i++) cache.set(i, i);
    expect([cache.delete(0), cache.size]).toEqual([true, 0]);
  });

  test('that throws behind a stale value gives a warning', async () => {
    const said = warnings();
    const dispose = () => {
      throw new Error('oops');
    };
    const cache = new CachePool({ capacity: 9 }).cache('a', { dispose, fetchMethod: () => 'new' }).set(1, 'old');
    expect(await cache.fetch(1, { forceRefresh: true, allowStale: true })).toBe('old');
    await vi.waitFor(() => expect(said).toEqual([[expect.stringContaining('oops'), 'LpcaWarning']]));
  });

  test('is called for every entry, though it throws', () => {
    const dispose = vi.fn(() => {
      throw new Error('oops');
    });
    const cache = new CachePool({ capacity: 9 }).cache('a', { dispose }).set(1, 1).set(2, 2);
    expect(() => cache.clear()).toThrow('oops');
    expect([dispose.mock.calls.length, cache.set(3, 3).size]).toEqual([2, 1]);
  });
});

test('a load outlasts any eviction, and one that fails is tried again', async () => {
  const pool = new CachePool({ capacity: 2 });
  const fetchMethod = vi.fn(async (key) => key * 2).mockRejectedValueOnce(new Error('down'));
  const cache = pool.cache('a', { fetchMethod });
  await expect(cache.fetch(0)).rejects.toThrow('down');
  const keys = [0, 1, 2, 3, 4, 0, 1];
  expect(await Promise.all(keys.map((key) => cache.fetch(key)))).toEqual(keys.map((key) => key * 2));
  expect([fetchMethod.mock.calls.length, cache.size]).toEqual([6, 2]);
});

test('iteration visits each entry once while the cache is used, and shrinks', () => {
  const cache = new CachePool({ capacity: 500 }).cache('a');
  for (let i = 0; i < 500; i++) cache.set(i, i);
  const seen = [];
  for (const [key] of cache) {
    seen.push(cache.get(key));
    for (let gone = 1; gone < 10; gone++) cache.delete(key - gone);
  }
  expect([seen.length, sum(seen), cache.size]).toEqual([50, sum(cache.values()), 50]);
});

test.runIf(runsSlowTests()).each([
  ['deleted', 'pool.delete(name)', 1],
  ['cleared', 'cache.clear()', 6],
  ['left to be evicted', '', 16],
])('memory stays flat while caches fill the pool and are %s', async (_, leave, mostMegabytes) => {
  const program = `
    const pool = new (await import('lpca/cache')).CachePool({ capacity: 10_000 });
    const held = () => (gc(), gc(), process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers);
    let before;
    for (let tenant = 0; tenant < 120; tenant++) {
      if (tenant === 20) before = held();
      const name = String(tenant);
      const cache = pool.cache(name, { ttl: 1e6 });
      for (let i = 0; i < 20_000; i++) cache.get(i % 9000) ?? cache.set(i % 9000, i);
      ${leave};
    }
    console.log((held() - before) / 1e6, pool.stats().length);`;
  const { stdout } = await launch(process.execPath, ['--expose-gc', '--input-type=module', '-e', program]).ended;
  // A full cache takes a megabyte.
  expect(Number.parseFloat(stdout)).toBeLessThan(mostMegabytes);
});
