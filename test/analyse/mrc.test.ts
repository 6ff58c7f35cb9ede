import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { METHODS } from '../../src/analyse/methods.js';
import { findKnees } from '../../src/analyse/questions.js';
import { parsePolicy } from '../../src/cache/registry.js';
import { meanAbsoluteError } from '../../src/curve/curve.js';
import { Keeps } from '../../src/curve/exact/key-stack.js';
import { reaccessRatios } from '../../src/curve/methods/rarcm.js';
import { KeySample } from '../../src/curve/sampling/key-sample.js';
import { ReuseTimes } from '../../src/curve/sampling/reuse-times.js';
import { missRatioCurves } from '../../src/index.js';
import { accessesOf } from '../../src/trace/accesses.js';
import { keysTrace } from '../../src/trace/memory-trace.js';
import { scratch } from '../support/environment.js';
import { anyTrace, lines, loop, msrRows, zipf } from '../support/traces.js';

const file = scratch();
const curve = async (trace, options) => (await missRatioCurves(trace, options)).curves[0];
const KEYS = zipf(60_000, 200_000);
const NAMES = METHODS.map((method) => method.name);

test.each([
  ['shards', 'lru'],
  ['minisim', 'arc'],
  ['minisim', 'belady'],
  ['anchored', 'lirs'],
  ['anchored', 'slru'],
])('%s at rate 1 equals exact for %s', (method, policy) =>
  fc.assert(
    fc.asyncProperty(anyTrace, async (ids) => {
      const options = { policies: [policy], points: 12 };
      expect((await curve(ids, { ...options, method, rate: 1 })).missRatios).toEqual(
        (await curve(ids, options)).missRatios,
      );
    }),
    { numRuns: 25 },
  ),
);

describe.each(METHODS)('$name', ({ name: method, lruOnly, prepare }) => {
  const policies = [lruOnly ? 'lru' : 'arc'];

  test('is close to exact on a Zipf workload, and repeatable', async () => {
    const options = { policies, maxSize: 20_000, points: 20 };
    const estimate = await curve(KEYS, { ...options, method });
    expect(meanAbsoluteError(estimate.missRatios, (await curve(KEYS, options)).missRatios)).toBeLessThan(0.02);
    expect(await curve(KEYS, { ...options, method })).toEqual(estimate);
    expect('misses' in estimate).toBe(method === 'exact');
  });

  test('gives the curve that is pinned for it', async () => {
    const { missRatios } = await curve('builtin:mixture', { method, policies, to: '150000req', points: 8 });
    expect(missRatios.map((ratio) => ratio.toFixed(4)).join(' ')).toMatchSnapshot();
  });

  test('says so if it returns LRU’s curve for another policy', async () => {
    const { warning = '' } = await curve(KEYS.slice(0, 9000), { method, policies: ['fifo'] });
    expect(warning.includes("this is LRU's curve")).toBe(Boolean(lruOnly));
  });

  test('in a loop, forgets the counts that have faded but not what is cached', async () => {
    const sizes = [300, 3000];
    const estimator = (await prepare({}))({
      policies: [parsePolicy(lruOnly ? 'lru' : 'fifo')],
      sizes,
      continuous: true,
    });
    for (const factor of [0, 1]) {
      for await (const batch of accessesOf(keysTrace(loop(1000, 3000), {}))) estimator.add(batch);
      estimator.fade(factor);
    }
    expect(estimator.accesses).toBe(3000);
    const [small, large] = estimator.estimate(sizes)[0].missRatios;
    expect([small > 0.85, large < 0.01]).toEqual([true, true]);
  });
});

test('anchoring cancels most of the error of miniatures', async () => {
  const options = { policies: ['fifo'], maxSize: 20_000, points: 20 };
  const exact = (await curve(KEYS, options)).missRatios;
  const errors = { minisim: 0, anchored: 0 };
  for (const method of Object.keys(errors)) {
    for (let seed = 0; seed < 5; seed++)
      errors[method] += meanAbsoluteError((await curve(KEYS, { ...options, method, seed })).missRatios, exact);
  }
  expect(errors.anchored).toBeLessThan(errors.minisim / 2);
});

test.each(['minisim', 'anchored'])(
  '%s gives the same curve whether or not it knows the sizes in advance',
  async (method) => {
    const options = { method, policies: ['arc'], points: 8 };
    const late = await curve(KEYS, options);
    expect(await curve(KEYS, { ...options, maxSize: late.sizes.at(-1) })).toEqual(late);
  },
);

