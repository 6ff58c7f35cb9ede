import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Random } from '../../src/base/random.js';
import { ONLINE_POLICY_NAMES } from '../../src/cache/registry.js';
import { meanAbsoluteError } from '../../src/curve/curve.js';
import { missRatioCurves } from '../../src/index.js';
import { loadModel } from '../../src/learn/model.js';
import { ForwardPass } from '../../src/learn/network.js';
import { startTensorFlow } from '../../src/learn/training/backend.js';
import { Mlp } from '../../src/learn/training/mlp.js';
import { refuses } from '../support/cli.js';
import { hasOnnxRuntime, ROOT, scratch } from '../support/environment.js';
import { anyTrace, zipf } from '../support/traces.js';

const file = scratch();

const farthest = (a, b) => a.reduce((most, value, i) => Math.max(most, Math.abs(value - b[i])), 0);

test.runIf(hasOnnxRuntime()).each(['residual', 'paper'])(
  'TensorFlow.js, ONNX Runtime and the built-in pass agree on the %s model',
  async (name) => {
    vi.stubEnv('LPCA_RUNTIME', 'onnxruntime');
    await startTensorFlow();
    const { networks, manifest } = loadModel(name);
    const random = new Random(1);
    const { low, high } = manifest.familiar;
    const input = Float32Array.from({ length: 300 * low.length }, (_, i) =>
      random.between(low[i % low.length], high[i % low.length] / 4),
    );
    const tensorFlow = new Mlp(networks[0].layers).predict(input);
    expect(farthest(tensorFlow, await networks[0].runNatively(input))).toBeLessThan(1e-5);
    expect(farthest(tensorFlow, networks[0].run(input))).toBeLessThan(1e-5);
    expect(process.env.ORT_DISABLE_TELEMETRY).toBe('1');
    vi.unstubAllEnvs();
  },
);

test('the dense kernel equals its plain twin', () =>
  fc.assert(
    fc.property(fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 2, maxLength: 4 }), fc.nat(), (widths, seed) => {
      const random = new Random(seed);
      const values = (length) => Float32Array.from({ length }, () => random.between(-0.5, 0.5));
      const layers = widths.slice(1).map((outputs, i) => ({
        inputs: widths[i],
        outputs,
        weights: values(widths[i] * outputs),
        bias: values(outputs),
      }));
      const rows = [values(widths[0]), values(widths[0])];
      const plain = rows.flatMap((row) =>
        layers.reduce(
          (input, { weights, bias, outputs }, depth) => {
            const sums = [...bias].map((start, j) =>
              input.reduce((total, value, k) => total + value * weights[k * outputs + j], start),
            );
            return depth < layers.length - 1 ? sums.map((total) => Math.max(0, total)) : sums;
          },
          [...row],
        ),
      );
      expect(farthest(plain, new ForwardPass(layers).run(Float32Array.of(...rows[0], ...rows[1])))).toBeLessThan(1e-5);
    }),
  ));

test('the shipped models serve every online policy, in under 2 MB', () => {
  const paths = readdirSync(join(ROOT, 'models'), { recursive: true }).map((path) =>
    statSync(join(ROOT, 'models', path)),
  );
  expect(paths.reduce((total, found) => total + (found.isFile() ? found.size : 0), 0)).toBeLessThan(2e6);
  expect(loadModel().manifest).toMatchObject({
    policies: ONLINE_POLICY_NAMES,
    objects: true,
    bands: { calibratedOn: 'workloads left out' },
  });
  expect(loadModel('paper').networks[0].layers.map((layer) => [layer.inputs, layer.outputs])).toEqual([
    [116, 120],
    [120, 100],
  ]);
});

test.each(['residual', 'residual-1', 'paper'])(
  '%s curves and bands stay between the floor and 1, and reach the floor once everything fits',
  (model) =>
    fc.assert(
      fc.asyncProperty(anyTrace, async (ids) => {
        const footprint = new Set(ids).size;
        const sizes = [0, 1, footprint >> 1, footprint, 3 * footprint];
        const [curve] = (await missRatioCurves(ids, { method: 'learned', model, policies: ['2q'], sizes })).curves;
        const floor = footprint / ids.length;
        for (const [i, ratio] of curve.missRatios.entries()) {
          const ordered = [floor - 1e-12, curve.lower[i] + 0, ratio, curve.upper[i], 1];
          expect(ordered).toEqual(ordered.toSorted((a, b) => a - b));
        }
        expect([curve.missRatios[0], ...curve.missRatios.slice(3)]).toEqual([1, floor, floor]);
      }),
      { numRuns: 20 },
    ),
);

