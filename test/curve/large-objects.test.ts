// An object that is larger than a cache passes it by, so LRU's curve can step up at that object's size.
import { expect, test } from 'vitest';
import { Random } from '../../src/base/random.js';
import { missRatioCurves } from '../../src/index.js';
import { zipf } from '../support/traces.js';

/** Small objects; and one access in 50 to one of eight large ones, which take these sizes in turn. */
function withLarge(...sizes) {
  const random = new Random(1);
  return zipf(5000, 30_000).map((key) => {
    const large = random.below(400);
    return large < 8 ? { key: -1 - large, size: sizes[large % sizes.length] } : { key, size: 100 + (key % 4000) };
  });
}

const curveOf = async (rows, options) => (await missRatioCurves(rows, options)).curves[0];

test.each([
  ['one size', [200e6], [150e6, 190e6, 210e6, 250e6]],
  ['sizes that are many octaves apart', [2e6, 4e9], [1e6, 1.9e6, 3e6, 3e9]],
])('sampling methods put the step in its place, for large objects of %s', async (_, large, sizes) => {
  const rows = withLarge(...large);
  const exact = (await curveOf(rows, { sizes })).missRatios.map((ratio) => expect.closeTo(ratio, 2));
  for (const method of ['learned', 'shards'])
    expect((await curveOf(rows, { sizes, method })).missRatios).toEqual(exact);
});

test('between two large objects of one octave, the band says that the curve is unsure', async () => {
  const [rows, sizes] = [withLarge(140e6, 260e6), [190e6]];
  const [exact] = (await curveOf(rows, { sizes })).missRatios;
  const { missRatios, lower, upper } = await curveOf(rows, { sizes, method: 'learned' });
  expect([Math.abs(missRatios[0] - exact) > 0.01, lower[0] <= exact, exact <= upper[0]]).toEqual([true, true, true]);
});

test('a learned point does not depend on a smaller size that is also asked for', async () => {
  const [rows, options] = [withLarge(200e6), { method: 'learned', policies: ['gdsf'], rate: 0.2 }];
  const [alone, second] = await Promise.all(
    [[450e6], [100e6, 450e6]].map((sizes) => curveOf(rows, { ...options, sizes })),
  );
  expect(second.missRatios[1]).toBe(alone.missRatios[0]);
});
