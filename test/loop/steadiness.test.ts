import { afterEach, describe, expect, test, vi } from 'vitest';
import { divide } from '../../src/allocate/divide.js';
import { SOLVERS } from '../../src/allocate/solvers/index.js';
import { prepareMethod } from '../../src/analyse/methods.js';
import { InputError } from '../../src/base/errors.js';
import { parsePolicy } from '../../src/cache/registry.js';
import { meanAbsoluteError } from '../../src/curve/curve.js';
import { LOOP_KEYS } from '../../src/curve/methods/shards.js';
import { createController, missRatioCurves } from '../../src/index.js';
import { Loop } from '../../src/loop/loop.js';
import { accessesOf } from '../../src/trace/accesses.js';
import { keysTrace } from '../../src/trace/memory-trace.js';
import { runsSlowTests } from '../support/environment.js';
import { loop, zipf } from '../support/traces.js';

afterEach(() => vi.restoreAllMocks());

const sizesOf = (plan) => plan.allocations.map(({ size }) => size);

test('a thousand tenants whose loops all fit each get theirs', async () => {
  const needs = Array.from({ length: 1000 }, (_, i) => 20 + ((i * 37) % 141));
  const controller = await createController({
    capacity: 100_000,
    tenants: needs.map((_, i) => `t${i}`),
    window: Infinity,
  });
  for (const [t, need] of needs.entries()) for (let i = 0; i < 400; i++) controller.observe(`t${t}`, i % need);
  expect(sizesOf(controller.closeWindow()).filter((size, t) => size < needs[t])).toEqual([]);
});

test('ten thousand tenants get a plan', async () => {
  const tenants = loop(1e4, 1e4).map(String);
  const controller = await createController({ capacity: 100_000, tenants, window: Infinity });
  for (const name of tenants) for (let i = 0; i < 40; i++) controller.observe(name, name % 2 ? i : i % 15);
  expect(Math.min(...sizesOf(controller.closeWindow()).filter((_, t) => t % 2 === 0))).toBe(15);
});

test.runIf(runsSlowTests())(
  'a long-idle tenant does not take the cache, and no solver plans by a cost that is not finite',
  async () => {
    const controller = await createController({
      capacity: 1000,
      tenants: ['idle', 'busy'],
      policy: 'lfu',
      decay: 0.1,
      window: Infinity,
    });
    for (const key of zipf(900, 3000)) controller.observe('idle', key);
    for (let window = 0; window < 340; window++) {
      for (const key of zipf(5000, 1000, window)) controller.observe('busy', key);
      expect(controller.closeWindow().predictedMisses).not.toBeNaN();
    }
    expect(controller.sizeOf('busy')).toBeGreaterThan(800);
    for (const { name } of SOLVERS)
      expect(() => divide(9, [{ min: 0, max: 9, cost: () => Number.NaN }], { solver: name })).toThrow(
        /cannot be planned by/,
      );
  },
);

describe('of two tenants whose loops do not both fit', () => {
  /** Returns a function that runs a window with so many accesses of each, and gives the second's next size. */
  async function started(options = {}) {
    const tenants = ['first', 'second'];
    const controller = await createController({ capacity: 1000, tenants, window: Infinity, ...options });
    const clocks = [0, 0];
    return (...counts) => {
      for (const [t, name] of tenants.entries())
        for (let i = 0; i < counts[t]; i++) controller.observe(name, clocks[t]++ % [950, 800][t]);
      return sizesOf(controller.closeWindow())[1];
    };
  }
  const repeated = (count, window) => Array.from({ length: count }, (_, i) => window(i));

  test.each(['lru', 'arc'])(
    'under %s, one that wakes has four fifths of its need within three windows',
    async (policy) => {
      const window = await started({ policy });
      expect(repeated(30, () => window(4000, 0)).at(-1)).toBeLessThan(100);
      expect(repeated(3, () => window(0, 4000)).at(-1)).toBeGreaterThanOrEqual(640);
    },
  );

  test('an idle one forgets nothing, so a few accesses bring its curve back', async () => {
    const window = await started({ decay: 0.5, maxMove: 1 });
    window(0, 8000);
    repeated(60, () => window(300, 0));
    expect(window(0, 600)).toBeGreaterThanOrEqual(800);
  });

  test('bursts that never last move no walls', async () => {
    const window = await started();
    const sizes = repeated(40, (i) => (i % 4 === 3 ? window(0, 4000) : window(4000, 0)));
    expect(Math.max(...sizes.slice(20))).toBeLessThan(100);
  });
});

