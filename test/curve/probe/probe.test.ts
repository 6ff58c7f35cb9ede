import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Random } from '../../../src/base/random.js';
import { sum } from '../../../src/base/statistics.js';
import { parsePolicy } from '../../../src/cache/registry.js';
import { meanAbsoluteError } from '../../../src/curve/curve.js';
import { DEPTH_EDGES } from '../../../src/curve/probe/depths.js';
import { HeldAccesses, lotOf } from '../../../src/curve/probe/held-accesses.js';
import { Miniature } from '../../../src/curve/probe/miniature.js';
import { Probe } from '../../../src/curve/probe/probe.js';
import { missRatioCurves } from '../../../src/index.js';
import { hasShared, SHARED } from '../../support/environment.js';
import { dense, loop, zipf } from '../../support/traces.js';

const EVERYONE = { chanceOf: () => 1, holds: () => true };

function hold(held, ids, depthOf = () => -1) {
  for (const [i, id] of [...ids].entries()) {
    if (held.isNew(id)) held.meet(id, id, 0, lotOf(id + 1));
    if (held.holds(id)) held.push(id, depthOf(i), 1);
  }
  return held;
}

/** All that is held, as if it were a sample at this rate. */
const asSample = (held, rate, lruMisses) =>
  new Miniature(held, new Float64Array(held.keyCount).fill(rate), rate, lruMisses && DEPTH_EDGES.map(lruMisses));

function probeOf(ids, settings) {
  const probe = new Probe(EVERYONE, settings);
  hold(probe.held, ids);
  probe.seen = ids.length;
  probe.trim();
  return probe;
}

test('a sample is weighted to have the misses of the whole trace at each depth, but only within bounds', () => {
  const held = hold(new HeldAccesses(EVERYONE), loop(300, 300), (i) => [-1, 1000, 10][i % 3]);
  const lruMisses = (size) => [1200 + (size <= 1000 ? 800 : 0) + (size <= 10 ? 90_000 : 0)];
  const [weights] = asSample(held, 0.1, lruMisses).recording.weights;
  expect([...weights.subarray(0, 3)]).toEqual([12, 8, 15]);
});

test('what has faded goes, but for some accesses that warm the caches', () => {
  const held = new HeldAccesses(EVERYONE);
  for (let round = 0; round < 5; round++) {
    held.fade(0.5, 0.2, 30);
    hold(held, loop(100, 100));
  }
  expect([held.length, sum(asSample(held, 1).recording.weights[0])]).toEqual([330, 100 + 50 + 25 + 30 / 8]);
});

test('a probe keeps within its room, unless a rate needs more, and its samples stand for the whole trace', () => {
  const ids = loop(10_000, 40_000);
  const [tight, needy] = [0, 0.5].map((least) => probeOf(ids, { room: 4000, leastRate: () => least }));
  expect([tight.held.length <= 4000, needy.held.length >= 20_000]).toEqual([true, true]);
  for (const rate of [0.01, 0.05, 1]) {
    const miniature = tight.samples([40_000, 40_000]).at(rate);
    expect(miniature.rate).toBe(Math.min(rate, tight.held.threshold));
    const [[small], [large]] = miniature.misses(
      parsePolicy('fifo'),
      [9000, 12_000].map((size) => miniature.shrunk(size)),
    );
    expect([small / 40_000, large / 10_000]).toEqual([expect.closeTo(1, 1), expect.closeTo(1, 1)]);
  }
});

test('a key that the monitor forgets keeps its past accesses, and comes back as a new one', () => {
  const held = hold(new HeldAccesses(EVERYONE), [0, 1, 2, 1]);
  held.renumber(Int32Array.of(-1, 0, 1));
  expect([...hold(held, [0, 2]).numbers.subarray(0, held.length)]).toEqual([0, 1, 2, 1, 1, 3]);
});

test("a loop's sample serves until a good part of the accesses is new", () => {
  const probe = probeOf(loop(100, 1000), { room: 4000, continuous: true });
  const first = probe.samples([1000, 1000]);
  const after = (more) => {
    probe.seen += more;
    return probe.samples([probe.seen, probe.seen]) === first;
  };
  expect([after(300), after(300)]).toEqual([true, false]);
});

test('anchored weighs the sample for Belady too', async () => {
  const curveBy = async (method) =>
    (await missRatioCurves(zipf(30_000, 100_000), { policies: ['belady'], sizes: [4000, 8000], method })).curves[0];
  expect(meanAbsoluteError((await curveBy('anchored')).missRatios, (await curveBy('exact')).missRatios)).toBeLessThan(
    0.01,
  );
});

