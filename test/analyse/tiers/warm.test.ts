import { expect, test } from 'vitest';
import { missRatioCurves, tiers } from '../../../src/index.js';
import { runsSlowTests, scratch } from '../../support/environment.js';
import { CAPACITY, loadOf, logOf, served } from '../../support/logged-caches.js';
import { synthetic } from '../../support/traces.js';

const file = scratch();
const STRETCH = 12_000;
const steady = synthetic({ kind: 'zipf', blocks: 15_000, skew: 0.8 }, 16 * STRETCH);
const stretch = steady.slice(8 * STRETCH, 9 * STRETCH);
const sharesOf = ({ tiers, accesses }) => tiers.map(({ hits }) => hits / accesses);

test('one warm LRU tier is the warm curve, with its band, also past the footprint', async () => {
  const sizes = [100, 2000, 12_000];
  const [{ missRatios, lower, upper }] = (await missRatioCurves(stretch, { sizes, warm: true })).curves;
  for (const [i, size] of sizes.entries()) {
    const found = await tiers(stretch, { tiers: [{ name: 'ram', size }], warm: true });
    const close = [missRatios, lower, upper].map((own) => expect.closeTo(own[i], 3));
    expect([found.missRatio, found.lower, found.upper]).toEqual(close);
    expect([found.tiers[0].filled, found.warm.needs?.size]).toEqual(i < 2 ? [true, undefined] : [false, size]);
    expect(found.warnings.some((warning) => /never fills ram/.test(warning))).toBe(i === 2);
  }
});

test.each([
  [['ram:size=300', 'ssd:size=2500:flow=victim:admit=2'], {}],
  [['ram:size=1000:policy=s3fifo', 'ssd:size=2500:flow=exclusive'], {}],
  [['edge:size=1000', 'shield:size=4000:shared'], { nodes: 4 }],
  [['ram:size=200', 'ssd:size=1000'], { nodes: 4, route: 'hash' }],
])('from a short stretch, warm %j %j is near the long run, as a cold replay is not', async (asked, routing) => {
  const options = { tiers: asked, perSecond: 100, ...routing };
  const truth = await tiers(steady, { ...options, warmup: 8 * STRETCH });
  const [warm, cold] = await Promise.all([true, false].map((warm) => tiers(stretch, { ...options, warm })));
  for (const [level, real] of sharesOf(truth).entries()) {
    expect(Math.abs(sharesOf(warm)[level] - real)).toBeLessThan(0.02);
    expect(Math.abs(warm.tiers[level].dwpd / truth.tiers[level].dwpd - 1)).toBeLessThan(0.2);
  }
  expect([warm.lower <= truth.missRatio, truth.missRatio <= warm.upper]).toEqual([true, true]);
  expect(cold.missRatio - truth.missRatio).toBeGreaterThan(0.03);
});

test('a warm tier that stores nothing hits nothing', async () => {
  const objects = stretch.map((key) => ({ key, size: 1000 }));
  expect((await tiers(objects, { tiers: ['ram:size=4MB:max=500'], warm: true })).missRatio).toBe(1);
});

test('a warm search buys what the long run needs, and says when the recording cannot tell', async () => {
  const found = await tiers(stretch, { tiers: ['ram'], target: 0.42, warm: true });
  const truth = await tiers(steady, { tiers: [{ name: 'ram', size: found.tiers[0].size }], warmup: 8 * STRETCH });
  expect(Math.abs(truth.missRatio - 0.42)).toBeLessThan(0.015);
  await expect(tiers(stretch, { tiers: ['ram'], target: 0.01, warm: true })).rejects.toThrow(
    /100% need a larger cache than this recording can tell of/,
  );
});

test.runIf(runsSlowTests())('fitted tiers leave out what is never cached, and take configured sizes', async () => {
  const load = loadOf({ kind: (draw) => (draw < 0.2 ? { group: 'account', isPrivate: true } : {}) });
  const [half, same, twice] = [0.5, 1, 2].map((multiple) => served(load, multiple * CAPACITY, { overhead: 500 }));
  const path = file('varnish.log', logOf('varnish', same.rows));
  const options = { currentSize: CAPACITY, missPrice: 1, onNotice() {} };
  const own = await tiers(path, { ...options, tiers: [`ram:size=${CAPACITY}B`] });
  expect(own.missRatio).toBeCloseTo(own.fit.observedMissRatio, 3);
  expect(own.missCost / ((100 * 30 * 86_400 * same.missRatio) / 1e6)).toBeCloseTo(1, 1);
  const missed = same.rows.filter((row) => row.outcome === 'miss' && !row.isPrivate);
  expect(own.tiers[0].written / missed.reduce((bytes, row) => bytes + row.size, 0)).toBeCloseTo(1, 1);

  // Two exclusive LRU tiers act as one cache of their sum.
  const split = [`ram:size=${0.5 * CAPACITY}B`, `ssd:size=${1.5 * CAPACITY}B:flow=exclusive`];
  const two = await tiers(path, { ...options, tiers: split });
  expect(Math.abs(1 - sharesOf(two)[0] - half.missRatio)).toBeLessThan(0.012);
  expect(Math.abs(two.missRatio - twice.missRatio)).toBeLessThan(0.012);

  await expect(tiers(path, { ...options, tiers: ['ram'], target: 0.05 })).rejects.toThrow(/% are never cached/);
  const unfitted = await tiers(path, { tiers: split, onNotice() {} });
  expect(unfitted.warnings).toContainEqual(
    expect.stringMatching(new RegExp(`--fit goes by.*missed ${(100 * same.missRatio).toFixed(1)}%`)),
  );
});
