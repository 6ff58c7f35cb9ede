import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ONLINE_POLICY_NAMES } from '../../../src/cache/registry.js';
import { missRatioCurves, registerPolicy, tiers } from '../../../src/index.js';
import { hasShared, referenceRows, runsSlowTests, SHARED, scratch } from '../../support/environment.js';
import { anyObjects, anyTrace, msrRows, zipf } from '../../support/traces.js';

const file = scratch();

/** The rules of docs/tiers.md, a request at a time, with a Map for each cache in order of age. */
function naiveChain(rows, settings, nodes) {
  const counts = settings.map(() => ({ hits: 0, written: 0 }));
  const copies = settings.map(({ shared }) =>
    Array.from({ length: shared ? 1 : nodes }, () => ({ held: new Map(), history: new Map() })),
  );
  const total = (sizes) => [...sizes].reduce((a, b) => a + b, 0);
  const objects = new Map();
  const drop = (key) => {
    for (const { held } of copies.flat()) held.delete(key);
    if (objects.has(key)) Object.assign(objects.get(key), { isAlive: false, end: Infinity });
  };
  let [turn, misses, missedBytes] = [0, 0, 0];
  for (const row of rows) {
    for (const [key, { end }] of objects) if (end <= row.time) drop(key);
    if (row.op === 'delete') {
      drop(row.key);
      continue;
    }
    const object = objects.get(row.key) ?? objects.set(row.key, { size: 0, ttl: 0, end: Infinity }).get(row.key);
    object.size = row.size || object.size;
    if (row.op === 'write' || row.ttl > 0) object.ttl = row.ttl;
    if (row.op === 'write' || !object.isAlive) object.end = object.ttl > 0 ? row.time + object.ttl : Infinity;
    object.isAlive = true;
    const size = Math.max(1, object.size);
    const node = turn++ % nodes;
    const at = (level) => copies[level][settings[level].shared ? 0 : node];
    const isTooLarge = (level, bytes) => bytes > Math.min(settings[level].size, settings[level].max ?? Infinity);
    const passDown = (level, key, bytes) => {
      if (settings[level + 1] && settings[level + 1].flow !== 'fill') offer(level + 1, key, bytes);
    };
    const makeRoom = (level, spared) => {
      const { held } = at(level);
      while (total(held.values()) > settings[level].size) {
        const [key, bytes] = [...held].find(([each]) => each !== spared);
        held.delete(key);
        passDown(level, key, bytes);
      }
    };
    function offer(level, key, bytes) {
      const { held, history } = at(level);
      if (held.has(key)) return;
      if (isTooLarge(level, bytes)) return passDown(level, key, bytes);
      const offers = (history.get(key)?.offers ?? 0) + 1;
      history.delete(key);
      if (offers < settings[level].admit) {
        history.set(key, { offers, bytes });
        while (total([...history.values()].map((each) => each.bytes)) > settings[level].size)
          history.delete([...history.keys()][0]);
        return passDown(level, key, bytes);
      }
      held.set(key, bytes);
      counts[level].written += bytes;
      makeRoom(level, key);
    }
    const server = settings.findIndex((_, level) => at(level).held.has(row.key));
    if (server < 0) {
      misses++;
      missedBytes += size;
    } else {
      const { held } = at(server);
      const { flow, policy } = settings[server];
      counts[server].hits++;
      if (flow === 'exclusive' || policy === 'lru' || isTooLarge(server, size)) held.delete(row.key);
      if (flow !== 'exclusive' && isTooLarge(server, size)) passDown(server, row.key, size);
      else if (flow !== 'exclusive') held.set(row.key, size);
      makeRoom(server, row.key);
    }
    for (let level = 0; level < (server < 0 ? settings.length : server); level++)
      if (settings[level].flow === 'fill') offer(level, row.key, size);
  }
  return { tiers: counts, misses, missedBytes };
}

const anyTiers = fc
  .array(
    fc.record(
      {
        size: fc.oneof({ weight: 9, arbitrary: fc.integer({ min: 10, max: 300 }) }, fc.constant(0)),
        policy: fc.constantFrom('lru', 'lru', 'fifo'),
        flow: fc.constantFrom('fill', 'victim', 'exclusive'),
        admit: fc.constantFrom(1, 1, 2, 3),
        max: fc.constantFrom(undefined, undefined, 20, 50),
        shared: fc.constantFrom(false, false, true),
      },
      { noNullPrototype: true },
    ),
    { minLength: 1, maxLength: 3, size: 'max' },
  )
  .map((all) => {
    let isShared = false;
    return all.map((tier, i) => {
      const flow = i === 0 ? 'fill' : tier.flow;
      isShared = tier.shared || (flow !== 'fill' && isShared);
      return { ...tier, name: `t${i}`, flow, shared: isShared };
    });
  });

test('any tiers on any nodes count as a naive chain does, with deletes, expiry and changes of size', async () => {
  await fc.assert(
    fc.asyncProperty(anyObjects, anyTiers, fc.integer({ min: 1, max: 3 }), async (rows, settings, nodes) => {
      expect(await tiers(rows, { tiers: settings, nodes })).toMatchObject(naiveChain(rows, settings, nodes));
    }),
    { numRuns: 500 },
  );
});

