import { expect, test } from 'vitest';
import { missRatioCurves } from '../../src/index.js';
import { curvesText, curveTable } from '../../src/report/curves.js';
import { zipf } from '../support/traces.js';

const textOf = async (options) =>
  curvesText('keys', await missRatioCurves(zipf(500, 5000), { points: 4, ...options }), 20, options.target);

test('a size that was estimated is not given as exact', async () => {
  expect(await textOf({ target: 0.5 })).toMatch(/lru reaches 0.5 at \d/);
  expect(await textOf({ target: 0.5, method: 'shards' })).toMatch(/lru reaches 0.5 at about \d/);
});

test("a table says so itself when a method gave LRU's curve for another policy", async () => {
  expect(await textOf({ method: 'shards', policies: ['lru', 'arc'] })).toMatch(/bytes +lru +lru \(not arc\)\n/);
});

test('a printed band covers both sides, and is ±0 only where the point is exact', () => {
  const band = { missRatios: [0.5, 0.25, 0.125], lower: [0.5, 0.2499, 0.125], upper: [0.75, 0.2501, 0.125] };
  const curves = [{ policy: 'arc', parameters: {}, method: 'learned', sizes: [1, 2, 3], ...band }];
  const cells = curveTable({ curves, blockSize: 4096 }).rows.map((row) => row[2]);
  expect(cells).toEqual(['0.5000 ±0.250', '0.2500 ±0.001', '0.1250 ±0.000']);
});
