import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { hitCurve } from '../../../src/analyse/prefix/hit-curve.js';
import { replayPrompts } from '../../../src/analyse/prefix/replay.js';
import { prefixStats } from '../../../src/analyse/prefix/stats.js';
import { prefixTiers } from '../../../src/analyse/prefix/tiers.js';
import { openPrompts } from '../../../src/trace/prompts/open.js';
import { hasShared, referenceRows, SHARED } from '../../support/environment.js';
import { BLOCK_TOKENS, plainReplay, promptRows, treeHits } from '../../support/prompts.js';

const read = (rows) => openPrompts(rows, { blockTokens: BLOCK_TOKENS });

test('the curve is that of a tree which evicts leaves, at every size', async () => {
  await fc.assert(
    fc.asyncProperty(promptRows, fc.nat(1), async (rows, first) => {
      const hitsAt = hitCurve(await read(rows), first);
      const sizes = [0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 1000];
      expect(sizes.map(hitsAt)).toEqual(sizes.map((size) => treeHits(rows, size, first)));
    }),
    { numRuns: 100 },
  );
});

test('tiers replay in segments as they would a block at a time', async () => {
  const tier = fc.record({
    size: fc.nat(30),
    flow: fc.constantFrom('fill', 'victim', 'exclusive'),
    admit: fc.constantFrom(1, 1, 2, 3),
    shared: fc.constantFrom(false, false, true),
  });
  const setUps = fc
    .array(tier, { minLength: 1, maxLength: 3 })
    .map(([top, ...rest]) => [{ ...top, flow: 'fill' }, ...rest]);
  const routings = fc.record({
    nodes: fc.integer({ min: 1, max: 4 }),
    route: fc.constantFrom('round-robin', 'affinity'),
  });
  await fc.assert(
    fc.asyncProperty(promptRows, setUps, routings, fc.nat(1), async (rows, tiers, routing, first) => {
      const replayed = replayPrompts(await read(rows), tiers, routing, first);
      expect(replayed.tiers).toMatchObject(plainReplay(rows, tiers, routing, first));
    }),
    { numRuns: 500 },
  );
});

test('stats count the distinct blocks, and those used once', async () => {
  await fc.assert(
    fc.asyncProperty(promptRows, async (rows) => {
      const blocks = rows.flatMap(({ input_length, hash_ids }) =>
        Array.from({ length: Math.floor(input_length / BLOCK_TOKENS) }, (_, i) => hash_ids.slice(0, i + 1).join()),
      );
      const distinct = new Set(blocks).size;
      const once = blocks.filter((block) => blocks.indexOf(block) === blocks.lastIndexOf(block)).length;
      expect(prefixStats(await read(rows))).toMatchObject({
        accesses: blocks.length,
        distinct,
        oneHitShare: once / distinct,
        hitTokens: BLOCK_TOKENS * treeHits(rows, distinct),
      });
    }),
  );
});

test('hash sends the prompts that open alike to one node, and spreads the others', async () => {
  const rows = Array.from({ length: 600 }, (_, i) => ({ input_length: 9, hash_ids: [i % 199, i] }));
  const gpu = { size: 1000, flow: 'fill', admit: 1, shared: false };
  const { tiers, busiest } = replayPrompts(await read(rows), [gpu], { nodes: 4, route: 'hash' });
  expect(tiers[0].hits).toBe(600 - 199);
  expect(busiest).toBeLessThan(0.35);
});

describe.runIf(hasShared())('the reference counts', () => {
  const traces = new Map();
  const rows = hasShared() ? referenceRows('prefix-hits.csv') : [];
  test.each(rows)(
    '%s in blocks of %s: %s on %s by %s',
    async (file, size, setUp, nodes, route, tokens, hits, written) => {
      if (!traces.has(file)) traces.set(file, openPrompts(join(SHARED, file), {}));
      const [, result] = await prefixTiers(() => traces.get(file), {
        tiers: setUp.split(' '),
        nodes: Number(nodes),
        route,
      });
      const column = (name) => result.tiers.map((tier) => tier[name]).join(' ');
      expect([result.blockTokens, result.promptTokens, column('hits'), column('written')]).toEqual([
        +size,
        +tokens,
        hits,
        written,
      ]);
      if (nodes === '1' && result.tiers.length === 1)
        expect(hitCurve(await traces.get(file))(result.tiers[0].size)).toBe(Number(hits));
    },
  );
});