test('a miniature LFU does not keep newcomers for longer than the whole cache would', async () => {
  // Each new key comes back once, 20 accesses later: too late for a full LFU cache, but at once in a thin sample.
  const hot = zipf(4000, 60_000);
  const keys = hot.flatMap((key, i) => [key, -1 - i, ...(i >= 7 ? [6 - i] : [])]);
  const curveBy = async (method) =>
    (await missRatioCurves(keys, { policies: ['lfu'], sizes: [4000, 6000], method })).curves[0].missRatios;
  expect(meanAbsoluteError(await curveBy('anchored'), await curveBy('exact'))).toBeLessThan(0.03);
});

test("a miniature SIEVE's hand stays among the newcomers where the whole cache's would", async () => {
  // Each key comes back once, some 30 keys later, and half are never used again.
  const random = new Random(3);
  const timed = Array.from({ length: 60_000 }, (_, key) => [
    [key, key],
    ...(key % 2 ? [[key + 10 + 30 * random.next(), key]] : []),
  ]);
  const keys = timed
    .flat()
    .sort(([a], [b]) => a - b)
    .map(([, key]) => key);
  const curveBy = async (method, rate) =>
    (await missRatioCurves(keys, { policies: ['sieve'], sizes: [4000, 8000], method, rate })).curves[0].missRatios;
  const exact = await curveBy('exact');
  for (const rate of [0.03, 0.15]) expect(meanAbsoluteError(await curveBy('anchored', rate), exact)).toBeLessThan(0.02);
});

test.each(['sieve', 'lfu'])('where every reuse comes at once, a miniature %s is the plain one', (name) => {
  const held = hold(new HeldAccesses(EVERYONE), dense(zipf(300, 4000)), () => 0);
  const missesOf = (isPlain) => asSample(held, 0.5).misses(parsePolicy(name), [0, 1, 2, 7, 64, 200, 400], isPlain);
  expect(missesOf(false).map(([misses]) => misses)).toEqual(missesOf(true).map(([misses]) => misses));
});

test('a size of 0 leaves the other sizes of a miniature SIEVE as they are', () => {
  const random = new Random(1);
  const held = hold(
    new HeldAccesses(EVERYONE),
    dense(loop(4000, 4000).map((i) => (i >> 1) - random.below(2))),
    () => 40,
  );
  const at = (sizes, isPlain) => asSample(held, 0.02).misses(parsePolicy('sieve'), sizes, isPlain).at(-1)[0];
  expect([at([0, 50]), at([50]) === at([50], true)]).toEqual([at([50]), false]);
});

test("a miniature SIEVE's hand is not held back by old blocks that are used again", async () => {
  const sweeps = Array.from({ length: 160_000 }, (_, i) => Math.min(i % 40_000, 39_999 - (i % 40_000)));
  const curveBy = async (method) =>
    (await missRatioCurves(sweeps, { policies: ['sieve'], sizes: [12_000, 15_000, 19_000], method })).curves[0];
  const exact = (await curveBy('exact')).missRatios;
  for (const method of ['anchored', 'learned'])
    expect(meanAbsoluteError((await curveBy(method)).missRatios, exact)).toBeLessThan(0.03);
});

test('anchored takes a larger sample where a small one gets LRU wrong, and warns if the rate is fixed', async () => {
  // A loop among other keys puts a cliff in LRU's curve, which each sample has at a slightly different size.
  const random = new Random(1);
  const keys = loop(15_000, 100_000).flatMap((key) => [Math.floor(random.logBetween(1, 5000)), -1 - key]);
  const options = { policies: ['fifo'], sizes: [17_400, 17_500, 17_600, 17_700, 17_800] };
  const [exact, grown, fixed] = await Promise.all(
    [{}, { method: 'anchored' }, { method: 'anchored', rate: 0.03 }].map(
      async (more) => (await missRatioCurves(keys, { ...options, ...more })).curves[0],
    ),
  );
  const errorOf = ({ missRatios }) => meanAbsoluteError(missRatios, exact.missRatios);
  expect(errorOf(grown)).toBeLessThan(errorOf(fixed) / 4);
  expect([fixed.warning, grown.warning]).toEqual([expect.stringMatching(/gets LRU wrong at size 1\d{4}/), undefined]);
});

test.runIf(hasShared())(
  "a miniature SIEVE's hand is held back by newcomers that are used again after many hits",
  async () => {
    const trace = join(SHARED, 'traces/keys/llm-agents.txt.zst');
    const options = { policies: ['sieve'], from: '1600000req', to: '2000000req', maxSize: 18_000, points: 20 };
    const [exact, anchored] = await Promise.all(
      ['exact', 'anchored'].map(async (method) => (await missRatioCurves(trace, { ...options, method })).curves[0]),
    );
    expect(meanAbsoluteError(anchored.missRatios, exact.missRatios)).toBeLessThan(0.02);
  },
);
