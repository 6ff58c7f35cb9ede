import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { replay } from '../../src/cache/policy.js';
import { createCache, createDriver, ONLINE_POLICY_NAMES, parsePolicy } from '../../src/cache/registry.js';
import { missRatioCurves, registerPolicy } from '../../src/index.js';
import { loadTrace } from '../../src/trace/load.js';
import { openTrace } from '../../src/trace/open.js';
import { hasShared, referenceRows, runsSlowTests, SHARED } from '../support/environment.js';
import { anyTrace, dense, loop, synthetic, zipf } from '../support/traces.js';

const misses = async (keys, policy, sizes) =>
  (await missRatioCurves(keys, { policies: [policy], sizes })).curves[0].misses;

test("Belady's anomaly: an exact curve can rise", async () => {
  const keys = [1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5];
  expect(await misses(keys, 'fifo', [3, 4])).toEqual([9, 10]);
  expect(await misses(keys, 'lru', [3, 4])).toEqual([10, 8]);
  expect(await misses(keys, 'belady', [3, 4])).toEqual([7, 6]);
});

/** LIRS as its paper tells it, on arrays. */
function plainLirs(keys, capacity) {
  const [lir, stack, queue] = [new Set(), [], []];
  const lirLimit = capacity - Math.max(1, Math.floor(capacity / 100));
  const drop = (list, key) => list.includes(key) && list.splice(list.indexOf(key), 1);
  return keys.filter((key) => {
    const hit = lir.has(key) || queue.includes(key);
    if (!hit && lir.size + queue.length >= capacity) queue.shift();
    const wasStacked = drop(stack, key);
    stack.push(key);
    drop(queue, key);
    if (wasStacked || lir.size < lirLimit) lir.add(key);
    else queue.push(key);
    if (lir.size > lirLimit && lir.delete(stack[0])) queue.push(stack[0]);
    while (stack.length > 0 && !lir.has(stack[0])) stack.shift();
    return !hit;
  }).length;
}

test('LIRS follows its paper', async () => {
  expect(await misses([...'ABCABCDC'], 'lirs', [3])).toEqual([5]);
  fc.assert(
    fc.property(anyTrace, fc.integer({ min: 1, max: 30 }), (ids, size) => {
      expect(replay(createCache(parsePolicy('lirs'), size), ids)).toBe(plainLirs([...ids], size));
    }),
  );
});

