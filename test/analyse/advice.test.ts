import { expect, test } from 'vitest';
import { Evidence } from '../../src/analyse/advice/evidence.js';
import { rank } from '../../src/analyse/advice/ranking.js';
import { parsePolicies } from '../../src/cache/registry.js';
import { advise, missRatioCurves } from '../../src/index.js';
import { loadModel } from '../../src/learn/model.js';
import { adviceText } from '../../src/report/advice.js';
import { keysTrace } from '../../src/trace/memory-trace.js';
import { json, lpca, refuses } from '../support/cli.js';
import { scratch } from '../support/environment.js';
import { lines, loop, zipf } from '../support/traces.js';

const file = scratch();
const LOOP = { to: '120000req' };
const exact = async (trace, policy, sizes, options = {}) =>
  (await missRatioCurves(trace, { ...options, policies: [policy], sizes })).curves[0];

test('at a capacity, it names the policy that replay finds best, and every figure of its advice is exact', async () => {
  const advice = await advise('builtin:loop', { ...LOOP, capacity: 8000 });
  const { curves } = await missRatioCurves('builtin:loop', {
    ...LOOP,
    policies: advice.ranking.map((each) => each.policy),
    sizes: [8000],
  });
  const truth = curves.map((curve) => curve.missRatios[0]);
  expect([advice.ranking.length, advice.missRatio, advice.ranking[0].policy]).toEqual([
    13,
    Math.min(...truth),
    advice.policy,
  ]);
  for (const [i, { method, missRatio }] of advice.ranking.entries())
    expect(Math.abs(missRatio - truth[i])).toBeLessThanOrEqual(method === 'exact' ? 0 : 0.03);
  expect(advice.ranking.filter(({ method }) => method === 'learned').length).toBeGreaterThan(4);
  const { equalSize, currentMissRatio } = advice;
  const {
    missRatios: [below, equal, doubled, floor],
  } = await exact('builtin:loop', advice.policy, [Math.floor(0.97 * equalSize), equalSize, 16_000, 1e6], LOOP);
  expect([below > currentMissRatio, equal <= currentMissRatio, doubled, floor]).toEqual([
    true,
    true,
    advice.doubledMissRatio,
    advice.floor,
  ]);
  expect(advice.saving).toBeCloseTo(
    1 - advice.missRatio / (await exact('builtin:loop', 'lru', [8000], LOOP)).missRatios[0],
    12,
  );
});

test('for a target it finds the least cache, or says that none will do; with neither, it goes by the knees', async () => {
  const keys = zipf(5000, 40_000);
  const options = { policies: ['fifo', 'arc', '2q:in=0.1'] };
  const { capacity, policy, target } = await advise(keys, { ...options, target: 0.3 });
  const { missRatios } = await exact(keys, policy, [Math.floor(0.97 * capacity), capacity]);
  expect([missRatios[0] > 0.3, missRatios[1] <= 0.3, target.currentSize > capacity]).toEqual([true, true, true]);
  expect((await advise(keys, { ...options, target: 0.001 })).target).toEqual({
    missRatio: 0.001,
    reached: false,
    currentSize: null,
  });
  const looping = await advise(
    Array.from({ length: 20_000 }, (_, i) => (i % 2 ? i % 1000 : -i)),
    options,
  );
  expect(looping.knees.map((knee) => Math.round(knee.capacity / 200))).toEqual([5]);
  expect(looping.policy).toBe('lru');
});

test('objects can be judged by their bytes', async () => {
  const options = { objects: true, to: '30000req' };
  const [requests, bytes] = await Promise.all(
    ['misses', 'bytes'].map((objective) => advise('builtin:cdn', { ...options, capacity: '64MiB', objective })),
  );
  expect([requests.policy, bytes.policy === 'gdsf']).toEqual(['gdsf', false]);
  expect(bytes.missRatio).toBe((await exact('builtin:cdn', bytes.policy, ['64MiB'], options)).byteMissRatios[0]);
});

/** Too little to keep a trace beside the model. */
const TIGHT = ['--max-memory', '200MiB'];

test('a pipe that fits in memory gets the exact advice that its file gets, even beside a cliff', async () => {
  const [input, flags] = [lines(loop(9000, 45_000)), ['--capacity', 8999, '--policy', 'lirs,arc']];
  const [[piped], [read]] = [
    await json(['advise', '-', ...flags], { input }),
    await json(['advise', file('loop.txt', input), ...flags]),
  ];
  expect(piped).toEqual({ ...read, trace: piped.trace });
  expect(piped).toMatchObject({ policy: 'lirs', currentMissRatio: 1 });
});

