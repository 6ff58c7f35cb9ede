import { expect, test } from 'vitest';
import { Random } from '../../src/base/random.js';
import { sum } from '../../src/base/statistics.js';
import { parsePolicy } from '../../src/cache/registry.js';
import { meanAbsoluteError } from '../../src/curve/curve.js';
import { replayEach } from '../../src/curve/exact/replay.js';
import { AccessSample } from '../../src/curve/sampling/access-sample.js';
import { replayMiniature } from '../../src/curve/sampling/miniature-replay.js';
import { missRatioCurves } from '../../src/index.js';
import { zipf } from '../support/traces.js';

const EVERYONE = { chanceOf: () => 1, holds: () => true };

test('a sample is weighted to have the misses of the whole trace at each depth, but only within bounds', () => {
  const sample = new AccessSample(EVERYONE, 0.1);
  for (let i = 0; i < 300; i++) sample.push(i, 0, 0.05, [-1, 1000, 10][i % 3], 1);
  const lruMisses = (size) => [1200 + (size <= 1000 ? 800 : 0) + (size <= 10 ? 90_000 : 0)];
  const [weights] = sample.miniature(lruMisses).recording.weights;
  expect([...weights.subarray(0, 3)]).toEqual([12, 8, 15]);
});

test('what has faded goes, but for some accesses that warm the caches', () => {
  const sample = new AccessSample(EVERYONE, 1);
  for (let round = 0; round < 5; round++) {
    sample.fade(0.5, 0.2, 30);
    for (let i = 0; i < 100; i++) sample.push(i, 0, 0, -1, 1);
  }
  const total = 100 + 50 + 25 + 30 / 8;
  expect([sample.length, sum(sample.miniature(() => [total]).recording.weights[0])]).toEqual([330, total]);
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
  const curveBy = async (method) =>
    (await missRatioCurves(keys, { policies: ['sieve'], sizes: [4000, 8000], method })).curves[0].missRatios;
  expect(meanAbsoluteError(await curveBy('anchored'), await curveBy('exact'))).toBeLessThan(0.02);
});

test('where every reuse comes at once, a miniature SIEVE is the plain one', () => {
  const sample = new AccessSample(EVERYONE, 0.5);
  for (const key of zipf(300, 4000)) sample.push(key, 0, 0, 0, 1);
  const miniature = sample.miniature(() => [8000]);
  const [policy, sizes] = [parsePolicy('sieve'), [1, 2, 7, 64, 200, 400]];
  const missesOf = (counts) => counts.map(([misses]) => misses);
  expect(missesOf(replayMiniature(miniature, policy, sizes))).toEqual(
    missesOf(replayEach(miniature.recording, policy, sizes)),
  );
});
