import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { mean, sum } from '../../src/base/statistics.js';
import { createCache, createDriver, ONLINE_POLICY_NAMES, parsePolicy } from '../../src/cache/registry.js';
import { missRatioCurves, registerPolicy } from '../../src/index.js';
import { hasShared, referenceRows, runsSlowTests, SHARED } from '../support/environment.js';
import { anyObjects, anyTrace } from '../support/traces.js';

/** The rules for objects, as docs/objects.md gives them, on arrays. Each `victim` picks from the entries that may go. */
const NAIVE = {
  fifo: { victim: (entries) => entries[0] },
  lru: { victim: (entries) => entries.toSorted((a, b) => a.used - b.used)[0] },
  lfu: { victim: (entries) => entries.toSorted((a, b) => a.hits - b.hits || a.used - b.used)[0] },
  clock: {
    victim(entries, cache) {
      for (let entry = entries.shift(); ; entry = entries.shift()) {
        if (!entry.marked) return entry;
        entry.marked = false;
        entries.push(entry);
        cache.push(...cache.splice(cache.indexOf(entry), 1));
      }
    },
  },
};

function naiveMisses(rows, capacity, { victim }, overhead) {
  const cache = [];
  const [sizes, ttls, deadlines] = [new Map(), new Map(), new Map()];
  const drop = (key) => cache.some((entry, i) => entry.key === key && cache.splice(i, 1));
  const count = [0, 0];
  for (const [used, { key, size, op, ttl, time }] of rows.entries()) {
    for (const [other, end] of deadlines) if (end <= time && deadlines.delete(other)) drop(other);
    if (op === 'delete') {
      deadlines.delete(key);
      drop(key);
      continue;
    }
    if (size > 0) sizes.set(key, size);
    if (op === 'write' || ttl > 0) ttls.set(key, ttl);
    if (op === 'write' || !deadlines.has(key)) deadlines.set(key, time + (ttls.get(key) || Infinity));
    const bytes = Math.max(1, (sizes.get(key) ?? 0) + overhead);
    const held = cache.find((entry) => entry.key === key);
    if (held) Object.assign(held, { bytes, used, hits: held.hits + 1, marked: true });
    else [count[0], count[1]] = [count[0] + 1, count[1] + bytes];
    if (bytes > capacity) {
      drop(key);
      continue;
    }
    while (sum(cache.map((entry) => entry.bytes)) + (held ? 0 : bytes) > capacity) {
      drop(
        victim(
          cache.filter((entry) => entry !== held),
          cache,
        ).key,
      );
    }
    if (!held) cache.push({ key, bytes, used, hits: 1, marked: false });
  }
  return count;
}

test.each(Object.keys(NAIVE))('%s on objects equals a naive replay', (name) =>
  fc.assert(
    fc.asyncProperty(anyObjects, fc.nat(2), async (rows, overhead) => {
      const sizes = [0, 10, 47, 100, 160, 250, 400, 899, ...Array.from({ length: 10 }, (_, i) => 905 + 40 * i), 1e6];
      const [{ misses, missedBytes }] = (await missRatioCurves(rows, { policies: [name], sizes, overhead })).curves;
      expect(misses.map((count, i) => [count, missedBytes[i]])).toEqual(
        sizes.map((size) => naiveMisses(rows, size, NAIVE[name], overhead)),
      );
    }),
  ),
);

describe.each(ONLINE_POLICY_NAMES)('%s', (name) => {
  test('gives its unit-size counts when all objects are of one size', () =>
    fc.assert(
      fc.asyncProperty(anyTrace, fc.constantFrom(3, 100, 4096, 5e9), fc.nat(2), async (ids, size, rest) => {
        const sizes = [0, 1, 2, 3, 7, 15, 22, 39];
        const objects = Array.from(ids, (key) => ({ key, size }));
        const inBytes = await missRatioCurves(objects, {
          policies: [name],
          sizes: sizes.map((count) => count * size + rest),
        });
        expect(inBytes.curves[0].misses).toEqual(
          (await missRatioCurves(ids, { policies: [name], sizes })).curves[0].misses,
        );
      }),
      { numRuns: 30 },
    ));

  test('never holds more than its bytes, nor what was deleted, and reports all that it evicts', () =>
    fc.assert(
      fc.property(anyObjects, fc.nat(400), (rows, first) => {
        const cache = createDriver(parsePolicy(name), first);
        const held = new Map();
        let capacity = first;
        cache.order.onEvict = (id) => held.delete(id);
        for (const { key, size, op, ttl } of rows) {
          if (ttl === 90 && op === 'write') {
            capacity = 9 * size;
            cache.resize(capacity);
          } else if (op === 'delete') {
            cache.remove(key);
            held.delete(key);
          } else {
            const wasHeld = held.delete(key);
            if (cache.access(key, size + 1) !== wasHeld) throw new Error(`${key} was ${wasHeld ? '' : 'not '}held`);
            if (cache.order.holds(key)) held.set(key, size + 1);
            else if (wasHeld && size < capacity) throw new Error(`${key} was evicted to make room for itself`);
          }
          if (cache.size !== sum(held.values()) || cache.size > capacity)
            throw new Error(`it holds ${cache.size} of ${capacity}`);
        }
        expect([...held.keys()].filter((key) => !cache.order.holds(key))).toEqual([]);
      }),
    ));
});

test.each(['2q', 's3fifo', 'slru'])('%s evicts nothing for an object that is larger than its entry queue', (name) => {
  const cache = createDriver(parsePolicy(name), 100);
  const accesses = [
    [0, 5],
    [1, 60],
    [2, 60],
    [1, 60],
    [2, 60],
    [0, 5],
  ];
  expect(accesses.map((access) => cache.access(...access))).toEqual([false, false, false, true, false, true]);
});

test('Belady and a registered policy are refused by name', async () => {
  registerPolicy({ name: 'own', create: (capacity) => createCache(parsePolicy('lru'), capacity) });
  await expect(missRatioCurves('builtin:kv', { policies: ['belady'] })).rejects.toThrow(/belady is not optimal/);
  await expect(missRatioCurves('builtin:kv', { policies: ['own'] })).rejects.toThrow(
    /own is registered for unit sizes/,
  );
});

test.runIf(runsSlowTests() && hasShared())(
  'the reference counts are met: exactly by five policies, and by the others within 0.005',
  async () => {
    const gaps = {};
    const rows = referenceRows('object-misses.csv');
    for (const file of new Set(rows.map((row) => row[0]))) {
      const own = rows.filter((row) => row[0] === file);
      const [policies, sizes] = [1, 2].map((column) => [...new Set(own.map((row) => row[column]))]);
      const { curves, accesses, requestedBytes } = await missRatioCurves(join(SHARED, file), {
        objects: true,
        policies,
        sizes,
      });
      for (const [, policy, size, misses, bytes] of own) {
        const [curve, at] = [curves[policies.indexOf(policy)], sizes.indexOf(size)];
        gaps[policy] ??= [];
        gaps[policy].push([(curve.misses[at] - misses) / accesses, (curve.missedBytes[at] - bytes) / requestedBytes]);
      }
    }
    expect(Object.keys(gaps)).toHaveLength(10);
    for (const [policy, own] of Object.entries(gaps)) {
      const most = ['fifo', 'lru', 'clock', 'sieve', 'lfu'].includes(policy) ? 0 : 0.005;
      for (const measure of [0, 1])
        expect(mean(own.map((gap) => Math.abs(gap[measure]))), policy).toBeLessThanOrEqual(most);
    }
  },
);
