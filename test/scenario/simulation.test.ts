import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { SCHEMES } from '../../src/allocate/schemes/index.js';
import { METHODS } from '../../src/analyse/methods.js';
import { Random } from '../../src/base/random.js';
import { sum } from '../../src/base/statistics.js';
import { allocate, createController, missRatioCurves, simulate } from '../../src/index.js';
import { simulationText } from '../../src/report/allocation.js';
import { json, refuses } from '../support/cli.js';
import { hasShared, ROOT, SHARED, scratch } from '../support/environment.js';
import { lines, loop, msrRows, zipf } from '../support/traces.js';

const file = scratch();
const KEYS = { laps: loop(4000, 40_000), scan: loop(1e9, 40_000), hot: zipf(600, 40_000) };
const tenantsOf = (keys, prefix = '') =>
  Object.entries(keys).map(([name, own]) => ({ name, trace: file(`${prefix}${name}.txt`, lines(own)) }));
const BASE = { version: 1, capacity: 6000, window: 12_000, tenants: tenantsOf(KEYS) };
const run = async (more) => (await simulate({ ...BASE, ...more })).results;
const sizesIn = ({ tenants }) =>
  tenants[0].windows.map((_, window) => tenants.map((tenant) => tenant.windows[window].size));
const exactMisses = async (keys, size, policy = 'lru') =>
  (await missRatioCurves(keys, { policies: [policy], sizes: [size] })).curves[0].misses[0];

test('equal and shared are what plain replay gives', async () => {
  const [equal, shared] = await run({ schemes: ['equal', 'shared'], policy: 'arc' });
  expect(equal.tenants.map((tenant) => tenant.misses)).toEqual(
    await Promise.all(Object.values(KEYS).map((keys) => exactMisses(keys, 2000, 'arc'))),
  );
  const interleaved = KEYS.laps.flatMap((_, i) => Object.entries(KEYS).map(([name, keys]) => name + keys[i]));
  expect(shared.misses).toBe(await exactMisses(interleaved, 6000, 'arc'));
});

describe.each(SCHEMES.filter((scheme) => !scheme.mode))('$name', ({ name }) => {
  test('stays within the capacity, and a later window never changes an earlier decision', async () => {
    const changed = Object.fromEntries(
      Object.entries(KEYS).map(([tenant, keys]) => [tenant, keys.map((key, i) => (i < 20_000 ? key : i % 1500))]),
    );
    const [[before], [after]] = [
      await run({ schemes: [name] }),
      await run({ schemes: [name], tenants: tenantsOf(changed, 'changed-') }),
    ];
    expect(Math.max(...sizesIn(before).map(sum))).toBeLessThanOrEqual(6000);
    // Window 5 is the first to differ, and its sizes were decided before it began.
    expect(sizesIn(after).slice(0, 6)).toEqual(sizesIn(before).slice(0, 6));
    expect(after.misses).not.toBe(before.misses);
  });
});

test.each(SCHEMES)('$name makes the decisions that are pinned for it', async ({ name }) => {
  const tenants = ['hot', 'drift', 'journal'].map((each) => ({ trace: `builtin:${each}`, read: { to: '40000req' } }));
  const [result] = await run({ schemes: [name], tenants, capacity: 9000, window: 20_000, policy: '2q' });
  expect(
    [result.misses, result.ssdWrites, ...sizesIn(result).map((sizes) => sizes.join('+'))].join(' '),
  ).toMatchSnapshot();
});

test.each(METHODS)('the loop finds the cliff with $name curves', async ({ name }) => {
  const [result] = await run({ schemes: [`lpca:${name}`] });
  expect(result.method).toBe(name);
  expect(result.gain).toBeGreaterThan(0.25);
});

test('history finds a reuse longer than a window, and the move limit holds', async () => {
  const [[remembering], [forgetting]] = [
    await run({ schemes: ['ideal'], maxMove: 0.1 }),
    await run({ schemes: ['ideal'], history: false }),
  ];
  expect([remembering.gain > 0.15, forgetting.gain < 0.01]).toEqual([true, true]);
  const laps = sizesIn(remembering).map(([size]) => size);
  expect(Math.max(...laps.slice(1).map((size, i) => size - laps[i]))).toBeLessThanOrEqual(600);
});

