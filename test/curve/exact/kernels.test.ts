import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay } from '../../../src/cache/policy.js';
import { createCache, createDriver, ONLINE_POLICY_NAMES, parsePolicy } from '../../../src/cache/registry.js';
import { blockKernel } from '../../../src/curve/exact/block-kernels.js';
import { ByteStack, stackMisses } from '../../../src/curve/exact/byte-stack.js';
import { driverKernel } from '../../../src/curve/exact/driver-kernel.js';
import { Keeps, KeyStack } from '../../../src/curve/exact/key-stack.js';
import { objectKernel } from '../../../src/curve/exact/object-kernels.js';
import { optimalMisses } from '../../../src/curve/exact/optimal-misses.js';
import { ofBlocks, replayObjects, weightedRecording } from '../../../src/curve/exact/recording.js';
import { replayEach, replayMisses, replayOnThreads } from '../../../src/curve/exact/replay.js';
import { filterBatch } from '../../../src/curve/sampling/key-sample.js';
import { missRatioCurves } from '../../../src/index.js';
import { accessesOf } from '../../../src/trace/accesses.js';
import { AccessBatch } from '../../../src/trace/batch.js';
import { Row, WHITESPACE, WHOLE_LINE } from '../../../src/trace/bytes/row.js';
import { scanRows } from '../../../src/trace/bytes/scan-rows.js';
import { sampleHash } from '../../../src/trace/keys/key.js';
import { keysTrace } from '../../../src/trace/memory-trace.js';
import { uncounted } from '../../../src/trace/recorded.js';
import { anyObjects, anyTrace, dense, synthetic, zipf } from '../../support/traces.js';

const sizeLists = fc.array(fc.integer({ min: 1, max: 50 }), { minLength: 1, maxLength: 40 });

test.each([
  'fifo',
  '2q',
  '2q:in=0:ghost=3',
  '2q:in=1:ghost=0',
  'arc',
  'slru',
  'slru:segments=1',
  'slru:segments=15',
  'clock',
  'sieve',
  's3fifo',
  's3fifo:small=0:ghost=0',
  's3fifo:small=0.5:ghost=3:promote=1',
  's3fifo:small=1',
  'lirs',
  'lirs:hir=0.4',
  'lirs:hir=1',
  'gdsf',
  'wtinylfu',
  'wtinylfu:window=0.3:protected=1',
  'wtinylfu:window=0:protected=0',
  'wtinylfu:window=1',
])('the %s kernel equals its plain twin', (name) =>
  fc.assert(
    fc.property(anyTrace, sizeLists, fc.integer({ min: 2, max: 9 }), (ids, sizes, ignoredEvery) => {
      const policy = parsePolicy(name);
      const accesses = ids.map((id, i) => (i % ignoredEvery === 0 ? uncounted(id) : id));
      const tuned = blockKernel(policy, { accesses, footprint: 46 })
        .misses(sizes)
        .map(([misses]) => misses);
      expect(tuned).toEqual(sizes.map((size) => replay(createCache(policy, size), accesses)));
    }),
  ),
);

test.each(ONLINE_POLICY_NAMES)(
  'with a weight for each access, the general kernel equals its plain twin under %s',
  (name) => {
    const accesses = dense(zipf(300, 3000));
    const weights = [1, 7].map((step) => Float32Array.from(accesses, (_, i) => ((i * step) % 5) / 4));
    const bytes = Float64Array.from(accesses, (id) => 1 + (id % 9));
    const recording = weightedRecording({ accesses, footprint: 300, bytes }, weights);
    expect(replayEach(recording, parsePolicy(name), [200])).toEqual([
      replayObjects(createDriver(parsePolicy(name), 200), recording),
    ]);
  },
);

test.each([
  ...ONLINE_POLICY_NAMES,
  '2q:in=0:ghost=3',
  's3fifo:small=0.5:promote=1',
  'slru:segments=1',
  'lirs:hir=0.4',
  'wtinylfu:window=0.3',
  'sampled-lru:samples=30:seed=7',
])('the general kernel equals its plain twin under %s, on blocks and on objects', (name) =>
  fc.assert(
    fc.property(
      anyObjects,
      fc.array(fc.integer({ min: 1, max: 400 }), { minLength: 3, maxLength: 6 }),
      fc.boolean(),
      (rows, sizes, isScaled) => {
        const policy = parsePolicy(name);
        const accesses = dense(rows.map((row) => row.key)).map((id, i) => (i % 7 === 0 ? uncounted(id) : id));
        const bytes = Float64Array.from(rows, (row) => (row.op === 'delete' ? 0 : row.size || 5));
        const scales = isScaled ? Float64Array.from({ length: 30 }, (_, id) => 1 + (id % 3)) : undefined;
        for (const [recording, own] of [
          [{ accesses, bytes, scales }, sizes],
          [{ accesses }, sizes.map((size) => 1 + (size % 20))],
        ]) {
          const objects = { scaleOf: (id) => recording.scales?.[id] ?? 1 };
          expect(driverKernel(policy, { ...recording, footprint: 30, largest: 999 }).misses(own)).toEqual(
            own.map((size) => replayObjects(createDriver(policy, size, objects), recording)),
          );
        }
      },
    ),
  ),
);

