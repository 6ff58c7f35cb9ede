import { afterEach, expect, test, vi } from 'vitest';
import { InputError } from '../../src/base/errors.js';
import { Random } from '../../src/base/random.js';
import { sum } from '../../src/base/statistics.js';
import { ONLINE_POLICY_NAMES } from '../../src/cache/registry.js';
import { createCachePool } from '../../src/cache-pool.js';
import { missRatioAt } from '../../src/curve/curve.js';
import { launch } from '../support/cli.js';
import { loop } from '../support/traces.js';

afterEach(() => vi.restoreAllMocks());

const OBJECTS = [{}, {}, Buffer.from('a'), Buffer.from('a'), Symbol('s'), Symbol('s')];
const KEYS = [
  ...OBJECTS,
  1,
  '1',
  1n,
  true,
  'true',
  null,
  undefined,
  Number.NaN,
  0.5,
  ...loop(30, 30).map((i) => `k${i}`),
];

test.each(ONLINE_POLICY_NAMES)(
  'under %s it never returns a wrong, deleted or expired value, nor exceeds its capacity',
  async (policy) => {
    let now = 0;
    vi.spyOn(performance, 'now').mockImplementation(() => now);
    for (const inBytes of [false, true]) {
      const random = new Random(7);
      const unit = inBytes ? 20 : 1;
      const capacity = 24 * unit;
      const pool = await createCachePool({ capacity, sizeOf: inBytes ? (value) => value.size : undefined });
      const settings = [{ policy }, { policy, ttl: 300, min: 3 * unit }, { max: 5 * unit, priority: 3 }];
      const caches = settings.map((options, i) => ({
        cache: pool.cache(`c${i}`, options),
        model: new Map(),
        ...options,
      }));
      let hits = 0;
      for (let step = 0; step < 12_000; step++, now++) {
        const { cache, model, ttl: usual } = caches[Math.floor(3 * random.next() ** (1 + ((step >> 11) & 1)))];
        const key = KEYS[Math.floor(KEYS.length * random.next() ** 2)];
        const valid = model.get(key)?.deadline > now ? model.get(key).value : undefined;
        const action = random.next();
        if (action < 0.5) {
          const [has, value] = [cache.has(key), cache.get(key)];
          if (has !== (value !== undefined) || (has && value !== valid)) throw new Error(`step ${step}: a wrong value`);
          hits += Number(has);
        } else if (action < 0.94) {
          const value = { size: random.next() < 0.03 ? 2000 * random.next() : 1 + random.below(39) };
          const ttl = action < 0.55 ? 20 : undefined;
          cache.set(key, value, { ttl });
          model.set(key, { value, deadline: now + (ttl ?? usual ?? Infinity) });
          if (!inBytes && !cache.has(key)) throw new Error(`step ${step}: what was just set is not there`);
        } else if (action < 0.999) {
          if (cache.has(key) !== cache.delete(key)) throw new Error(`step ${step}: delete disagrees with has`);
          model.delete(key);
        } else {
          cache.clear();
          model.clear();
          expect(cache.size).toBe(0);
        }
        if (step % 7 > 0) continue;
        const held = caches.map(({ cache, model }) =>
          [...model].filter(([key]) => cache.has(key)).map(([, { value }]) => (inBytes ? Math.ceil(value.size) : 1)),
        );
        if (sum(held.flat()) > capacity || sum(held[2]) > 5 * unit) throw new Error(`step ${step}: over its capacity`);
        if (caches.some(({ cache }, i) => cache.size !== held[i].length)) throw new Error(`step ${step}: a wrong size`);
      }
      expect(hits).toBeGreaterThan(700);
    }
  },
);

test('nobody evicts while there is room, and a cache can then always get its minimum', async () => {
  const pool = await createCachePool({ capacity: 100 });
  const [greedy, modest] = [pool.cache('greedy', { policy: 'arc' }), pool.cache('modest', { min: 30 })];
  for (let i = 0; i < 100; i++) greedy.set(i, i);
  expect(greedy.size).toBe(100);
  for (let i = 0; i < 30; i++) modest.set(i, i);
  for (let i = 0; i < 20_000; i++) greedy.get(i % 95) ?? greedy.set(i % 95, i);
  expect([greedy.size, modest.size]).toEqual([70, 30]);
});

test('it takes the room of a scan for a loop, which one LRU or an equal split would lose', async () => {
  const pool = await createCachePool({ capacity: 1000 });
  const [laps, scan] = [pool.cache('laps'), pool.cache('scan')];
  for (let i = 0; i < 20_000; i++) {
    laps.get(i % 800) ?? laps.set(i % 800, i);
    scan.get(i) ?? scan.set(i, i);
  }
  const [first, second] = pool.stats();
  expect([first.share >= 800, first.hits > 17_000, first.hits + first.misses, second.hits]).toEqual([
    true,
    true,
    20_000,
    0,
  ]);
  expect([missRatioAt(first.curve)(700), missRatioAt(first.curve)(900) < 0.05]).toEqual([1, true]);
});

test('evicted keys are let go, ghosts and all', async () => {
  const cache = (await createCachePool({ capacity: 50 })).cache('a', { policy: 'lirs' });
  for (let i = 0; i < 20_000; i++) cache.set(i, i);
  expect(cache.ids.size).toBeLessThan(200);
});

test('bad options are refused, and a failed set changes nothing', async () => {
  await expect(createCachePool({ capacity: '1MiB' })).rejects.toThrow(/needs sizeOf/);
  await expect(createCachePool({ capacity: 0 })).rejects.toThrow(/capacity/);
  const pool = await createCachePool({ capacity: '1kB', sizeOf: (value) => value.length });
  for (const options of [{ ttl: -1 }, { policy: 'belady' }, { min: 2000 }, { priority: Number.NaN }])
    expect(() => pool.cache('bad', options)).toThrow(InputError);
  const cache = pool.cache('a', { ttl: 1e6 }).set('k', 'old');
  expect(() => cache.set('k', 5)).toThrow(/what sizeOf returns/);
  expect([cache.get('k'), pool.cache('a') === cache, pool.stats().length]).toEqual(['old', true, 1]);
  expect(cache.set('k', 'x'.repeat(1001)).has('k')).toBe(false);
  expect(() => pool.cache('a', { ttl: 1 })).toThrow(/other options/);
});

test('a program that only caches loads no package, and ends by itself', async () => {
  const hook = `export const resolve = (name, context, next) => { if (!/^(node:|\\.|file:|lpca)/.test(name)) throw new Error(name); return next(name, context); }`;
  const program = `
    (await import('node:module')).register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    const cache = (await (await import('lpca/cache')).createCachePool({ capacity: 9 })).cache('a', { ttl: 1e6, policy: 'arc' });
    for (let i = 0; i < 5000; i++) cache.get(i % 5) ?? cache.set(i % 5, i);
    console.log(cache.size);`;
  expect(await launch(process.execPath, ['--input-type=module', '-e', program]).ended).toMatchObject({
    stderr: '',
    stdout: '5\n',
  });
});
