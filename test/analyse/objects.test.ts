import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { prepareMethod } from '../../src/analyse/methods.js';
import { parsePolicy } from '../../src/cache/registry.js';
import { meanAbsoluteError } from '../../src/curve/curve.js';
import { missRatioCurves, traceStats } from '../../src/index.js';
import { accessesOf } from '../../src/trace/accesses.js';
import { keysTrace } from '../../src/trace/memory-trace.js';
import { json, lpca } from '../support/cli.js';
import { scratch } from '../support/environment.js';
import { anyObjects, lines, loop } from '../support/traces.js';

const file = scratch();
const SHORT = { to: '150000req' };
const curve = async (trace, options) => (await missRatioCurves(trace, options)).curves[0];
const errors = (estimate, exact) =>
  ['missRatios', 'byteMissRatios'].map((name) => meanAbsoluteError(estimate[name], exact[name]));

describe.each([
  ['shards', 'lru', 0.015],
  ['minisim', 'gdsf', 0.01],
  ['anchored', 's3fifo', 0.005],
])('%s on objects', (method, policy, most) => {
  test('is exact at rate 1', () =>
    fc.assert(
      fc.asyncProperty(anyObjects, async (rows) => {
        const options = { policies: [policy], points: 12 };
        expect(
          Math.max(...errors(await curve(rows, { ...options, method, rate: 1 }), await curve(rows, options))),
        ).toBeLessThan(1e-12);
      }),
      { numRuns: 15 },
    ));

  test.each(['builtin:cdn', 'builtin:kv'])('is close on %s, by requests and by bytes', async (trace) => {
    const exact = await curve(trace, { ...SHORT, policies: [policy], points: 20 });
    const estimate = await curve(trace, {
      ...SHORT,
      policies: [policy],
      sizes: exact.sizes,
      method,
      rate: method === 'shards' ? undefined : 0.1,
    });
    expect(Math.max(...errors(estimate, exact))).toBeLessThan(most);
    expect(estimate.missRatios).not.toEqual(exact.missRatios);
  });
});

test('shards knows that an object larger than the cache evicts nothing', async () => {
  const rows = loop(101, 10_100).map((key) => ({ key, size: key === 0 ? 1e6 : 100 }));
  expect((await curve(rows, { method: 'shards', sizes: [20_000] })).missRatios[0]).toBeCloseTo(200 / 10_100, 9);
});

test('a sample of objects stays within its bound, and forgets the dead before it lowers its rate', async () => {
  const rates = [];
  for (const ttl of [0, 100]) {
    const estimator = (await prepareMethod('shards', { maxKeys: 500 }))({
      policies: [parsePolicy('lru')],
      objects: true,
    });
    const rows = loop(1e9, 50_000).map((key) => ({ key, size: 1 + (key % 90), time: key, ttl }));
    for await (const batch of accessesOf(keysTrace(rows, {}))) estimator.add(batch);
    expect(estimator.sample().keys).toBeLessThanOrEqual(500);
    rates.push(estimator.sample().rate);
  }
  expect([rates[0] < 0.02, rates[1]]).toEqual([true, 1]);
});

test.each(['shards', 'minisim', 'aet', 'rarcm'])(
  '%s refuses an empty sample, and warns of a tiny one',
  async (method) => {
    const options = { method, sizes: [100, 1000], minMiniature: method === 'minisim' ? 0 : undefined };
    await expect(curve(loop(20, 2000), { ...options, rate: 1e-4 })).rejects.toThrow(/the sample is empty/);
    expect((await curve(loop(2000, 9000), { ...options, rate: 0.01 })).warning).toMatch(/the sample has only \d+ keys/);
  },
);

test('shards warns of sizes that its sample is too thin for', async () => {
  const warningAt = async (size) =>
    (await curve(loop(50_000, 60_000), { method: 'shards', rate: 0.01, sizes: [size] })).warning;
  expect([await warningAt(100), await warningAt(5000)]).toEqual([
    expect.stringMatching(/too thin for sizes below/),
    undefined,
  ]);
});

test.each(['aet', 'rarcm'])('%s says which methods can do objects', async (method) => {
  await expect(curve('builtin:kv', { method })).rejects.toThrow(/cannot do objects; exact, shards, minisim, anchored/);
});

test('infer and eval take objects window by window, and lives go on across windows', async () => {
  const trace = file(
    't.csv',
    lines(['time,key,size,op,ttl', '0,a,70,set,3', '1,b,30,set,0', '2,a,,get,', '2,a,,get,', '2,a,,get,', '3,a,,get,']),
  );
  const windows = await json(['infer', trace, '--objects', '--window', 2, '--sizes', 100, '--method', 'exact']);
  expect(windows.map(({ curves: [{ missedBytes }] }) => missedBytes[0])).toEqual([100, 70, 140]);
  const rows = await json([
    'eval',
    '--traces',
    'builtin:kv',
    '--to',
    '20000req',
    '--policy',
    'arc',
    '--method',
    'exact,minisim',
  ]);
  expect(rows.map((row) => [row.method, row.byteMae > 0, row.byteMae < 0.03])).toEqual([
    ['exact', false, true],
    ['minisim', true, true],
  ]);
});

test('objects survive generate and convert, and what a format cannot hold is said', async () => {
  await json(['generate', 'kv', '--accesses', 30_000, '--out', file()]);
  await lpca(['convert', file('kv.csv'), '--objects', '--as', 'csv', '--out', file('again.csv')]);
  const { trace, format, ...expected } = await traceStats('builtin:kv', { to: '30000req' });
  expect(await traceStats(file('again.csv'), { objects: true })).toMatchObject(expected);
  const { stderr } = await lpca([
    'convert',
    file('kv.csv'),
    '--objects',
    '--as',
    'oracle-general',
    '--out',
    file('kv.bin'),
  ]);
  expect(stderr).toMatch(`left out ${expected.deletes + expected.expiries} deletes`);
  expect(await traceStats(file('kv.bin'), { objects: true })).toMatchObject({
    accesses: expected.accesses,
    requestedBytes: expected.requestedBytes,
  });
});
