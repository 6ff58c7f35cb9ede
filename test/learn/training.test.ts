import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { combinations } from '../../src/analyse/eval/protocols.js';
import { createCache, parsePolicy } from '../../src/cache/registry.js';
import { missRatioCurves, registerPolicy } from '../../src/index.js';
import { labelTraces, openDataSet } from '../../src/learn/labels/data-set.js';
import { findSources, planJobs } from '../../src/learn/labels/plan.js';
import { splitTrace } from '../../src/learn/labels/windows.js';
import { loadModel } from '../../src/learn/model.js';
import { paper } from '../../src/learn/paper/index.js';
import { crossValidate, dealFolds } from '../../src/learn/training/cross-validate.js';
import { fitNetwork } from '../../src/learn/training/fit.js';
import { examplesIn } from '../../src/learn/training/networks.js';
import { trainModel } from '../../src/train.js';
import { eventually, json, refuses, start } from '../support/cli.js';
import { hasShared, runsSlowTests, SHARED, scratch } from '../support/environment.js';
import { lines, loop, zipf } from '../support/traces.js';

const file = scratch();
const TRACES = [
  file('alpha.txt', lines(zipf(900, 6000))),
  file('beta.txt', lines(zipf(2500, 6000, 2))),
  file('gamma.txt', lines(zipf(400, 6000, 3))),
];
const QUICK = ['--policy', 'fifo,arc', '--samples', 30, '--synthetic', 0];
const train = async (out, ...flags) =>
  (await json(['train', '--traces', ...TRACES, ...QUICK, '--epochs', 25, '--out', file(out), ...flags]))[0];
const contents = (folder) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'hex')]));

test('with --objects, traces with sizes are learnt as objects and the others as blocks', async () => {
  const flags = [
    '--traces',
    'builtin:kv',
    'builtin:hot',
    '--to',
    '12000req',
    '--objects',
    '--policy',
    'gdsf',
    '--samples',
    12,
    '--synthetic',
    0,
  ];
  await json(['label', ...flags, '--out', file('objects')]);
  const examples = await examplesIn(openDataSet(file('objects')), () => true);
  expect(new Set(examples.map(({ measure }) => measure))).toEqual(new Set([undefined, 'requests', 'bytes']));
  expect(examples.some(({ isWarm }) => isWarm)).toBe(true);
  await json(['train', '--labels', file('objects'), '--epochs', 30, '--out', file('of-objects')]);
  const [row] = await json([
    'eval',
    '--traces',
    'builtin:cdn',
    '--to',
    '9000req',
    '--objects',
    '--model',
    file('of-objects'),
    '--method',
    'learned',
  ]);
  expect([row.mae < 0.02, row.byteMae < 0.04]).toEqual([true, true]);
  await refuses(['label', ...flags, '--arch', 'paper', '--out', file('refused')], /leave out --objects/);
});

test('a model of the first feature set is fine-tuned with that set', async () => {
  await json([
    'train',
    '--from',
    'residual-1',
    '--traces',
    TRACES[2],
    '--samples',
    4,
    '--epochs',
    1,
    '--out',
    file('older'),
  ]);
  expect(loadModel(file('older')).manifest.features.set).toBe('residual-1');
});