test.each(['stack', 'lru', 'fifo', 'arc'])('the %s kernel for objects of fixed sizes equals its plain twin', (name) => {
  const policy = parsePolicy(name === 'stack' ? 'lru' : name);
  function check(ids, objectSizes, capacities) {
    const accesses = ids.map((id, i) => (i % 7 === 0 ? uncounted(id) : id));
    const bytes = Float64Array.from(ids, (id) => objectSizes[id % objectSizes.length]);
    const largest = Math.max(...objectSizes);
    const sizes = capacities.map((size) => size + (name === 'stack' ? largest - 1 : 0));
    const recording = { accesses, bytes, hasFixedSizes: true, footprint: 3000, largest };
    expect(objectKernel(policy, recording, name).misses(sizes)).toEqual(
      sizes.map((size) => replayObjects(createDriver(policy, size), recording)),
    );
  }
  const upTo = (max) => fc.array(fc.integer({ min: 1, max }), { minLength: 1, maxLength: 20 });
  fc.assert(fc.property(anyTrace, upTo(60), upTo(300), check), { numRuns: 200 });
  check(dense(zipf(3000, 40_000)), [2 ** 32 - 1, 3, 2 ** 31, 70_000], [2 ** 33, 2 ** 37, 2 ** 40]);
});

test.each([
  ['changes its size', { key: 0, size: 90 }],
  ['is deleted', { key: 0, op: 'delete' }],
])('an object that %s keeps a trace from those kernels', async (_, row) => {
  const [a, b] = [0, 1].map((key) => ({ key, size: 20 }));
  const options = { objects: true, policies: ['lru', 'fifo', 'arc'], sizes: [100, 101, 102] };
  const rest = [{ ...a, size: row.size ?? 20 }, b, { key: 2, size: 100 }];
  const { curves } = await missRatioCurves([a, b, row, ...rest], options);
  expect(curves.map(({ misses }) => misses)).toEqual(Array(3).fill([4, 4, 4]));
});

test('one pass of byte distances equals replay, with changes of size and deletes', () =>
  fc.assert(
    fc.property(anyObjects, (rows) => {
      const accesses = dense(rows.map((row) => row.key));
      const bytes = Float64Array.from(rows, (row) => (row.op === 'delete' ? 0 : 1 + (row.size % 40)));
      const sizes = Array.from({ length: 40 }, (_, i) => 40 + ((i * 37) % 300));
      expect(stackMisses({ accesses, bytes }, sizes)).toEqual(
        sizes.map((size) => replayObjects(createDriver(parsePolicy('lru'), size), { accesses, bytes })),
      );
    }),
  ));

test('each level of a byte stack equals a stack of its own, also when levels come and go', () =>
  fc.assert(
    fc.property(anyObjects, fc.nat(400), fc.nat(400), (rows, added, dropped) => {
      const stack = new ByteStack();
      stack.setLevels([0, 0, 0]);
      const plain = [12, 25, 200, Number.POSITIVE_INFINITY].map((limit) => ({ limit, own: new ByteStack() }));
      let levels = plain.toSpliced(2, 1);
      for (const [i, { key, size, op }] of rows.entries()) {
        if (i === added) {
          stack.setLevels([...levels.keys(), levels.length - 1]);
          levels = levels.toSpliced(-1, 0, plain[2]);
        }
        if (i === dropped) {
          stack.setLevels([...levels.keys()].slice(1));
          levels = levels.slice(1);
        }
        // A new level starts as a copy of the last, so the two must not differ before it comes.
        const bytes = Math.min(1 + size, i < added ? 200 : 999);
        const firstLevel = levels.findIndex(({ limit }) => bytes <= limit);
        if (op === 'delete') stack.remove(key);
        else stack.push(key, bytes, firstLevel);
        for (const { limit, own } of plain)
          if (op === 'delete' || bytes > limit) own.remove(key);
          else own.push(key, bytes);
        const next = rows[i + 1]?.key ?? 0;
        expect(levels.map((_, level) => stack.depthOf(next, level))).toEqual(
          levels.map(({ own }) => own.depthOf(next)),
        );
      }
    }),
  ));