test('decay lets the loop follow a change of phase', async () => {
  const phases = (first) => loop(1e9, 120_000).map((key, i) => (i < 70_000 === first ? -1 - (i % 3000) : key));
  const scenario = {
    tenants: tenantsOf({ early: phases(true), late: phases(false) }),
    capacity: 4000,
    schemes: ['ideal'],
  };
  const [[quick], [slow]] = [await run({ ...scenario, decay: 0.5 }), await run({ ...scenario, decay: 1 })];
  expect([sizesIn(quick).at(-1)[1] >= 3000, sizesIn(slow).at(-1)[1] >= 3000]).toEqual([true, false]);
});

test('simulate runs the same controller as the library', async () => {
  const plans = [];
  const controller = await createController({
    capacity: 6000,
    window: 12_000,
    policy: '2q',
    tenants: Object.keys(KEYS),
    onPlan: (plan) => plans.push(plan),
  });
  for (let i = 0; i < 40_000; i++) for (const [name, keys] of Object.entries(KEYS)) controller.observe(name, keys[i]);
  const [result] = await run({ schemes: ['lpca'], policy: '2q' });
  expect(plans.slice(0, -1).map((plan) => plan.allocations.map(({ size }) => size))).toEqual(sizesIn(result).slice(1));
});

test('tenants arrive and leave', async () => {
  const [laps, scan, hot] = BASE.tenants;
  for (const result of await run({
    schemes: ['equal', 'lpca', 'slo', 'pool'],
    tenants: [laps, { ...scan, leaves: 0.4 }, { ...hot, arrives: 0.6 }],
  })) {
    const sizes = sizesIn(result);
    expect([sizes[0][2], sizes.at(-1)[1], result.accesses]).toEqual([0, 0, 120_000]);
    if (result.scheme !== 'pool') expect(sizes[0]).toEqual([3000, 3000, 0]);
    expect(sizes).toContainEqual([6000, 0, 0]);
    expect(Math.max(...sizes.map(sum))).toBe(6000);
  }
});

test('tenants can go by their timestamps, with windows of time or of requests', async () => {
  const tenants = [msrRows('R1 R1 R1 R1 R1 R1'), msrRows('R1 R2')].map((rows, i) => ({
    trace: file(`timed${i}.csv`, rows),
  }));
  const accessesBy = async (more) =>
    (await run({ tenants, schemes: ['equal'], ...more }))[0].tenants.map((tenant) =>
      tenant.windows.map((each) => each.accesses),
    );
  expect(await accessesBy({ order: 'time', window: '3s' })).toEqual([
    [3, 3],
    [2, 0],
  ]);
  expect(await accessesBy({ window: '4req' })).toEqual([
    [3, 3],
    [1, 1],
  ]);
  await expect(accessesBy({ window: '3s' })).rejects.toThrow(/needs --order time/);
});

test('a read-only tenant’s writes bypass the cache and invalidate their copies', async () => {
  const tenants = [{ trace: file('rewrites.csv', msrRows('W1 W1 W1 R1 R1 W1 R1 R1')) }];
  const [centaur, eci] = await run({
    tenants,
    window: 4,
    maxMove: 1,
    schemes: ['centaur', 'eci'],
    latency: { hit: 1, miss: 9 },
  });
  expect(centaur).toMatchObject({ ssdWrites: 4, latency: 5 });
  expect(eci).toMatchObject({
    ssdWrites: 4,
    latency: 6,
    tenants: [{ windows: [{ size: 6000 }, { size: 1000, readOnly: true, misses: 2 }] }],
  });
});

test('SLO violations are reported for each application and window', async () => {
  const tenants = BASE.tenants.map((tenant) => ({
    ...tenant,
    slo: { laps: { latency: 1 }, scan: { latency: 5 } }[tenant.name],
  }));
  const [equal, slo] = await run({ tenants, schemes: ['equal', 'slo:exact'], maxMove: 1 });
  expect(equal.tenants.map((tenant) => tenant.sloViolations.length)).toEqual([10, 0, 0]);
  expect(slo.tenants[0].sloViolations.filter((window) => window > 7)).toEqual([]);
});

test('broken windows are printed as ranges', async () => {
  const simulation = await simulate({ ...BASE, schemes: ['equal'] });
  simulation.results[0].tenants[0].sloViolations = [0, 1, 2, 3, 5, 7, 8];
  expect(simulationText(simulation)).toMatch(/laps .* 0-3, 5, 7-8\n/);
});