test('on a synthetic workload, the shipped model beats the LRU curve for every other policy, without a warning', async () => {
  const options = { policies: ONLINE_POLICY_NAMES.filter((name) => name !== 'lru'), maxSize: 15_000, points: 20 };
  const curvesBy = async (more) =>
    (await missRatioCurves('builtin:mixture', { ...options, to: '200000req', ...more })).curves;
  const [exact, learned, [lru]] = [
    await curvesBy({}),
    await curvesBy({ method: 'learned' }),
    await curvesBy({ policies: ['lru'] }),
  ];
  for (const [i, { missRatios, policy }] of exact.entries()) {
    expect(meanAbsoluteError(learned[i].missRatios, missRatios), policy).toBeLessThan(
      meanAbsoluteError(lru.missRatios, missRatios),
    );
    expect(learned[i].warning).toBeUndefined();
  }
});

test.each([
  ['objects with expiry', 'builtin:kv', { objects: true, to: '150000req', points: 12 }],
  ['objects whose keys are sampled', 'builtin:cdn', { objects: true, to: '150000req', points: 12, maxKeys: 20_000 }],
  ['a warm cache', 'builtin:phases', { to: '250000req', warmup: 150_000, points: 12 }],
])('the shipped model follows %s, in both measures', async (_, trace, options) => {
  const policies = ['s3fifo', 'gdsf'];
  const exact = await missRatioCurves(trace, { ...options, policies });
  const learned = await missRatioCurves(trace, {
    ...options,
    points: undefined,
    sizes: exact.curves[0].sizes,
    policies,
    method: 'learned',
  });
  for (const [p, { missRatios, byteMissRatios = [0] }] of exact.curves.entries()) {
    expect(meanAbsoluteError(learned.curves[p].missRatios, missRatios)).toBeLessThan(0.01);
    expect(meanAbsoluteError(learned.curves[p].byteMissRatios ?? [0], byteMissRatios)).toBeLessThan(0.03);
  }
  expect(learned.curves.map((curve) => curve.warning).join()).not.toMatch(/count every access/);
});

test('a curve does not depend on which other policies and sizes are asked for', async () => {
  const curves = async (policies, sizes) =>
    (await missRatioCurves('builtin:mixture', { to: '100000req', method: 'learned', policies, sizes })).curves;
  expect((await curves(['lfu', 'lirs'], [100, 3000, 9000]))[1].missRatios[1]).toBe(
    (await curves(['lirs'], [3000]))[0].missRatios[0],
  );
});

test('a model that never saw objects refuses them', () =>
  refuses(['infer', 'builtin:kv', '--objects', '--model', 'residual-1'], /not trained on objects/));

test('eval says so too, and does not just leave it out', () =>
  refuses(
    ['eval', '--traces', 'builtin:kv', '--objects', '--model', 'residual-1', '--method', 'learned'],
    /not trained on objects/,
  ));

test('an input unlike the training data gets a warning that points to anchored', async () => {
  const { curves } = await missRatioCurves(zipf(20, 60), { method: 'learned', policies: ['arc'] });
  expect(curves[0].warning).toMatch(/unlike the model's training data.*anchored/);
});

const edit = (change) => (folder) =>
  writeFileSync(join(folder, 'manifest.json'), change(readFileSync(join(folder, 'manifest.json'), 'utf8')));
const network = (folder) =>
  join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.onnx')),
  );

test.each([
  [
    'a cut network',
    (folder) => writeFileSync(network(folder), readFileSync(network(folder)).subarray(0, 999)),
    /network is damaged/,
  ],
  [
    'one changed weight',
    (folder) => writeFileSync(network(folder), readFileSync(network(folder)).fill(1, 5000, 5001)),
    /checksum/,
  ],
  ['no network', (folder) => rmSync(network(folder)), /\.onnx: no such file/],
  ['no manifest', (folder) => rmSync(join(folder, 'manifest.json')), /no model here/],
  ['a cut manifest', edit((text) => text.slice(0, 200)), /manifest.json.*not valid JSON/],
  ['a later version', edit((text) => text.replace('"version": 1', '"version": 2')), /version 2.*upgrade/],
  ['parts that disagree', edit((text) => text.replace('"fifo",', '')), /manifest is damaged/],
])('a model with %s is refused', async (name, damage, message) => {
  cpSync(join(ROOT, 'models/residual'), file(name), { recursive: true });
  damage(file(name));
  await refuses(['infer', 'builtin:hot', '--model', file(name)], message);
});

test('a policy that the model lacks is refused', () =>
  refuses(
    ['infer', 'builtin:hot', '--model', 'paper', '--policy', 'lirs'],
    /not trained for lirs; it has fifo, lru, 2q, arc/,
  ));
