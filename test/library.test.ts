import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test, vi } from 'vitest';
import { advise, allocate, InputError, missRatioCurves, simulate, traceStats } from '../src/index.js';
import { trainModel } from '../src/train.js';
import { scratch } from './support/environment.js';
import { lines, loop, zipf } from './support/traces.js';

const file = scratch();
const KEYS = [...zipf(2000, 10_000)];
const PATH = file('keys.txt', lines(KEYS));

async function* slowly(items) {
  yield* items;
}

function warnings() {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map(([message]) => message.split(';')[0]);
}

test('`policy`, as the command line spells it, chooses the policies', async () => {
  const warned = warnings();
  const { curves } = await missRatioCurves(KEYS, { policy: 'arc, fifo', sizes: [100] });
  expect(curves).toEqual((await missRatioCurves(KEYS, { policies: ['arc', 'fifo'], sizes: [100] })).curves);
  const { ranking } = await advise(KEYS, { policy: ['arc'], capacity: 100 });
  expect([ranking.map(({ policy }) => policy), warned()]).toEqual([['arc', 'lru'], []]);
});

test('every function warns of an option that it does not know, and goes on', async () => {
  const warned = warnings();
  const scenario = { version: 1, capacity: 100, tenants: [{ trace: PATH }], schemes: ['equal'] };
  await traceStats(KEYS, { policy: 'arc', blockSize: 512 });
  await missRatioCurves(KEYS, { size: 5, sizes: [5] });
  await advise(KEYS, { capacity: 5, policies: ['lru'], method: 'exact' });
  await allocate(scenario, { capacity: 5, threads: 1 });
  await simulate(scenario, { seed: 5 });
  await expect(trainModel({ out: file('model'), trace: PATH })).rejects.toThrow(/name the traces/);
  expect(warned()).toEqual([
    'traceStats has no option "policy"',
    'missRatioCurves has no option "size"',
    'advise has no option "method"',
    'allocate has no option "capacity"',
    'simulate has no option "seed"',
    'trainModel has no option "trace"',
  ]);
});

test('keys may come from an async iterable, and none is lost while a model loads', async () => {
  const options = { method: 'learned', policies: ['arc'], sizes: [100] };
  const expected = await missRatioCurves(KEYS, options);
  expect(await missRatioCurves(slowly(KEYS), options)).toEqual(expected);
  expect(await missRatioCurves(createInterface({ input: createReadStream(PATH) }), options)).toEqual(expected);
  expect(await traceStats(slowly([{ key: 1, size: 70 }]))).toMatchObject({ objects: true, requestedBytes: 70 });
  expect(await advise(slowly(KEYS), { capacity: 100 })).toEqual(await advise(KEYS, { capacity: 100 }));
});

test.each([
  ['nothing', () => missRatioCurves(undefined)],
  ['a number', () => traceStats(5)],
  ['a plain object', () => advise({ keys: KEYS })],
  ['a stream of bytes', () => missRatioCurves(createReadStream(PATH))],
  ['options that are no object', () => missRatioCurves(KEYS, 'arc')],
  ['sizes that are no list', () => missRatioCurves(KEYS, { sizes: 100 })],
  ['a tenant of neither kind', () => allocate({ version: 1, capacity: 9, tenants: [{ trace: {} }] })],
])('%s gets an InputError', async (_, call) => {
  await expect(call()).rejects.toThrow(InputError);
});

test('allocate and simulate take keys in memory, as they do files', async () => {
  const other = [...loop(300, 6000)];
  const of = (...traces) => ({
    version: 1,
    capacity: 600,
    tenants: traces.map((trace, i) => ({ name: `t${i}`, trace })),
  });
  const files = of(PATH, file('loop.txt', lines(other)));
  expect(await allocate(of(KEYS, slowly(other)))).toEqual(await allocate(files));
  const schemes = ['equal'];
  expect(await simulate({ ...of(Int32Array.from(KEYS), other), schemes })).toEqual(
    await simulate({ ...files, schemes }),
  );
  const { allocations } = await allocate({ version: 1, capacity: 9, tenants: [{ trace: KEYS }, { trace: KEYS }] });
  expect(allocations.map(({ name }) => name)).toEqual(['tenant 1', 'tenant 2']);
});

test('a number that is given as text is named as text', async () => {
  for (const options of [{ rate: '0.5' }, { maxKeys: '500' }])
    await expect(missRatioCurves(KEYS, { method: 'shards', ...options })).rejects.toThrow(/not the text "[\d.]+"$/);
});
