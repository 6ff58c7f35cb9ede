import { expect, test } from 'vitest';
import { allocate, createController, missRatioCurves, simulate } from '../../src/index.js';
import { json, lpca, refuses } from '../support/cli.js';
import { scratch } from '../support/environment.js';
import { lines, loop } from '../support/traces.js';

const file = scratch();
const tableOf = (name, keys, size) => file(`${name}.csv`, lines(['key,size', ...keys.map((key) => `${key},${size}`)]));
// Only one of the two fits. The small objects are asked for more often, and the large ones come to more bytes.
const PATHS = [tableOf('small', loop(800, 24_000), 100), tableOf('large', loop(80, 8000), 1000)];
const BASE = { version: 1, objects: true, capacity: 100_000, window: 2000, tenants: PATHS.map((trace) => ({ trace })) };

test.each([
  ['misses', 0],
  ['bytes', 1],
])('the objective %s decides who gets the cache, in a plan and in a loop', async (objective, winner) => {
  const plan = await allocate({ ...BASE, objective });
  expect(plan.allocations[winner].size).toBeGreaterThanOrEqual(80_000);
  const { results } = await simulate({
    ...BASE,
    objective,
    schemes: ['best-static', 'lpca', 'ideal', 'lpca:anchored', 'lpca:minisim'],
  });
  expect([results[0].misses, results[0].missedBytes]).toEqual([plan.predictedMisses, plan.predictedMissedBytes]);
  for (const { tenants } of results) expect(tenants[winner].windows.at(-1).size).toBeGreaterThanOrEqual(80_000);
});

test.each([
  ['misses', 0],
  ['bytes', 1],
])('the objective %s decides who gets a pool', async (objective, winner) => {
  const { results } = await simulate({ ...BASE, objective, schemes: ['pool', 'pool-density'] });
  for (const { tenants } of results) expect(tenants[winner].windows.at(-1).size).toBeGreaterThanOrEqual(80_000);
});

test('saved curves of objects give the same plan, and do not mix with blocks', async () => {
  const saved = file(
    'saved.json',
    (await lpca(['mrc', ...PATHS, '--objects', '--max-size', 100_000, '--json'])).stdout,
  );
  const [plan] = await json(['allocate', saved, '--capacity', '100kB', '--objective', 'bytes']);
  expect(plan).toMatchObject({ objects: true, blockSize: 1, predictedMissedBytes: 2_480_000 });
  await refuses(['allocate', saved, 'builtin:hot', '--to', '9req', '--capacity', '1MB'], /hot is counted in blocks/);
});

test('a simulation with expiry and deletes is what exact replay gives', async () => {
  const read = { to: '40000req', ttl: '5s' };
  const scenario = {
    version: 1,
    capacity: '300kB',
    policy: 'arc',
    window: 9000,
    schemes: ['equal', 'shared', 'pool'],
    tenants: [{ trace: 'builtin:kv', read }],
  };
  const { accesses, curves } = await missRatioCurves('builtin:kv', { ...read, policies: ['arc'], sizes: ['300kB'] });
  for (const order of ['proportional', 'time']) {
    for (const result of (await simulate({ ...scenario, order })).results) {
      expect(result).toMatchObject({ accesses, misses: curves[0].misses[0], missedBytes: curves[0].missedBytes[0] });
      expect(result.tenants[0].windows[1].accesses).toBe(9000);
    }
  }
});

test.each([
  [{ schemes: ['eci'] }, /eci is for blocks/],
  [{ schemes: ['osca'] }, /rarcm cannot do objects/],
  [{ hierarchy: {} }, /made of blocks/],
])('what knows only blocks is refused', async (more, message) => {
  await expect(simulate({ ...BASE, ...more })).rejects.toThrow(message);
});

test.each([
  ['nothing', {}, 'busy'],
  ['a short TTL', { ttl: 500 }, 'calm'],
  ['deletes', { deletes: true }, 'calm'],
])('the controller gives no memory to what %s ends first', async (_, { ttl, deletes }, winner) => {
  let time = 0;
  const controller = await createController({
    capacity: '100kB',
    tenants: ['busy', 'calm'],
    window: 20_000,
    now: () => time,
  });
  for (let i = 0; i < 60_000; i++, time++) {
    controller.observe('busy', i % 800, { size: 100, ttl });
    if (deletes) controller.delete('busy', i % 800);
    // Only the first access has the size.
    if (i % 2 === 0) controller.observe('calm', `k${i % 1600}`, i < 1600 ? { size: 100, write: true } : undefined);
  }
  expect(controller.sizeOf(winner)).toBeGreaterThanOrEqual(80_000);
});

test('a controller of entries refuses sizes, and one of objects refuses bad ones', async () => {
  const [entries, objects] = await Promise.all(
    [false, true].map((objects) => createController({ capacity: 9, tenants: ['a'], objects })),
  );
  expect(() => entries.observe('a', 1, { size: 5 })).toThrow(/objects: true/);
  expect(() => objects.observe('a', 1, { size: -5 })).toThrow(/size must be/);
  expect(() => objects.observe('a', 1, { ttl: Number.NaN })).toThrow(/ttl must be/);
});
