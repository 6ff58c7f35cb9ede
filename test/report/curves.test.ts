import { expect, test } from 'vitest';
import { missRatioCurves } from '../../src/index.js';
import { curvesText } from '../../src/report/curves.js';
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