describe('a trained model', () => {
  let first;
  beforeAll(async () => {
    first = await train('first', '--labels', file('labels'));
  });

  test('is made from short traces, and says how many windows there were', async () => {
    expect(first).toMatchObject({
      arch: 'residual',
      trainingWindows: 135,
      windows: { cut: 90, mixed: 45 },
      validationWindows: 3,
    });
    expect(first.validationMae).toBeLessThan(0.02);
    const [row] = await json([
      'eval',
      '--traces',
      file('new.txt', lines(zipf(1500, 6000, 9))),
      '--model',
      file('first'),
      '--policy',
      'fifo',
      '--method',
      'learned',
    ]);
    expect(row.mae).toBeLessThan(0.015);
  });

  test.runIf(runsSlowTests())(
    'is the same again from the same seed, with no second replay; and differs with another seed',
    async () => {
      expect(first.replayedShards).toBeGreaterThan(0);
      expect((await train('again', '--labels', file('labels'), '--threads', 1)).replayedShards).toBe(0);
      expect(contents(file('again'))).toEqual(contents(file('first')));
      await train('again', '--seed', 1);
      expect(contents(file('again'))).not.toEqual(contents(file('first')));
      expect(readdirSync(file('again'))).toHaveLength(2);
    },
  );

  test('is left whole by a run that is killed', async () => {
    const before = contents(file('first'));
    const run = start([
      'train',
      '--traces',
      ...TRACES,
      ...QUICK,
      '--labels',
      file('labels'),
      '--epochs',
      1e6,
      '--out',
      file('first'),
    ]);
    await eventually(() => run.stderr.includes('training'), 'training to start');
    run.child.kill('SIGKILL');
    await run.ended;
    expect(contents(file('first'))).toEqual(before);
  });

  test.runIf(runsSlowTests())('warns of a workload unlike its own, and fine-tuning teaches it that one', async () => {
    const laps = (blocks) => lines(loop(blocks, 8000).map((key, i) => (i % 4 ? key : -1 - i)));
    const unseen = file('unseen.txt', laps(520));
    // Without a rate, so short a window is replayed whole, and the model has no say.
    const sampled = ['--policy', 'arc', '--rate', 0.2];
    const [{ curves }] = await json(['infer', unseen, '--model', file('first'), ...sampled]);
    expect(curves[0].warning).toMatch(/unlike the model's training data/);
    await json([
      'train',
      '--from',
      file('first'),
      '--traces',
      file('laps.txt', laps(450)),
      '--samples',
      60,
      '--epochs',
      60,
      '--out',
      file('tuned'),
    ]);
    const errorOf = async (model) =>
      (await json(['eval', '--traces', unseen, '--model', file(model), ...sampled, '--method', 'learned']))[0].mae;
    expect(await errorOf('tuned')).toBeLessThan(await errorOf('first'));
    expect(loadModel(file('tuned')).manifest.training.from).toEqual([
      loadModel(file('first')).manifest.networks[0].sha256,
    ]);
    await refuses(
      ['train', '--from', file('first'), '--traces', unseen, '--policy', 'lirs', '--out', file('x')],
      /is for the policies fifo, arc/,
    );
  });
});

test('labelling resumes, replaces damaged shards, goes by content, and can be trained on alone', async () => {
  const label = async (...traces) =>
    (await json(['label', '--traces', ...traces, ...QUICK, '--out', file('set')]))[0].replayedShards;
  await label(TRACES[0]);
  const whole = contents(file('set/shards'));
  const [lost, damaged] = Object.keys(whole).map((name) => file(`set/shards/${name}`));
  rmSync(lost);
  writeFileSync(damaged, readFileSync(damaged).subarray(0, -4));
  await refuses(['train', '--labels', file('set'), '--out', file('x')], /\.shard: (no such file|the shard is damaged)/);
  expect(await label(TRACES[0])).toBe(2);
  expect(contents(file('set/shards'))).toEqual(whole);
  expect(await label(file('renamed.txt', readFileSync(TRACES[0])))).toBe(0);
  expect(await label(file('renamed.txt', lines(zipf(900, 6000, 5))))).toBe(Object.keys(whole).length);
  expect(await json(['train', '--labels', file('set'), '--epochs', 2, '--out', file('alone')])).toMatchObject([
    { trainingWindows: 45 },
  ]);
});

test('validation is the last 10%, and no training window reaches into it', async () => {
  const ids = Int32Array.from(loop(1e6, 2000));
  const [head, tail] = splitTrace({ ids, keys: ids, windowEnds: Array.from({ length: 20 }, (_, i) => 100 * (i + 1)) });
  expect([head.ids.at(-1), head.windowEnds.length, tail.ids[0], tail.windowEnds]).toEqual([1799, 18, 1800, [100, 200]]);
  expect(splitTrace({ ids, keys: ids, windowEnds: [2000] }).map((part) => part.ids.length)).toEqual([1800, 200]);
  const sources = await findSources(TRACES, {});
  for (const { kind, sources: used } of planJobs(sources, [], { folds: 2 }, '.')) {
    for (const { part } of used) expect(part).toEqual([kind === 'validation' ? 'tail' : 'head']);
  }
  expect(() => planJobs(sources, sources.slice(1), {}, '.')).toThrow(/both trained and validated on/);
});

test('training stops early once validation only gets worse', async () => {
  const rows = (target) => ({
    count: 8,
    features: new Float32Array(8 * 116),
    targets: new Float32Array(800).fill(target),
    units: new Float32Array(8),
  });
  const epochs = [];
  const [, last] = await fitNetwork(paper, rows(1), rows(-1), { seed: 1, epochs: 100 }, (done) => epochs.push(done));
  expect(epochs.slice(-2)).toEqual([51, 100]);
  // The weights are those of the first epoch, which had hardly moved towards the training target.
  expect(Math.max(...last.bias)).toBeLessThan(0.001);
});

test('a registered policy gets labels and a model', async () => {
  registerPolicy({ name: 'mine', create: (capacity) => createCache(parsePolicy('fifo'), capacity) });
  const options = {
    traces: TRACES,
    policies: ['mine', 'fifo'],
    samples: 20,
    synthetic: 0,
    epochs: 25,
    labels: file('own'),
    out: file('mine'),
  };
  await trainModel(options);
  const { curves } = await missRatioCurves(zipf(1500, 6000), {
    method: 'learned',
    model: file('mine'),
    policies: ['mine', 'fifo'],
    sizes: [200],
  });
  expect(curves[0].missRatios[0]).toBeCloseTo(curves[1].missRatios[0], 2);
});

test.each([
  [
    'single',
    [
      ['alpha', 'alpha'],
      ['beta', 'beta'],
      ['gamma', 'gamma'],
    ],
  ],
  [
    'diverse',
    [
      ['alpha,beta', 'gamma'],
      ['beta,gamma', 'alpha'],
      ['gamma,alpha', 'beta'],
    ],
  ],
  [
    'left-out',
    [
      ['beta,gamma', 'alpha'],
      ['alpha,gamma', 'beta'],
      ['alpha,beta', 'gamma'],
    ],
  ],
])('the %s protocol trains and tests on what it should', async (protocol, pairs) => {
  const rows = await json([
    'eval',
    '--traces',
    ...TRACES,
    '--protocol',
    protocol,
    '--policy',
    'fifo',
    '--method',
    'learned',
    '--samples',
    20,
    '--synthetic',
    0,
    '--epochs',
    30,
  ]);
  expect(rows.map((row) => [row.trainedOn.join(), row.trace])).toEqual(pairs);
  expect(Math.max(...rows.map((row) => row.mae))).toBeLessThan(0.03);
});

test("given the paper's eight volumes, the protocols are its Table 2", () => {
  const volumes = ['hm_0', 'hm_1', 'mds_0', 'rsrch_0', 'src2_0', 'stg_0', 'ts_0', 'wdev_0', 'web_0'];
  expect(['single', 'multiple', 'diverse'].map((protocol) => combinations(protocol, volumes).length)).toEqual([
    8, 5, 5,
  ]);
  expect(combinations('diverse', volumes)[0]).toEqual(['hm_0', 'wdev_0', 'stg_0']);
  expect(combinations('multiple', ['a', 'b', 'c'])).toEqual([
    ['a', 'b'],
    ['b', 'c'],
    ['c', 'a'],
  ]);
});

test('a fold is trained on nothing that draws on the traces it leaves out, and scored on those alone', async () => {
  const options = { traces: TRACES, policies: ['fifo'], samples: 4, synthetic: 0, folds: 3, labels: file('folds') };
  const folds = await crossValidate({ dataSet: await labelTraces(options), seed: 0, epochs: 1 }, 3, options);
  const drawnOn = ({ task }) => [...new Set(task.dataSet.shards.flatMap((shard) => shard.traces))].sort();
  expect(folds.map((fold) => [fold.leftOut, drawnOn(fold), fold.scores[0].maes.length])).toEqual([
    [['alpha'], ['beta', 'gamma'], 3],
    [['beta'], ['alpha', 'gamma'], 3],
    [['gamma'], ['alpha', 'beta'], 3],
  ]);
  expect(new Set(folds.map((fold) => Buffer.from(fold.files[0]).toString('hex'))).size).toBe(3);
});

test('traces of one family share a fold', () => {
  expect(dealFolds(['P2', 'wdev_1', 'P3', 'wdev_3', 'OLTP'], 2)).toEqual([
    ['wdev_1', 'wdev_3', 'OLTP'],
    ['P2', 'P3'],
  ]);
});

test.runIf(hasShared())("the paper's network trains on the MSR traces, and infers on another", async () => {
  const [summary] = await json([
    'train',
    '--traces',
    join(SHARED, 'traces/msr'),
    '--arch',
    'paper',
    '--policy',
    'fifo',
    '--samples',
    80,
    '--out',
    file('msr'),
  ]);
  expect(summary.validationMae).toBeLessThan(0.1);
  const windows = await json([
    'infer',
    join(SHARED, 'traces/arc/OLTP.lis.zst'),
    '--model',
    file('msr'),
    '--policy',
    'fifo',
    '--max-size',
    20_000,
  ]);
  expect(windows.map(({ window, accesses, curves }) => [window, accesses, curves[0].sizes.length])).toEqual([
    [0, 400_000, 100],
    [1, 400_000, 100],
    [2, 114_145, 100],
  ]);
});
