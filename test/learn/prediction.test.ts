import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { methodNamed } from '../../src/analyse/methods.js';
import { Random } from '../../src/base/random.js';
import { sum } from '../../src/base/statistics.js';
import { ONLINE_POLICY_NAMES, parsePolicies } from '../../src/cache/registry.js';
import { meanAbsoluteError } from '../../src/curve/curve.js';
import { evenSizes } from '../../src/curve/sizes.js';
import { missRatioCurves } from '../../src/index.js';
import { GATE_OUTPUTS } from '../../src/learn/architecture.js';
import { LearnedEstimator } from '../../src/learn/learned-estimator.js';
import { loadModel } from '../../src/learn/model.js';
import { ForwardPass } from '../../src/learn/network.js';
import { startTensorFlow } from '../../src/learn/training/backend.js';
import { Mlp } from '../../src/learn/training/mlp.js';
import { batchesOf, loadTrace, sliceOf } from '../../src/trace/load.js';
import { openTrace } from '../../src/trace/open.js';
import { lpca, refuses } from '../support/cli.js';
import { hasOnnxRuntime, hasShared, ROOT, SHARED, scratch } from '../support/environment.js';
import { anyTrace, lines, loop, zipf } from '../support/traces.js';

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

test('a curve does not depend on which other policies are asked for, nor at a fixed rate on the other sizes', async () => {
  const curves = async (policies, sizes, rate) =>
    (await missRatioCurves('builtin:mixture', { to: '100000req', method: 'learned', policies, sizes, rate })).curves;
  const many = evenSizes(9000, 30);
  expect((await curves(['lfu', 'lirs'], many))[1]).toEqual((await curves(['lirs'], many))[0]);
  expect((await curves(['lfu', 'lirs'], [100, 3000, 9000], 0.1))[1].missRatios[1]).toBe(
    (await curves(['lirs'], [3000], 0.1))[0].missRatios[0],
  );
});

const learnedCurve = async (trace, options) =>
  (await missRatioCurves(trace, { method: 'learned', ...options })).curves[0];
const widths = ({ lower, upper }) => upper.map((value, i) => value - lower[i]);

test('a cliff is replayed whole, and most of the rest of the curve is not', async () => {
  const options = { to: '300000req', policies: ['fifo'] };
  const { knees } = (await missRatioCurves('builtin:loop', { ...options, knees: true, points: 400 })).curves[0];
  const cliff = knees.at(-1).size;
  const sizes = [...evenSizes(0.6 * cliff, 20), ...[0.985, 0.99, 0.995, 1].map((share) => Math.round(share * cliff))];
  const exact = (await missRatioCurves('builtin:loop', { ...options, sizes })).curves[0].missRatios;
  const [checked, fixed] = await Promise.all(
    [undefined, 0.02].map((rate) => learnedCurve('builtin:loop', { ...options, sizes, rate })),
  );
  expect(meanAbsoluteError(checked.missRatios, exact)).toBeLessThan(meanAbsoluteError(fixed.missRatios, exact) / 3);
  const replayed = widths(checked).flatMap((width, i) => (width === 0 ? i : []));
  expect([replayed.length < 12, replayed.slice(-4)]).toEqual([true, [20, 21, 22, 23]]);
  expect(replayed.map((i) => checked.missRatios[i])).toEqual(replayed.map((i) => exact[i]));
});

test('an error that a sample has at every size is found, in whatever order the sizes come', async () => {
  const options = { to: '400000req', policies: ['wtinylfu'], sizes: new Random(1).shuffle(evenSizes(13_000, 30)) };
  const errorOf = async (more) =>
    meanAbsoluteError(
      (await missRatioCurves('builtin:journal', { ...options, ...more })).curves[0].missRatios,
      (await missRatioCurves('builtin:journal', options)).curves[0].missRatios,
    );
  expect(await errorOf({ method: 'learned', rate: 0.12 })).toBeGreaterThan(0.015);
  expect(await errorOf({ method: 'learned' })).toBeLessThan(0.005);
});

test('a point of objects that shows no band is exact in both measures, also with deletes of keys that never came', async () => {
  const sizeOf = (key) => 100 + ((key * 7919) % 5000);
  const rows = [...zipf(20_000, 120_000)].map((key, i) =>
    i % 50 === 0 ? `delete,gone${i},0` : `get,${key},${sizeOf(key)}`,
  );
  const trace = file('deletes.csv', lines(['op,key,size', ...rows]));
  const options = { objects: true, policies: ['wtinylfu'], points: 40, maxSize: 2e7 };
  const [exact, learned] = [(await missRatioCurves(trace, options)).curves[0], await learnedCurve(trace, options)];
  const sure = widths(learned).flatMap((width, i) => (width === 0 ? i : []));
  expect(sure.length).toBeGreaterThan(3);
  for (const field of ['missRatios', 'byteMissRatios'])
    expect(sure.map((i) => learned[field][i])).toEqual(sure.map((i) => expect.closeTo(exact[field][i], 9)));
});

test("just below a cliff, LRU's band holds the exact value, and a warning says why it is wide", async () => {
  const { upper, warning } = await learnedCurve(loop(9000, 90_000), { sizes: [8999] });
  expect([upper[0], warning]).toEqual([expect.closeTo(1, 6), expect.stringMatching(/so near a cliff/)]);
});

test('a size too small for the sample is replayed whole', async () => {
  const options = { to: '400000req', policies: ['fifo'], sizes: [...evenSizes(200, 10), ...evenSizes(30_000, 30)] };
  expect(widths(await learnedCurve('builtin:zipf', options)).slice(0, 10)).toEqual(Array(10).fill(0));
});