describe('ECI-Cache and Centaur', () => {
  const tenant = (name, operations) => ({ name, trace: file(`${name}.csv`, msrRows(operations)) });
  const laps = (count, lap) => Array.from({ length: count }, () => lap).join(' ');

  test('a plan has the curve of the write policy that it chooses, and Centaur counts writes', async () => {
    const scenario = { version: 1, capacity: 10, tenants: [tenant('rewriter', laps(50, 'W1 W1 R1'))] };
    const planned = async (scheme) => (await allocate({ ...scenario, schemes: [scheme] })).allocations[0];
    expect(await planned('eci')).toMatchObject({ writePolicy: 'read-only', accesses: 50, predictedMisses: 50 });
    expect(await planned('centaur')).toMatchObject({ accesses: 150, predictedMisses: 1 });
  });

  test('the share of rewrites is that of the last window, and the largest distance stays', async () => {
    const long = `${loop(1500, 3000)
      .map((key) => `R${key}`)
      .join(' ')} ${laps(3000, 'W1')} ${laps(9000, 'R1')}`;
    const [{ tenants }] = await run({
      tenants: [tenant('phases', long)],
      schemes: ['eci'],
      window: 3000,
      decay: 0.9,
      maxMove: 1,
    });
    expect(tenants[0].windows.slice(1).map(({ size, readOnly }) => [size, readOnly])).toEqual([
      [1500, undefined],
      [1500, true],
      [1500, undefined],
      [1500, undefined],
    ]);
  });

  test('a dirty block that is evicted costs a miss', async () => {
    const results = await run({
      tenants: [tenant('dirty', 'W1 R2 R3 W3 W3 R4 R5')],
      capacity: 2,
      schemes: ['equal', 'shared', 'pool', 'centaur'],
    });
    for (const result of results)
      expect(result).toMatchObject({ writeBacks: 2, latency: expect.closeTo((5 * 9) / 7, 9) });
  });
});

test('the pool plans at its own pace, and lends what nobody uses', async () => {
  const [[often], [once]] = [
    await run({ schemes: ['pool'], window: 5000 }),
    await run({ schemes: ['pool'], window: 1e6 }),
  ];
  const [best] = await run({ schemes: ['best-static'] });
  expect([once.misses, often.gain > 0.9 * best.gain]).toEqual([often.misses, true]);
  const [roomy] = await run({
    schemes: ['pool'],
    policy: 'arc',
    tenants: tenantsOf({ laps: KEYS.laps, hot: KEYS.hot }),
  });
  expect(roomy.misses).toBe(4000 + new Set(KEYS.hot).size);
});

test('a notice speaks of equal shares only where they were given', async () => {
  const said = [];
  const tenants = BASE.tenants.map((each, i) => ({ ...each, slo: i === 1 ? { latency: 1 } : undefined }));
  await simulate({ ...BASE, tenants, schemes: ['slo'] }, { onNotice: (text) => said.push(text) });
  expect(said).toEqual([expect.stringMatching(/^slo could not plan for every SLO in .*scan/)]);
});

describe('the hierarchy', () => {
  test('looks up each step of a path, and the mapping table sees only misses', async () => {
    const trace = file('files.csv', lines(['/a/b/one,read,0,8192', '/a/b/one,read,0,4096', '/a/two,stat']));
    const [{ tenants, logicMissRatio }] = await run({ tenants: [{ trace }], hierarchy: {}, schemes: ['equal'] });
    expect(tenants.map(({ name, policy, accesses, misses }) => [name, policy, accesses, misses])).toEqual([
      ['dentry', 'fifo', 8, 4],
      ['inode', 'fifo', 3, 2],
      ['page', '2q', 3, 2],
      ['mapping', 'fifo', 8, 3],
    ]);
    expect(logicMissRatio).toBe((0.5 * 3 + 0.5 * 8) / 14);
  });

  test.each(['builtin:mixture', join(ROOT, 'datasets/samples/shell.strace.gz')])(
    'plans for %s what a replay then finds',
    async (trace) => {
      const scenario = {
        version: 1,
        capacity: trace.startsWith('builtin') ? 3000 : 200,
        hierarchy: {},
        tenants: [{ trace, read: { to: '50000req' } }],
      };
      const plan = await allocate(scenario);
      const [replayed] = (await simulate({ ...scenario, schemes: ['best-static', 'shared'] })).results;
      expect(plan.gain).toBeGreaterThan(0);
      expect([replayed.misses, replayed.logicMissRatio]).toEqual([plan.predictedMisses, plan.logicMissRatio]);
    },
  );
});