test('a pipe that does not fit gets estimates, and is told so', async () => {
  const input = lines(zipf(3000, 20_000));
  const { stdout, stderr } = await lpca(['advise', '-', '--capacity', 300, ...TIGHT], { input });
  expect([stdout, stderr]).toEqual([
    expect.stringMatching(/^Run \S+\. With .* about .*From an empty start/s),
    expect.stringMatching(/not replayed/),
  ]);
  expect(stdout).not.toMatch(/replay/);
  await refuses(['advise', '-', '--capacity', 300, '--policy', '2q:in=0.1'], /cannot be read again/, { input });
  await refuses(
    ['advise', file('keys.txt', input), '--capacity', 300, '--target', 0.1],
    /either --capacity or --target/,
  );
});

test('a change of policy is advised only if it saves 0.5% of the misses', async () => {
  // LRU misses every access of a loop that is a little too long, and LFU holds the part that it has seen twice.
  const savingOver = async (fresh) => {
    const keys = [
      ...Array.from({ length: 500 }, (_, i) => i >> 1),
      ...Array.from({ length: fresh }, (_, i) => 1000 + i),
    ];
    const advice = await advise([...keys, ...keys.slice(0, 200)], { capacity: 300, policies: ['lfu'] });
    return [advice.ranking[0].policy, 1 - advice.missRatio / advice.currentMissRatio, advice.policy];
  };
  expect(await savingOver(18_000)).toEqual(['lfu', expect.closeTo(100 / 18_350, 9), 'lfu']);
  expect(await savingOver(22_000)).toEqual(['lfu', 0, 'lru']);
});

test('a policy is replayed if its band, widened by half, reaches below the best so far', () => {
  const known = { lru: [0.5, 0, 0.5], arc: [0.52, 0.014, 0.45], fifo: [0.6, 0.09, 0.1] };
  const evidence = {
    estimate: ({ label }) => [{ missRatio: known[label][0], doubt: known[label][1], method: 'learned' }],
    surest: ({ label }) => ({ missRatio: known[label][2], doubt: 0, method: 'exact' }),
  };
  const policies = parsePolicies(Object.keys(known));
  expect(rank(evidence, policies, policies[0], 100).map(({ policy, method }) => [policy.label, method])).toEqual([
    ['arc', 'exact'],
    ['lru', 'exact'],
    ['fifo', 'learned'],
  ]);
});

test("a finding's doubt is its curve's band", async () => {
  const trace = keysTrace(zipf(30_000, 120_000), {});
  const [arc] = parsePolicies(['arc']);
  const evidence = await Evidence.gather(trace, undefined, [arc], loadModel(), {}, () => 1);
  const sizes = Array.from({ length: 20 }, (_, i) => 4000 + 100 * i);
  const { missRatios, upper } = evidence.curve(arc, sizes);
  const { doubt } = evidence.estimate(arc, sizes)[1];
  expect([doubt > 1e-5, doubt]).toEqual([true, expect.closeTo(upper[1] - missRatios[1], 9)]);
});

test('it claims no knee where there is none, and neither "1 blocks" nor "100.0% less"', async () => {
  const scan = file('scan.txt', lines(Array.from({ length: 50_000 }, (_, i) => i)));
  const { stdout } = await lpca(['advise', scan, '--policy', 'fifo']);
  expect(stdout).toMatch(/\(1 block\), which is over 99\.9% less cache.*no sharp bend.*a tenth/s);
  expect(stdout).not.toMatch(/knee|about/);
  expect(await advise(scan, { policies: ['fifo'] })).toMatchObject({ capacity: 5000, knees: [] });
});

test('from a pipe, no figure that was estimated reads as exact', async () => {
  const { stdout } = await lpca(['advise', '-', '--target', 0.4, ...TIGHT], { input: lines(zipf(3000, 20_000)) });
  const prose = stdout.split('\n\n')[0].replace(/ratio of 40\.0%|With [^,]*\(.*?\),/g, '');
  expect(prose.replace(/about [\d.,]+( \w+ \(.*?\))?/g, '').replace(/s3fifo|2q/g, '')).not.toMatch(/\d/);
  expect(prose).toMatch(/These figures are estimates/);
});

test('where a very large object makes the curve rise, it says so, and finds the dip before it', async () => {
  const keys = Array.from({ length: 6000 }, (_, i) =>
    i % 10 === 0 ? { key: `large${i}`, size: 100_000 } : { key: `small${i % 100}`, size: 100 },
  );
  const options = { objects: true, policies: ['lru'] };
  expect(adviceText(await advise(keys, { ...options, capacity: 50_000 }))).toMatch(
    /Twice the cache would do worse, and miss 100.0%/,
  );
  const { target } = await advise(keys, { ...options, target: 0.15 });
  expect(target.currentSize / 9000).toBeCloseTo(1, 1);
});
