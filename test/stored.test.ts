// Files as a release wrote them. They must keep opening, and meaning the same: never regenerate them.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { allocate, missRatioCurves } from '../src/index.js';
import { json, lpca } from './support/cli.js';
import { ROOT, scratch } from './support/environment.js';

const file = scratch();
const stored = (name) => join(ROOT, 'test/stored', name);

test.each([
  ['residual-1', 'builtin:mixture', { to: '150000req', sizes: [500, 5000, 20_000] }, [0.691091, 0.562568, 0.450313]],
  ['residual-2', 'builtin:mixture', { to: '150000req', sizes: [500, 5000, 20_000] }, [0.704617, 0.558754, 0.448346]],
  [
    'residual-2',
    'builtin:kv',
    { objects: true, to: '150000req', sizes: [1e5, 1e6, 3e6] },
    [0.7277, 0.595173, 0.529758],
  ],
  [
    'paper-1',
    'builtin:drift',
    { from: '6000req', to: '9000req', sizes: [100, 400, 900] },
    [0.812695, 0.749294, 0.716578],
  ],
])('a model of the feature set %s predicts what it did', async (name, trace, options, expected) => {
  const { curves } = await missRatioCurves(trace, {
    ...options,
    method: 'learned',
    model: stored(name),
    policies: ['arc'],
  });
  // The probe's sample is not quite the one that it was, and the paper's network has none.
  const digits = name === 'paper-1' ? 5 : 2;
  expect(curves[0].missRatios).toEqual(expected.map((ratio) => expect.closeTo(ratio, digits)));
});

test('a data set of version 1 can be trained on', async () => {
  const [summary] = await json(['train', '--labels', stored('data-set-1'), '--epochs', 2, '--out', file('model')]);
  expect(summary).toMatchObject({ policies: ['arc'], windows: { cut: 2, mixed: 1 }, validationWindows: 1 });
});

test('a data set with shards of version 2 can be trained on', async () => {
  const [summary] = await json([
    'train',
    '--labels',
    stored('data-set-shard-2'),
    '--epochs',
    2,
    '--out',
    file('second'),
  ]);
  expect(summary).toMatchObject({ policies: ['arc'], windows: { cut: 4 }, validationWindows: 2 });
});

test('a scenario and saved curves of version 1 give the same problem', async () => {
  const allocations = [
    { name: 'saved', accesses: 600_000 },
    { name: 'loop', policy: 'lirs', accesses: 30_000 },
  ];
  expect(await allocate(stored('scenario-1.json'))).toMatchObject({ capacity: 3072, equalMisses: 86_505, allocations });
});

test('recipes of version 1 give the same workload', async () => {
  const { stdout } = await lpca(['generate', '--recipes', stored('recipes-1.json'), '--out', '-']);
  expect(createHash('sha256').update(stdout).digest('hex')).toMatch(/^2ccdd060f553ba7c/);
});