test.each(ONLINE_POLICY_NAMES)('one tier of %s misses what mrc does', async (policy) => {
  const anyInput = fc.oneof(
    fc.tuple(anyObjects, fc.nat(400)),
    fc.tuple(
      anyTrace.map((keys) => [...keys]),
      fc.nat(40),
    ),
  );
  await fc.assert(
    fc.asyncProperty(anyInput, async ([trace, size]) => {
      const [curve] = (await missRatioCurves(trace, { policies: [policy], sizes: [size] })).curves;
      const { misses, missedBytes } = await tiers(trace, { tiers: [{ name: 'only', size, policy }] });
      expect([misses, missedBytes]).toEqual([curve.misses[0], curve.missedBytes?.[0] ?? 4096 * misses]);
    }),
    { numRuns: 30 },
  );
});

test('two exclusive LRU tiers of blocks miss what one of their sum does', async () => {
  await fc.assert(
    fc.asyncProperty(anyTrace, fc.nat(20), fc.nat(20), async (keys, top, bottom) => {
      const two = await tiers([...keys], { tiers: [`a:size=${top}`, `b:size=${bottom}:flow=exclusive`] });
      const [curve] = (await missRatioCurves([...keys], { sizes: [top, top + bottom] })).curves;
      expect([keys.length - two.tiers[0].hits, two.misses]).toEqual(curve.misses);
    }),
  );
});

test.each(ONLINE_POLICY_NAMES)('all that %s evicts or declines reaches the tier below', async (policy) => {
  await fc.assert(
    fc.asyncProperty(anyObjects, fc.nat(200), async (rows, size) => {
      const two = await tiers(rows, { tiers: [{ name: 'a', size, policy }, 'b:size=1MiB:flow=exclusive'] });
      expect(two.misses).toBe((await tiers(rows, { tiers: ['all:size=1MiB'] })).misses);
    }),
    { numRuns: 20 },
  );
});

test('by hash a key always meets the same node, and the nodes share the keys', async () => {
  const keys = zipf(2000, 20_000);
  const on = async (size, route) => (await tiers(keys, { tiers: [`ram:size=${size}`], nodes: 4, route })).misses;
  expect(await on(600, 'hash')).toBe(new Set(keys).size);
  expect(await on(2000, 'round-robin')).toBe(new Set(keys.map((key, i) => `${key} ${i % 4}`)).size);
});

test('round robin sends all the blocks of a request to one node', async () => {
  const row = (i) => `${128166372000000000n + BigInt(i)},hm,0,Read,0,12288,1\n`;
  const { misses } = await tiers(file('runs.csv', [0, 1, 2, 3].map(row).join('')), {
    tiers: ['ram:size=3'],
    nodes: 3,
  });
  expect(misses).toBe(9);
});

test('a warm-up and --read-hits count what mrc counts', async () => {
  const trace = file('ops.csv', msrRows('W1 R2 R1 W1 R3 W4 R4 R2 R1 R1'));
  for (const options of [{ warmup: 3 }, { readHits: true }, { warmup: '4s', readHits: true }]) {
    const { accesses, curves } = await missRatioCurves(trace, { sizes: [2], ...options });
    expect(await tiers(trace, { tiers: ['ram:size=2'], ...options })).toMatchObject({
      accesses,
      misses: curves[0].misses[0],
    });
  }
});

test('a write that hits wears the drive too', async () => {
  const [ssd] = (await tiers(file('writes.csv', msrRows('R1 W1 W1 R1 W2')), { tiers: ['ssd:size=2'] })).tiers;
  expect(ssd).toMatchObject({ written: 2, overwritten: 2, dwpd: expect.closeTo((4 / 2) * (86_400 / 4)) });
});

test('a registered policy runs where it need not say what it evicts', async () => {
  registerPolicy({
    name: 'last',
    create() {
      let last = -1;
      return {
        get size() {
          return last < 0 ? 0 : 1;
        },
        access(id) {
          const isHit = id === last;
          last = id;
          return isHit;
        },
        resize() {},
      };
    },
  });
  const run = (top, bottom) => tiers(zipf(20, 500), { tiers: [`a:size=1:policy=${top}`, bottom] });
  const counts = ({ tiers }) => tiers.map(({ hits, written, filled }) => [hits, written, filled]);
  expect(counts(await run('last', 'b:size=5'))).toEqual(counts(await run('lru', 'b:size=5')));
  await expect(run('last', 'b:size=5:flow=victim')).rejects.toThrow(/last is registered/);
});

describe.runIf(runsSlowTests() && hasShared())('on real traces', () => {
  test('every reference count is met', async () => {
    const rows = referenceRows('tier-counts.csv');
    expect(rows.length).toBeGreaterThan(20);
    for (const [path, settings, nodes, ...expected] of rows) {
      const found = await tiers(join(SHARED, path), {
        tiers: settings.split(' '),
        nodes: Number(nodes),
        objects: true,
      });
      const each = (field) => found.tiers.map((tier) => tier[field]).join(' ');
      expect([each('hits'), each('written'), `${found.misses}`, `${found.missedBytes}`], settings).toEqual(expected);
    }
  });
});