test('the floor on a miniature makes the smallest sizes exact', async () => {
  const options = { policies: ['2q'], sizes: [10, 90] };
  expect((await curve(KEYS, { ...options, method: 'minisim' })).missRatios).toEqual(
    (await curve(KEYS, options)).missRatios,
  );
});

test('a bounded sample never holds more keys than allowed, and forgets old ones before it lowers its rate', async () => {
  const samples = [
    new KeySample({ maxKeys: 500 }, Keeps.distances),
    new KeySample({ maxKeys: 500, horizon: 1000 }, Keeps.distances),
  ];
  for (const sample of samples) {
    let most = 0;
    const take = () => {
      most = Math.max(most, sample.stack.size);
    };
    for await (const batch of accessesOf(keysTrace(loop(1e6, 200_000), {}))) sample.feed(batch, { take });
    expect(most).toBe(500);
  }
  expect(samples[0].footprint() / 200_000).toBeCloseTo(1, 0);
  expect(samples[1].rate).toBeGreaterThan(0.25);
});

test.each(['shards', 'aet', 'learned'])(
  '%s in bounded memory is close to exact, however its input is batched',
  async (method) => {
    const options = { method, maxKeys: 4000, maxSize: 20_000 };
    const estimate = await curve(KEYS, options);
    expect(meanAbsoluteError(estimate.missRatios, (await curve(KEYS, { maxSize: 20_000 })).missRatios)).toBeLessThan(
      0.02,
    );
    const fromFile = await curve(file('keys.txt', lines(KEYS)), options);
    expect(meanAbsoluteError(fromFile.missRatios, estimate.missRatios)).toBeLessThan(1e-6);
  },
);

test("OSCA's example, A B C D B D E F B A, has a re-access ratio of 0.4", async () => {
  const times = new ReuseTimes({});
  for await (const batch of accessesOf(keysTrace('ABCDBDEFBA', {}))) times.add(batch);
  expect(reaccessRatios(times)(10)).toBeCloseTo(0.4, 9);
});

test.each(NAMES)('%s leaves a warm-up out of the count', async (method) => {
  const result = await missRatioCurves(loop(50, 1000), { method, warmup: 50, sizes: [10, 80] });
  expect([result.accesses, ...result.curves[0].missRatios]).toEqual([950, 1, 0]);
});

test.each(['lru', 'fifo', 'arc', 'lirs', 'belady'])('with read hits only, %s still caches writes', async (policy) => {
  const path = file('ops.csv', msrRows('W1 R1 W1 R2 W3 W3 R3 W4'));
  const result = await missRatioCurves(path, { policies: [policy], readHits: true, sizes: [0, 2, 9] });
  expect([result.accesses, result.curves[0].misses]).toEqual([3, [3, 1, 1]]);
  expect((await missRatioCurves(path, { policies: [policy], warmup: '2s', sizes: [9] })).curves[0].misses).toEqual([3]);
});

test('sizes are even, or log-spaced, up to the footprint unless told', async () => {
  const keys = loop(1000, 2000);
  expect((await curve(keys, {})).sizes).toEqual(Array.from({ length: 100 }, (_, i) => 10 * (i + 1)));
  expect((await curve(keys, { log: true, points: 4 })).sizes).toEqual([1, 10, 100, 1000]);
  expect((await curve(keys, { minSize: 10, maxSize: '120KiB', points: 3 })).sizes).toEqual([10, 20, 30]);
});

test('the least size for a target is found to the block', async () => {
  expect((await curve(loop(777, 7770), { target: 0.2, maxSize: 5000 })).leastSize).toEqual({
    size: 777,
    missRatio: 0.1,
  });
  expect((await curve(loop(777, 7770), { target: 0.05 })).leastSize).toBeNull();
});

test('knees are the feet of cliffs, and a straight line has none', async () => {
  const keys = [...loop(200, 4000), ...loop(600, 6000).map((key) => key + 200)];
  expect((await curve(keys, { knees: true, maxSize: 1000 })).knees.map((knee) => knee.size)).toEqual([200, 600]);
  expect(findKnees({ sizes: [1, 2, 3, 4], missRatios: [0.8, 0.6, 0.4, 0.2] })).toEqual([]);
});
