import fc from 'fast-check';
import { expect, test } from 'vitest';
import { depthsOf, warmFrom } from '../../src/analyse/warm/depths.js';
import { lengthened } from '../../src/analyse/warm/lengthen.js';
import { LongRun } from '../../src/analyse/warm/long-run.js';
import { Random } from '../../src/base/random.js';
import { missRatioCurves } from '../../src/index.js';
import { blockSource } from '../../src/trace/synthetic/patterns.js';
import { loadOf, served } from '../support/logged-caches.js';

const STRETCH = 20_000;
const steady = (pattern) => Array.from({ length: 12 * STRETCH }, blockSource(pattern, new Random(3)));
const listOf = (ids) => ({
  ids: Int32Array.from(ids),
  keys: Int32Array.from({ length: 24 }, (_, i) => (i % 2 ? 0 : i)),
});

/** A short stretch beside the long run, at shares of its footprint. */
async function compared(keys, policies, shares) {
  const stretch = keys.slice(6 * STRETCH, 7 * STRETCH);
  const sizes = shares.map((share) => Math.round(share * new Set(stretch).size));
  const truth = await missRatioCurves(keys, { policies, sizes, warmup: 6 * STRETCH });
  const { curves, warm } = await missRatioCurves(stretch, { policies, sizes, warm: true });
  return { warm, sizes, curves: curves.map((curve, p) => ({ ...curve, truth: truth.curves[p].missRatios })) };
}

test('the warm curve is the product, over depths, of the chances to miss among the accesses that count there', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(11), { minLength: 1, maxLength: 80 }), (ids) => {
      const depths = depthsOf(listOf(ids));
      const run = new LongRun(depths, 0);
      const depthAt = (i) => {
        const last = ids.lastIndexOf(ids[i], i - 1);
        return i === 0 || last < 0 ? Number.POSITIVE_INFINITY : new Set(ids.slice(last, i)).size;
      };
      for (let size = 1, ratio = 1; size <= run.reach; size++) {
        const counted = [...ids.keys()].filter((i) => new Set(ids.slice(0, i)).size >= size);
        expect(warmFrom(depths, size)).toBe(counted[0]);
        const deep = counted.filter((i) => depthAt(i) >= size);
        if (deep.length > 0) ratio *= deep.filter((i) => depthAt(i) > size).length / deep.length;
        expect(run.missRatio(size)).toBeCloseTo(ratio, 9);
      }
    }),
  );
});

test('from a short stretch it finds the long run, and past that a band that holds it', async () => {
  const keys = steady({ kind: 'zipf', blocks: 25_000, skew: 0.8 });
  const { curves, warm, sizes } = await compared(
    keys,
    ['lru', 'slru', 's3fifo', 'sieve'],
    [0.03, 0.1, 1 / 3, 0.7, 1, 2],
  );
  for (const { policy, truth, missRatios, lower, upper } of curves) {
    for (const [i, real] of truth.entries()) {
      const most = policy === 'lru' ? (i < 3 ? 0.01 : 0.1) : i < 2 ? 0.02 : 0.1;
      expect(Math.abs(missRatios[i] - real), `${policy} ${i}`).toBeLessThan(most);
      expect([lower[i] <= real, real <= upper[i]], `${policy} ${i}`).toEqual([true, true]);
    }
  }
  expect([warm.reach > sizes[3], warm.reach < sizes[4], curves[0].lower[5]]).toEqual([true, true, 0]);
  const seen = new Set();
  const filledAfter = keys.findIndex((key) => seen.add(key).size >= sizes[5]) / STRETCH;
  expect(warm.needs.timesAsLong / filledAfter).toEqual(expect.closeTo(1.15, 0.3));
});

test('a trace that has shown all its keys can tell of any size, to the block', async () => {
  const loop = Array.from({ length: 20_000 }, (_, i) => i % 1000);
  const { curves, warm } = await missRatioCurves(loop, { warm: true, sizes: [999, 1000, 50_000] });
  expect([curves[0].missRatios, warm]).toEqual([[1, 0, 0], { reach: 1000 }]);
  expect(curves[0].upper[2]).toBeLessThan(0.001);
});

test('what has expired misses at every size, first uses too', async () => {
  const load = loadOf({ kind: () => ({ ttl: 10 }) });
  const keys = load.filter((each) => each.isRecorded).map(({ id, size, ttl, time }) => ({ key: id, size, ttl, time }));
  const { curves } = await missRatioCurves(keys, { warm: true, objects: true, sizes: [1e9] });
  const { missRatio } = served(load, 1e9);
  const [lower, upper] = [curves[0].lower[0], curves[0].upper[0]];
  expect([lower <= missRatio, missRatio <= upper, upper - lower < 0.1]).toEqual([true, true, true]);
});

test('an object that is larger than the cache does not empty it', async () => {
  const keys = Array.from({ length: 4000 }, (_, i) => ({ key: i % 10, size: i % 10 ? 10 : 5000 }));
  const { curves } = await missRatioCurves(keys, { warm: true, objects: true, sizes: [100] });
  expect(curves[0].missRatios[0]).toBeCloseTo(0.1, 2);
});

test('a loop keeps its keys and its period when a short trace is lengthened', () => {
  // The loop has 100 keys, and the trace ends a third of the way through it. Every other access is to a new key.
  const ids = Int32Array.from({ length: 866 }, (_, i) => (i % 2 ? 100 + (i >> 1) : (i >> 1) % 100));
  const { list, passes } = lengthened({ ids, keys: new Int32Array(2 * 533), flags: new Uint8Array(866) });
  const places = [...list.ids.keys()].filter((i) => list.ids[i] === 0);
  const gaps = places.slice(1).map((place, i) => place - places[i]);
  expect([passes > 1, places.length, Math.min(...gaps)]).toEqual([true, 4 * passes, 200]);
});