async function learnedSplit(options = {}) {
  const controller = await createController({
    capacity: 1000,
    tenants: ['laps', 'scan'],
    window: Infinity,
    ...options,
  });
  for (let i = 0; i < 9000; i++) {
    controller.observe('laps', i % 900);
    controller.observe('scan', i);
  }
  return [controller, sizesOf(controller.closeWindow())];
}

test('cache that nobody gains from stays with its holder', async () => {
  const [controller, split] = await learnedSplit({ decay: 0 });
  for (let i = 0; i < 9000; i++) for (const name of ['laps', 'scan']) controller.observe(name, -1 - (i % 10));
  expect([split[0] >= 900, sizesOf(controller.closeWindow())]).toEqual([true, split]);
});

test('a tenant that comes and goes, twice, leaves the split as it was', async () => {
  const [controller, split] = await learnedSplit();
  for (let round = 0; round < 2; round++) {
    controller.addTenant('guest');
    expect(sizesOf(controller.removeTenant('guest'))).toEqual(split);
  }
});

test('a throw while planning costs one plan', async () => {
  const controller = await createController({ capacity: 9, tenants: ['a'], window: 10 });
  const decide = vi.spyOn(Loop.prototype, 'decide').mockImplementationOnce(() => {
    throw new Error('once');
  });
  const observe = () => loop(3, 10).map((key) => controller.observe('a', key));
  expect(observe).toThrow('once');
  observe();
  expect(decide).toHaveBeenCalledTimes(2);
});

test('bytes are keys by their content, and other objects are refused', async () => {
  const controller = await createController({ capacity: 1000, tenants: ['a', 'b'], window: Infinity });
  for (let i = 0; i < 9000; i++)
    controller.observe('a', Buffer.from([0xff, 128 + ((i % 900) >> 5), 128 + ((i % 900) & 31)]));
  expect(sizesOf(controller.closeWindow())[0]).toBeGreaterThanOrEqual(900);
  for (const key of [{}, [1], null, undefined, true]) expect(() => controller.observe('a', key)).toThrow(InputError);
});

test.each([
  { grid: 0 },
  { rate: 2 },
  { maxKeys: 1 },
  { onPlan: 1 },
  { tenants: 'a' },
  { history: 'no' },
  { seed: 0.5 },
  { policy: 'x' },
  { policy: '2q:in=0.3' },
  { objective: 'x' },
  { tenants: [null] },
])('%j is refused at creation', async (options) => {
  await expect(createController({ capacity: 9, ...options })).rejects.toThrow(InputError);
});

test('an unknown option gets a warning', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  await createController({ capacity: 9, windows: 5, tenants: [{ name: 'a', weight: 2 }] });
  expect(warn.mock.calls.map(([text]) => /no option "(\w+)"/.exec(text)[1])).toEqual(['windows', 'weight']);
});

describe("a loop's LRU monitor", () => {
  const monitor = async (keys, options, sizes) => {
    const estimator = (await prepareMethod('shards', options))({
      policies: [parsePolicy('lru')],
      sizes,
      continuous: true,
    });
    for await (const batch of accessesOf(keysTrace(keys, {}))) estimator.add(batch);
    return estimator;
  };

  test('is exact while it keeps every key', async () => {
    const [keys, sizes] = [zipf(3000, 40_000), [1, 2, 17, 255, 1024]];
    expect((await monitor(keys, {}, sizes)).estimate(sizes)[0].missRatios).toEqual(
      (await missRatioCurves(keys, { sizes })).curves[0].missRatios,
    );
  });

  test('stays bounded at a fixed rate, and close when it samples', async () => {
    expect((await monitor(loop(1e9, 200_000), { rate: 0.5 }, [1e6])).sample().keys).toBeLessThanOrEqual(LOOP_KEYS);
    const [keys, sizes] = [zipf(90_000, 200_000), [2000, 10_000, 30_000]];
    const exact = (await missRatioCurves(keys, { sizes })).curves[0].missRatios;
    expect(
      meanAbsoluteError((await monitor(keys, { maxKeys: 4000 }, sizes)).estimate(sizes)[0].missRatios, exact),
    ).toBeLessThan(0.015);
  });
});