test('in a loop, a learned curve is about as good as an anchored one', async () => {
  const trace = await loadTrace(await openTrace('builtin:drift', { to: '400000req' }));
  const job = { policies: parsePolicies(['2q', 'arc', 'lfu']), sizes: evenSizes(12_000, 12), continuous: true };
  const [exact, ...others] = await Promise.all(
    ['exact', 'learned', 'anchored'].map(async (name) => {
      const estimator = (await methodNamed(name).prepare({}))(job);
      for (let from = 0; from < 400_000; from += 50_000) {
        estimator.fade(0.6);
        for (const batch of batchesOf(sliceOf(trace, from, from + 50_000))) estimator.add(batch);
      }
      return estimator.estimate(job.sizes).flatMap(({ missRatios }) => missRatios);
    }),
  );
  const [learned, anchored] = others.map((missRatios) => meanAbsoluteError(missRatios, exact));
  expect(learned).toBeLessThan(1.3 * anchored);
});

test('on an input unlike its training data, the band is wide enough to undo what the network added', async () => {
  const [model, sizes] = [loadModel(), [4000, 8000, 16_000, 30_000]];
  const trace = await loadTrace(await openTrace('builtin:mixture', { to: '100000req' }));
  // A network that is sure of a large correction.
  const sure = { run: (rows) => model.networks[0].run(rows).map((_, at) => (at % GATE_OUTPUTS < 4 ? 0.1 : -9)) };
  const widthsAt = (limit) => {
    const manifest = { ...model.manifest, familiar: { ...model.manifest.familiar, limit } };
    const job = { policies: parsePolicies(['arc']), sizes };
    const estimator = new LearnedEstimator({ ...model, manifest, networks: [sure] }, job, { rate: 0.03 });
    for (const batch of batchesOf(trace)) estimator.add(batch);
    return widths(estimator.estimate(sizes)[0]);
  };
  expect([Math.max(...widthsAt(1e9)) < 0.005, Math.min(...widthsAt(-1)) > 0.05]).toEqual([true, true]);
});

test('a cache of the whole footprint is at the floor, with no band, even at a cliff', async () => {
  const keys = loop(20_000, 100_000);
  expect(await learnedCurve(keys, { sizes: [20_000] })).toMatchObject({ lower: [0.2], upper: [0.2] });
  const { missRatios } = (await missRatioCurves(keys, { method: 'shards', points: 2 })).curves[0];
  expect(missRatios).toEqual([expect.closeTo(1, 1), expect.closeTo(0.2, 1)]);
});

test('--rate sets the sample of a learned curve, and leaves its LRU curve exact', async () => {
  const options = { to: '200000req', sizes: [8000, 16_000, 30_000] };
  const [thin, thick, whole] = await Promise.all(
    [0.02, 0.3, 1].map((rate) => learnedCurve('builtin:mixture', { ...options, policies: ['arc'], rate })),
  );
  expect(sum(widths(thick))).toBeLessThan(0.7 * sum(widths(thin)));
  const [arc, lru] = (await missRatioCurves('builtin:mixture', { ...options, policies: ['arc', 'lru'] })).curves;
  expect([whole.missRatios, sum(widths(whole))]).toEqual([arc.missRatios, 0]);
  const base = await learnedCurve('builtin:mixture', { ...options, rate: 0.02 });
  expect(farthest(base.missRatios, lru.missRatios)).toBeLessThan(3e-4);
});

test.runIf(hasShared())("SIEVE's curve on corda, which a dense sample gets wrong, is inside its band", async () => {
  const [trace, options] = [
    join(SHARED, 'traces/keys/corda.txt.zst'),
    { policies: ['sieve'], sizes: [10_000, 20_000] },
  ];
  const { lower, upper, missRatios } = await learnedCurve(trace, options);
  const exact = (await missRatioCurves(trace, options)).curves[0].missRatios;
  expect(exact.map((ratio, i) => ratio >= lower[i] && ratio <= upper[i])).toEqual([true, true]);
  expect(farthest(missRatios, exact)).toBeLessThan(0.02);
});

test('predicting with a shipped model loads neither Zod nor a package for ONNX', async () => {
  const hook = `export function resolve(name, context, next) { if (/^[@a-z][^:]*$/.test(name)) console.error(name); return next(name, context); }`;
  const path = file(
    'hook.mjs',
    `import { register } from 'node:module'; register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    import { createRequire } from 'node:module';
    process.on('exit', () => console.error(Object.keys(createRequire(import.meta.url).cache).filter((name) => /zod/.test(name)).join()));`,
  );
  const { stderr } = await lpca(['infer', file('keys.txt', lines(zipf(900, 3000))), '--policy', 'arc'], {
    env: { NODE_OPTIONS: `--import ${path}` },
  });
  expect(stderr).toMatch(/commander/);
  expect(stderr).not.toMatch(/onnx|zod/);
});

test('a model that never saw objects refuses them', () =>
  refuses(['infer', 'builtin:kv', '--objects', '--model', 'residual-1'], /not trained on objects/));

test('eval says so too, and does not just leave it out', () =>
  refuses(
    ['eval', '--traces', 'builtin:kv', '--objects', '--model', 'residual-1', '--method', 'learned'],
    /not trained on objects/,
  ));

test('an input unlike the training data gets a warning that points to exact replay', async () => {
  const { curves } = await missRatioCurves(zipf(20, 60), { method: 'learned', policies: ['arc'] });
  expect(curves[0].warning).toMatch(/unlike the model's training data.*method exact/);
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
