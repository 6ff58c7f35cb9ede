import { expect, test } from 'vitest';
import { advise, missRatioCurves } from '../../src/index.js';
import { lpca, refuses } from '../support/cli.js';
import { scratch } from '../support/environment.js';
import { lines, zipf } from '../support/traces.js';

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

test('a pipe gets estimates, and is told so', async () => {
  const input = lines(zipf(3000, 20_000));
  const { stdout, stderr } = await lpca(['advise', '-', '--capacity', 300], { input });
  expect([stdout, stderr]).toEqual([
    expect.stringMatching(/^Run \S+\. With .* about .*No cache gets below/s),
    expect.stringMatching(/not replayed/),
  ]);
  expect(stdout).not.toMatch(/replay/);
  await refuses(['advise', '-', '--capacity', 300, '--policy', '2q:in=0.1'], /cannot be read again/, { input });
  await refuses(
    ['advise', file('keys.txt', input), '--capacity', 300, '--target', 0.1],
    /either --capacity or --target/,
  );
});