describe('lpca allocate', () => {
  const paths = BASE.tenants.map((tenant) => tenant.trace);

  test('predicts what exact replay gives, within bounds', async () => {
    const [plan] = await json([
      'allocate',
      ...paths,
      '--capacity',
      '24000KiB',
      '--policy',
      'fifo',
      '--min',
      '0,700,0',
      '--max',
      '9000,9000,300',
    ]);
    expect(plan.allocations.map(({ name, size }) => [name, size >= 4000, size >= 700, size <= 300])).toEqual([
      ['laps', true, true, false],
      ['scan', false, true, false],
      ['hot', false, false, true],
    ]);
    const replayed = await Promise.all(plan.allocations.map(({ name, size }) => exactMisses(KEYS[name], size, 'fifo')));
    expect([plan.predictedMisses, plan.allocations[0].bytes]).toEqual([sum(replayed), plan.allocations[0].size * 4096]);
  });

  test('plans the same from saved curves', async () => {
    const saved = (await json(['mrc', ...paths, '--max-size', 6000, '--points', 200])).map((curves, i) =>
      file(`${i}.json`, JSON.stringify(curves)),
    );
    const [[fromCurves], [fromTraces]] = [
      await json(['allocate', ...saved, '--capacity', 6000]),
      await json(['allocate', ...paths, '--capacity', 6000]),
    ];
    expect(fromCurves.predictedMisses).toBe(fromTraces.predictedMisses);
  });

  test.each([
    [
      { tenants: BASE.tenants.map((tenant) => ({ ...tenant, min: 2500 })) },
      /laps 2500, scan 2500, hot 2500.*capacity of 6000/,
    ],
    [{ tenants: [{ ...BASE.tenants[0], slo: { latency: 0.01 } }] }, /SLO of laps.*even a hit/],
    [{ tenants: [{ ...BASE.tenants[1], slo: { latency: 1 } }], schemes: ['slo'] }, /SLO of scan/],
    [{ tenants: [{ ...BASE.tenants[0], servers: ['x'] }] }, /laps names the server "x"/],
    [{ tenants: [{ ...BASE.tenants[0], priorty: 2 }] }, /bad.json: .*tenants.0: .*priorty/],
    [{ version: 2 }, /version 2.*upgrade/],
  ])('names what is impossible', (more, message) =>
    refuses(['allocate', '--scenario', file('bad.json', JSON.stringify({ ...BASE, ...more }))], message),
  );
});

test.each(readdirSync(join(ROOT, 'examples')).filter((name) => name.endsWith('.json')))(
  'the example %s plans and simulates',
  async (name) => {
    const flags = ['--scenario', join('examples', name), '--to', '100000req'];
    const [[plan], [{ capacity, results }]] = await Promise.all([
      json(['allocate', ...flags]),
      json(['simulate', ...flags, '--window', 40_000]),
    ]);
    expect(sum(plan.allocations.map(({ size }) => size))).toBeLessThanOrEqual(capacity);
    expect(results.some((result) => result.gain > 0.05 || result.ssdWrites < 0.9 * results[0].ssdWrites)).toBe(true);
  },
);

test.runIf(hasShared())(
  'on the five-tenant mix, equal has its known count, and lpca wins 90% of what hindsight does',
  async () => {
    const traces = [
      'arc/P3.lis.zst',
      'arc/OLTP.lis.zst',
      'keys/cloudphysics-w106.txt.zst',
      'block/cloudphysics.csv.zst',
      'msr/web_0.csv.gz',
    ];
    const [{ results }] = await json([
      'simulate',
      ...traces.map((name) => join(SHARED, 'traces', name)),
      '--capacity',
      200_000,
      '--scheme',
      'equal,lpca,best-static',
    ]);
    expect(results[0].misses).toBe(5_895_841);
    expect(results[2].misses / 4.28e6).toBeCloseTo(1, 2);
    expect(results[1].gain / results[2].gain).toBeGreaterThan(0.9);
  },
);

test("slo cuts one application's margin before it gives up another's SLO", async () => {
  const random = new Random(1);
  const uniform = (blocksAt) => Array.from({ length: 100_000 }, (_, i) => random.below(blocksAt(i)));
  const [grows, idle] = tenantsOf({ grows: uniform((i) => (i < 30_000 ? 500 : 2800)), idle: uniform(() => 6000) });
  const tenants = [
    { ...grows, slo: { latency: 0.5 } },
    { ...idle, slo: { tolerance: 1 } },
  ];
  const [slo] = await run({ tenants, capacity: 4000, window: 10_000, schemes: ['slo'] });
  expect(slo.tenants[0].windows.at(-1).latency).toBeLessThan(0.5);
  expect(slo.tenants[1].sloViolations).toEqual([]);
});