test('the one-pass LRU curve equals its plain twin', () =>
  fc.assert(
    fc.asyncProperty(anyTrace, sizeLists, async (ids, sizes) => {
      const { curves } = await missRatioCurves(ids, { sizes });
      expect(curves[0].misses).toEqual(sizes.map((size) => replay(createCache(parsePolicy('lru'), size), ids)));
    }),
  ));

test('ids and stack distances equal those of a plain stack, through many squeezes and a growing table', async () => {
  const keys = synthetic({ kind: 'runs', length: 5, of: { kind: 'zipf', blocks: 120, skew: 0.7, drift: 0.2 } }, 60_000);
  const stack = [];
  const plain = keys.map((key) => {
    const at = stack.lastIndexOf(key);
    if (at >= 0) stack.splice(at, 1);
    stack.push(key);
    return at < 0 ? -1 : stack.length - 1 - at;
  });
  const tuned = new KeyStack(Keeps.distances);
  const [ids, distances] = [[], []];
  for await (const batch of accessesOf(keysTrace(keys, {}))) {
    const count = tuned.add(batch, 2 ** 30);
    ids.push(...tuned.ids.subarray(0, count));
    distances.push(...tuned.distances.subarray(0, count));
  }
  expect(tuned.size).toBeGreaterThan(8192);
  expect([ids, distances]).toEqual([[...dense(keys)], plain]);
});

test('the sampling kernel equals its plain twin', () =>
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.integer(), fc.integer()), { size: 'medium' }),
      fc.nat(2 ** 30),
      fc.integer(),
      (keys, threshold, salt) => {
        const batch = new AccessBatch();
        for (const key of keys) batch.push(...key, 0);
        filterBatch(batch, 0, threshold, salt, batch);
        expect([...batch.keys.subarray(0, 2 * batch.length)]).toEqual(
          keys.filter((key) => sampleHash(...key, salt) < threshold).flat(),
        );
      },
    ),
  ));

test('the row scanner equals its plain twin', () => {
  const piece = fc.constantFrom(...'0179,,,; \t"aZ.é\r\n\n', '123456789', '\r\n', '\ufeff', '1,'.repeat(16));
  const separators = fc.constantFrom(44, 59, 9, WHITESPACE, WHOLE_LINE);
  const value = (row, field) =>
    /^\d{1,18}$/.test(row.text(field)) ? row.integer(field, '') : row.table[row.at + 4 * field + 2];
  const described = (row) => [row.lineEnd, row.texts().map((text, field) => [text, value(row, field)])];
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 40, size: 'max' }), separators, (pieces, separator) => {
      const bytes = Buffer.from(`${pieces.join('')}\n`);
      const [row, plain, tuned] = [new Row(separator), [], []];
      for (let start = 0; start < bytes.length; start = row.lineEnd) {
        row.split(bytes, start);
        plain.push(described(row));
      }
      scanRows(bytes, 0, bytes.length, row, () => tuned.push(described(row)));
      expect(tuned).toEqual(plain);
    }),
    { numRuns: 2000 },
  );
});

test('worker threads give the same counts as one thread', async () => {
  const accesses = dense(zipf(4000, 700_000));
  const recording = {
    accesses,
    footprint: 4000,
    largest: 1,
    ampleSize: 4000,
    unavoidable: ofBlocks(new Set(accesses).size),
    counted: ofBlocks(accesses.length),
  };
  const sizes = Array.from({ length: 100 }, (_, i) => 4200 - 42 * i);
  const policy = parsePolicy('2q:in=0.3');
  expect(await replayOnThreads(recording, [policy], sizes, 2)).toEqual([replayMisses(recording, policy, sizes)]);
});

test("Belady's misses at many sizes together equal those at each alone", () =>
  fc.assert(
    fc.property(anyTrace, sizeLists, fc.integer({ min: 2, max: 9 }), (ids, sizes, ignoredEvery) => {
      const accesses = ids.map((id, i) => (i % ignoredEvery === 0 ? uncounted(id) : id));
      const recording = { accesses, footprint: 46, counted: ofBlocks(accesses.filter((id) => id >= 0).length) };
      expect(optimalMisses(recording, sizes)).toEqual(replayEach(recording, parsePolicy('belady'), sizes));
    }),
  ));

test("with weights, LRU's misses in one pass equal those of its replays", () => {
  const accesses = dense(zipf(300, 3000));
  const weights = [1, 7].map((step) => Float32Array.from(accesses, (_, i) => ((i * step) % 5) / 4));
  const bytes = Float64Array.from(accesses, (id) => 1 + (id % 9));
  const recording = weightedRecording({ accesses, footprint: 300, bytes }, weights);
  expect(stackMisses(recording, [9, 50, 400])).toEqual(replayEach(recording, parsePolicy('lru'), [9, 50, 400]));
});
