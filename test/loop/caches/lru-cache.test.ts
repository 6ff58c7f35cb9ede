// A lone LRU cache against the lru-cache package, on the same seeded calls.
import { LRUCache } from 'lru-cache';
import { afterEach, expect, test, vi } from 'vitest';
import { Random } from '../../../src/base/random.js';
import { CachePool } from '../../../src/cache-pool.js';

afterEach(() => vi.unstubAllGlobals());

const outcomeOf = (promise) => promise.then((value) => ({ value })).catch(({ message }) => ({ message }));

/** Each draws its arguments, and returns the call. */
const CALLS = {
  get: (key, { flag }) => {
    const options = { allowStale: flag(), updateAgeOnGet: flag() };
    return (cache) => cache.get(key, options);
  },
  set: (key, { value, ttl, size }) => {
    const [given, options] = [value(), { ttl: ttl(), size: size() }];
    return (cache) => cache.set(key, given, options) === cache;
  },
  fetch: (key, { value, ttl, size, flag, random }) => {
    const context = { value: value() ?? 1, ttl: ttl(), fails: random.next() < 0.2, findsNothing: random.next() < 0.1 };
    // Told a size above its maxEntrySize, lru-cache does not share the load.
    const options = {
      context,
      size: Math.min(22, size() ?? 0) || undefined,
      allowStale: flag(),
      forceRefresh: random.next() < 0.1,
    };
    // Two at once, which share a load; and then a pause, in which a refresh behind a stale value ends.
    return async (cache) => {
      const outcomes = await Promise.all([1, 2].map(() => outcomeOf(cache.fetch(key, options))));
      for (let tick = 0; tick < 8; tick++) await tick;
      return outcomes;
    };
  },
  peek: (key, { flag }) => {
    const options = { allowStale: flag() };
    return (cache) => cache.peek(key, options);
  },
  has: (key) => (cache) => cache.has(key),
  delete: (key) => (cache) => cache.delete(key),
  getRemainingTTL: (key) => (cache) => cache.getRemainingTTL(key),
  purgeStale: () => (cache) => cache.purgeStale(),
  iterate: () => (cache) => {
    const visited = [];
    cache.forEach(function (value, key, own) {
      visited.push([value, key, own === cache, this === cache]);
    });
    return [[...cache.keys()], [...cache.values()], [...cache.entries()], [...cache], visited];
  },
  clear: () => (cache) => cache.clear(),
};
const WEIGHTS = {
  get: 60,
  set: 90,
  fetch: 30,
  peek: 20,
  has: 20,
  delete: 15,
  getRemainingTTL: 15,
  purgeStale: 3,
  iterate: 10,
  clear: 1,
};
const NAMES = Object.entries(WEIGHTS).flatMap(([name, weight]) => Array(weight).fill(name));

test.each(Array.from({ length: 32 }, (_, seed) => seed))('every member agrees, with seed %i', async (seed) => {
  const [inBytes, isTight, hasTtl, allowStale, updateAgeOnGet] = [0, 1, 2, 3, 4].map((bit) =>
    Boolean((seed >> bit) & 1),
  );
  let now = 1;
  vi.stubGlobal('performance', { now: () => now });
  const random = new Random(seed);
  const draws = {
    random,
    flag: () => random.pick([undefined, undefined, true, false]),
    value: () => (random.next() < 0.03 ? undefined : random.below(24)),
    ttl: () => random.pick([undefined, undefined, 0, 5, 90]),
    size: () => (inBytes && random.next() < 0.3 ? 1 + random.below(30) : undefined),
  };
  const capacity = (isTight ? 8 : 99) * (inBytes ? 12 : 1);
  const sizeOf = inBytes ? (value) => value + 1 : undefined;
  const logs = [[], []];
  const optionsFor = (log) => ({
    ...{ ttl: hasTtl ? 40 : undefined, allowStale, updateAgeOnGet, maxEntrySize: inBytes ? 22 : undefined },
    dispose: (...details) => log.push(details),
    async fetchMethod(key, stale, { options, context }) {
      log.push(['load', key, stale, options.ttl]);
      if (context.ttl !== undefined) options.ttl = context.ttl;
      // While it loads, lru-cache holds a place for the value; in a full cache, a load in vain would evict for that.
      if (context.fails && !isTight) throw new Error('failed');
      return context.findsNothing && !isTight ? undefined : context.value;
    },
  });
  const ours = new CachePool({ capacity, sizeOf }).cache('lone', optionsFor(logs[0]));
  const bound = inBytes ? { maxSize: capacity, sizeCalculation: sizeOf, backgroundFetchSize: 0 } : { max: capacity };
  const theirs = new LRUCache({ ...bound, ...optionsFor(logs[1]), ttlResolution: 0, perf: { now: () => now } });
  const sorted = (log) => log.splice(0).map(String).sort();

  for (let step = 0; step < 1500; step++, now += random.below(3)) {
    const name = random.pick(NAMES);
    const call = CALLS[name](random.below(20), draws);
    const results = [];
    for (const [i, cache] of [ours, theirs].entries()) {
      // For room, lru-cache evicts the least recent entry even if another has expired. So leave it none.
      if (isTight && /set|fetch/.test(name)) cache.purgeStale();
      const result = await call(cache);
      results.push(
        JSON.stringify({ step, name, result, size: cache.size, log: sorted(logs[i]) }, (_, each) =>
          each === Infinity ? 'never' : each,
        ),
      );
    }
    if (results[0] !== results[1]) expect(results[0]).toBe(results[1]);
  }
  expect([...ours]).toEqual([...theirs]);
});

test.each([
  ['set', (cache) => cache.set('k', 'newer')],
  ['delete', (cache) => cache.delete('k')],
  ['clear', (cache) => cache.clear()],
  ['its signal', (_, controller) => controller.abort(new Error('gave up'))],
])('a load that is overtaken by %s ends in the same way', async (_, overtake) => {
  async function story(make) {
    let [finish, signal] = [];
    const cache = make({
      fetchMethod: (_key, _stale, details) =>
        new Promise((resolve) => {
          [finish, signal] = [resolve, details.signal];
        }),
    });
    const controller = new AbortController();
    const calls = [cache.fetch('k', { signal: controller.signal }), cache.fetch('k')].map(outcomeOf);
    const during = [cache.has('k'), cache.get('k'), [...cache]];
    overtake(cache, controller);
    finish('older');
    return [during, await Promise.all(calls), signal.aborted, cache.get('k'), cache.size];
  }
  expect(await story((options) => new CachePool({ capacity: 9 }).cache('a', options))).toEqual(
    await story((options) => new LRUCache({ max: 9, ...options })),
  );
});