// From libCacheSim at commit aa0fc40, on the first 100,000 requests of each built-in workload, with unit sizes.
const PINNED = readFileSync(new URL('libcachesim-misses.csv', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => line.split(','));
const builtIn = async (name, to) => (await loadTrace(await openTrace(`builtin:${name}`, { to }))).ids;

describe.each(['mixture', 'phases', 'drift', 'journal'])('on the built-in workload %s', (workload) => {
  const rows = PINNED.filter((row) => row[0] === workload);
  const loading = builtIn(workload, '100000req');

  test.each([...new Set(rows.map((row) => row[1]))])("%s has libCacheSim's miss counts", async (name) => {
    const [sizes, expected] = [2, 3].map((at) => rows.filter((row) => row[1] === name).map((row) => Number(row[at])));
    const ids = await loading;
    expect(await misses(ids, name, sizes)).toEqual(expected);
    // A curve may come from a kernel, while a simulation always runs the class.
    if (name !== 'belady')
      expect(sizes.map((size) => replay(createCache(parsePolicy(name), size), ids))).toEqual(expected);
  });

  test('lirs has the miss counts of its naive version', async () => {
    const ids = await builtIn(workload, '12000req');
    expect(await misses(ids, 'lirs', [50, 700])).toEqual([50, 700].map((size) => plainLirs([...ids], size)));
  });
});

describe.each([...ONLINE_POLICY_NAMES, '2q:in=1:ghost=0', 's3fifo:small=1', 'slru:segments=7', 'lirs:hir=0.5'])(
  '%s',
  (name) => {
    const policy = parsePolicy(name);

    test('never beats Belady, and caches something at every size above 0', () =>
      fc.assert(
        fc.asyncProperty(anyTrace, fc.nat(50), async (ids, size) => {
          const [[own], [optimum]] = [await misses(ids, name, [size]), await misses(ids, 'belady', [size])];
          expect(own).toBeGreaterThanOrEqual(optimum);
          expect(replay(createCache(policy, size), Int32Array.of(0, 0, 0))).toBe(size === 0 ? 3 : 1);
        }),
      ));

    test('holds no more than its size, and counts what it holds, however it is resized', () => {
      const step = fc.tuple(fc.constantFrom('resize', 'remove', ...Array(12).fill('access')), fc.nat(25));
      fc.assert(
        fc.property(fc.array(step, { maxLength: 300, size: 'max' }), (steps) => {
          const replayed = () => {
            const cache = createCache(policy, 8);
            let capacity = 8;
            for (const [action, value] of steps) {
              cache[action](value);
              if (action === 'resize') capacity = value;
              if (cache.size > capacity) throw new Error(`${cache.size} blocks in ${capacity}`);
            }
            return cache;
          };
          // Each block is probed in a copy of its own, since a probe changes the cache.
          const held = Array.from({ length: 26 }, (_, id) => replayed().access(id)).filter(Boolean);
          expect(held.length).toBe(replayed().size);
        }),
      );
    });
  },
);

test('GDSF keeps small and popular objects, until the rise of L overtakes them', () => {
  const cache = createDriver(parsePolicy('gdsf'), 10);
  const hits = (...accesses) => accesses.map(([id, size]) => cache.access(id, size));
  // 0 is the oldest, but 1 has less priority: 1/6 against 1/2.
  expect(hits([0, 2], [1, 6], [2, 4], [0, 2], [1, 6])).toEqual([false, false, false, true, false]);
  for (let id = 3; id < 20; id++) cache.access(id, 8);
  expect(cache.access(0, 2)).toBe(false);
});

test('W-TinyLFU holds its hot keys through a scan, and lets them go once their counts have aged', async () => {
  const scanned = loop(1e9, 40_000).map((key) => (key % 2 ? -1 - key : (key / 2) % 80));
  const [[own], [plain]] = [await misses(scanned, 'wtinylfu', [100]), await misses(scanned, 'lru', [100])];
  expect([own < 21_000, plain]).toEqual([true, 40_000]);
  const shifted = [...loop(95, 9500), ...loop(95, 19_000).map((key) => key + 95)];
  expect((await misses(shifted, 'wtinylfu', [100]))[0]).toBeLessThan(2000);
});

test('sampled LRU nears LRU as it draws more, and follows its seed', async () => {
  const keys = synthetic({ kind: 'recency', scale: 400, spread: 0.5, fresh: 0.1 }, 50_000);
  const names = ['lru', 'sampled-lru:samples=100', 'sampled-lru', 'sampled-lru:samples=1', 'sampled-lru:seed=1'];
  const [exact, many, five, one, reseeded] = (
    await missRatioCurves(keys, { policies: names, sizes: [100] })
  ).curves.map((curve) => curve.misses[0]);
  expect([many / exact < 1.02, many < five, five < one, reseeded !== five]).toEqual([true, true, true, true]);
});

test('parameters change the result, and show in it', async () => {
  const { curves } = await missRatioCurves(zipf(500, 5000), { policies: ['2Q', '2q:in=0.9'], sizes: [100] });
  expect(curves).toMatchObject([
    { policy: '2q', parameters: { in: 0.25, ghost: 0.5 } },
    { policy: '2q:in=0.9', parameters: { in: 0.9, ghost: 0.5 } },
  ]);
  expect(curves[1].misses[0]).toBeGreaterThan(curves[0].misses[0]);
  expect(() => parsePolicy('2q:in=2')).toThrow(/2q:in must be a number from 0 to 1/);
  expect(() => parsePolicy('arc:p=1')).toThrow(/not a parameter of arc/);
  expect(() => parsePolicy('mru')).toThrow(/unknown policy "mru"; choose from fifo/);
});

test.each(['exact', 'minisim', 'anchored'])('a registered policy gets %s curves', async (method) => {
  const name = `own-${method}`;
  registerPolicy({ name, create: (capacity) => createCache(parsePolicy('sieve'), capacity) });
  const { curves } = await missRatioCurves(dense(zipf(9000, 30_000)), {
    policies: [name, 'sieve'],
    method,
    sizes: [0, 50, 4000],
  });
  expect(curves[0].missRatios).toEqual(curves[1].missRatios);
  expect(() => registerPolicy({ name, create: () => undefined })).toThrow(/already registered/);
});

test.runIf(runsSlowTests() && hasShared())('every reference miss count is met exactly', async () => {
  const rows = referenceRows('misses.csv');
  for (const file of new Set(rows.map((row) => row[0]))) {
    const own = rows.filter((row) => row[0] === file);
    const [policies, sizes] = [1, 2].map((column) => [...new Set(own.map((row) => row[column]))]);
    const { curves } = await missRatioCurves(join(SHARED, file), { policies, sizes });
    const found = own.map(([, policy, size]) => [
      file,
      policy,
      size,
      `${curves[policies.indexOf(policy)].misses[sizes.indexOf(size)]}`,
    ]);
    expect(found).toEqual(own);
  }
});
